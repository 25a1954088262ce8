//! `hqterrain build`: prepares a terrain for streaming, as an `.hqt` file.

use std::path::PathBuf;

use hqterrain::{BuildOptions, Terrain, build_hqt};
use serde::Serialize;

use super::output_checks::check_output;
use crate::common::source::Source;
use crate::common::{CliResult, json, report};

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(true)))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The file to write. While it is built, its folder needs up to 12 bytes per sample
    #[arg(short, long, value_name = "FILE.hqt")]
    output: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

/// What `--json` prints.
#[derive(Serialize)]
struct BuiltFile {
    width: u32,
    height: u32,
    pages: u64,
    bytes: u64,
}

pub fn run(arguments: &Arguments) -> CliResult {
    let output = &arguments.output;
    // Building an .hqt file again loses nothing unless it is cropped, so it may replace itself.
    let sources = &arguments.source.terrain;
    let is_rebuilt = Terrain::is_hqt(sources) && arguments.source.crop.is_none();
    check_output(output, "hqt", sources.iter().filter(|_| !is_rebuilt))?;
    let dem = arguments.source.dem()?;
    let mut options = BuildOptions::default();
    options.progress = report::progress_bar();
    let built = build_hqt(&dem, output, &options)?;
    drop(options);
    let (width, height) = (dem.layout().width, dem.layout().height);
    if arguments.json {
        json::print(&BuiltFile { width, height, pages: built.pages, bytes: built.bytes })
    } else {
        let size = indicatif::HumanBytes(built.bytes);
        report::print(format_args!("{}: {width}x{height} samples in {} pages, {size}", output.display(), built.pages))
    }
}
