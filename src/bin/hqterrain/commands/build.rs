//! `hqterrain build`: prepares a terrain for streaming, as an `.hqt` file.

use std::path::PathBuf;

use hqterrain::{BuildOptions, BuildReport, Terrain, Texture, build_hqt};
use serde::Serialize;

use super::output_checks::{check_output, protect_inputs};
use crate::common::look::texture_parser;
use crate::common::source::{Source, print_note_on_holes};
use crate::common::{CliResult, json, report};

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(true)))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The file to write. While it is being built, its folder needs up to 12 bytes of free space per sample
    #[arg(short, long, value_name = "FILE.hqt")]
    output: PathBuf,
    /// An image, or a folder of image tiles, to store with the heights [default: the imagery of an .hqt source]
    #[arg(long, value_name = "FILE", value_parser = texture_parser())]
    texture: Option<PathBuf>,
    /// Keep every pixel of the texture exactly, rather than store a photograph as JPEG
    #[arg(long)]
    lossless_texture: bool,
    /// Leave out the imagery of an .hqt source
    #[arg(long, conflicts_with_all = ["texture", "lossless_texture"])]
    no_texture: bool,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

/// The result of a build, as `--json` prints it.
#[derive(Serialize)]
struct BuiltFile {
    width: u32,
    height: u32,
    pages: u64,
    bytes: u64,
    /// The number of pages of imagery. Both this and `texture_bytes` are 0 if the file has no imagery.
    texture_pages: u64,
    texture_bytes: u64,
}

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { source, output, texture, lossless_texture, no_texture, json } = arguments;
    source.check_bands(texture.as_ref())?;
    // The output may overwrite an .hqt source, because rebuilding it loses nothing. That does not hold if the source is
    // cropped or filled, or if its imagery is replaced or dropped. The imagery is checked below, once the file is open.
    let is_rebuilt =
        source.terrain.iter().all(|it| it.exists()) && Terrain::is_hqt(&source.terrain) && !source.changes_samples();
    let protected = if is_rebuilt { &[] } else { &source.terrain[..] };
    check_output(output, "hqt", protected.iter().chain(texture))?;
    let (dem, own_texture) = source.dem_and_texture()?;
    if own_texture.is_some() && (texture.is_some() || *no_texture) {
        protect_inputs(output, &source.terrain)?;
    }
    let mut options = BuildOptions::default();
    options.texture = match texture {
        Some(path) => Some(source.without_cache().texture(path, dem.layout())?),
        None if *no_texture => None,
        None => own_texture,
    };
    (options.lossless_texture, options.progress) = (*lossless_texture, report::progress_bar());
    let BuildReport { pages, bytes, texture_pages, texture_bytes, holes, .. } = build_hqt(&dem, output, &options)?;
    let texture_size = options.texture.as_ref().map(Texture::size);
    // Dropping the options clears the progress bar, before the result is printed.
    drop(options);
    print_note_on_holes(&dem, holes);
    let (width, height) = (dem.layout().width, dem.layout().height);
    if *json {
        return json::print(&BuiltFile { width, height, pages, bytes, texture_pages, texture_bytes });
    }
    let imagery = texture_size.map(|[width, height]| format!(", {width}x{height} pixels in {texture_pages} pages"));
    let (name, imagery, size) = (output.display(), imagery.unwrap_or_default(), indicatif::HumanBytes(bytes));
    report::print(format_args!("{name}: {width}x{height} samples in {pages} pages{imagery}, {size}"))
}
