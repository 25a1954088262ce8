//! The time and memory of building imagery into an `.hqt` file, and the bytes that its first picture reads.

use std::path::Path;
use std::time::Instant;

use hqterrain::{BuildOptions, Camera, Coloring, Dem, OpenOptions, Texture, build_hqt};

use crate::host::{Host, SIZE, scenic};
use crate::{BenchResult, in_fresh_process, peak_mebibytes};

/// Builds each image with the terrain into `folder`.
pub fn compare(folder: &Path, terrain: &str, images: &[&str]) -> BenchResult {
    println!(
        "| Image | Seconds | ns per pixel | Ratio | Peak MiB | Imagery, MiB | First frame, KiB | Whole picture, KiB | Its heights, KiB |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- | --- | --- |");
    let mut baseline = None;
    for image in images {
        let name = Path::new(image).file_name().unwrap_or_default().to_string_lossy();
        let file = folder.join(format!("{name}.hqt")).to_string_lossy().into_owned();
        let [seconds, pixels, bytes, peak] = in_fresh_process(&["build-imagery", terrain, image, &file])?;
        let nanoseconds = 1e9 * seconds / pixels;
        let (ratio, size) = (nanoseconds / *baseline.get_or_insert(nanoseconds), bytes / 1_048_576.0);
        let [first, settled, heights] = bytes_of_overview(&file)?.map(|bytes| bytes >> 10);
        println!(
            "| {name} | {seconds:.1} | {nanoseconds:.0} | {ratio:.2} | {peak:.0} | {size:.0} | {first} | {settled} | {heights} |"
        );
    }
    Ok(())
}

/// Prints the seconds, pixels, bytes of imagery and peak memory of one build.
pub fn measure(terrain: &str, image: &str, file: &Path) -> BenchResult {
    let dem = Dem::open(&[terrain], &OpenOptions::default())?;
    let (start, mut options) = (Instant::now(), BuildOptions::default());
    let [width, height] = options.texture.insert(Texture::open(image, dem.layout())?).size().map(u64::from);
    let bytes = build_hqt(&dem, file, &options)?.texture_bytes;
    println!("{} {} {bytes} {}", start.elapsed().as_secs_f64(), width * height, peak_mebibytes());
    Ok(())
}

/// The bytes of the file that have been read after the overview's first frame, and for a picture of it that lacks
/// nothing, with the imagery and without.
fn bytes_of_overview(file: &str) -> BenchResult<[u64; 3]> {
    let ([mut first, mut settled], mut settings) = ([Host::open(file)?, Host::open(file)?], scenic());
    settings.look.coloring = Coloring::Texture;
    let camera = Camera::overview(first.terrain(), SIZE)?;
    first.frame(&camera, &settings, true)?;
    let after_first = first.renderer.terrain().paging().bytes_read;
    let mut after_picture = |settings| -> BenchResult<u64> {
        settled.renderer.picture(&camera, settings)?;
        Ok(settled.renderer.terrain().paging().bytes_read)
    };
    let plain = scenic();
    let of_heights = after_picture(&plain)?;
    Ok([after_first, after_picture(&settings)?, of_heights])
}
