//! Encodes a video by piping raw frames to the program `ffmpeg`.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use hqterrain::program::write_seekable;
use parking_lot::Mutex;

use super::image_files::over_white;
use crate::common::{CliResult, Failure};

/// The options for H.264 at a high quality. ffmpeg ignores those that its encoder does not have.
const H264: &str = "-crf 18 -preset veryfast";

/// A kind of video file: ffmpeg's name for it, and the options for its usual codec.
#[derive(Clone, Copy)]
pub struct Container {
    name: &'static str,
    options: &'static str,
}

/// Returns the kind of video that a file's extension names, if it names one.
pub fn container_of(file: &Path) -> Option<Container> {
    let (name, options) = match file.extension()?.to_ascii_lowercase().to_str()? {
        "mp4" => ("mp4", H264),
        "mov" => ("mov", H264),
        "mkv" => ("matroska", H264),
        "webm" => ("webm", "-crf 24 -b:v 0 -cpu-used 4 -row-mt 1"),
        _ => return None,
    };
    Some(Container { name, options })
}

/// Fails if a video of `size` pixels cannot be made. Call this before any long work.
pub fn check([width, height]: [u32; 2]) -> CliResult {
    if width % 2 == 1 || height % 2 == 1 {
        return Err(Failure::Usage(format!("a video's width and height must be even, and {width}x{height} are not")));
    }
    let cause = match Command::new("ffmpeg").arg("-version").stdin(Stdio::null()).output() {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => format!("it fails with {}", output.status),
        Err(error) if error.kind() == io::ErrorKind::NotFound => "it is not installed".into(),
        Err(error) => error.to_string(),
    };
    Err(Failure::Run(format!("a video needs the program ffmpeg, but {cause}; -o frames/%04d.png needs none")))
}

/// Writes a video of `size` pixels with `rate` frames per second. `draw` must pass each frame, as sRGB and alpha, to
/// the function that it is given. If anything fails, no file appears, and an older file of that name stays.
pub fn write(
    file: &Path,
    container: Container,
    size: [u32; 2],
    rate: f64,
    draw: impl FnOnce(&(dyn Fn(&[u8]) -> CliResult + Sync)) -> CliResult,
) -> CliResult {
    let mut drawn = Ok(());
    let written = write_seekable(file, |writer| {
        let mut command = command(container, size, rate);
        // On Linux, ffmpeg writes straight into the file, which has no name yet. Even a killed process then leaves
        // nothing behind. Elsewhere, ffmpeg needs a file with a name, which is copied afterwards.
        let named = (!cfg!(target_os = "linux")).then(tempfile::tempdir).transpose()?;
        let named_file = named.as_ref().map(|folder| folder.path().join("video"));
        match &named_file {
            Some(file) => command.arg(file).stdout(Stdio::null()),
            None => command.arg("/dev/stdout").stdout(writer.get_ref().try_clone()?),
        };
        let mut messages = tempfile::tempfile()?;
        let mut ffmpeg = command.stdin(Stdio::piped()).stderr(messages.try_clone()?).spawn()?;
        let input = Mutex::new(ffmpeg.stdin.take().expect("the input is piped"));
        drawn = draw(&|rgba| {
            let rgb: Vec<[u8; 3]> = rgba.as_chunks().0.iter().map(|pixel| over_white(*pixel)).collect();
            input.lock().write_all(rgb.as_flattened()).map_err(|cause| Failure::Run(format!("ffmpeg: {cause}")))
        });
        drop(input);
        let status = ffmpeg.wait()?;
        if !status.success() {
            // If ffmpeg has ended early, drawing has failed only because of that.
            drawn = Ok(());
            let mut text = Vec::new();
            messages.rewind().and_then(|()| messages.take(2000).read_to_end(&mut text))?;
            return Err(io::Error::other(format!(
                "ffmpeg failed with {status}: {}",
                String::from_utf8_lossy(&text).trim()
            )));
        }
        if drawn.is_err() {
            return Err(io::Error::other("the film was not finished"));
        }
        named_file.map_or(Ok(()), |file| io::copy(&mut File::open(file)?, writer).map(drop))
    });
    drawn?;
    Ok(written?)
}

/// Returns ffmpeg's command line, without the name of its output.
fn command(Container { name, options }: Container, [width, height]: [u32; 2], rate: f64) -> Command {
    let input = format!("-v error -f rawvideo -pixel_format rgb24 -video_size {width}x{height} -framerate {rate} -i -");
    // Players expect 4:2:0 in the colours of BT.709, and guess wrongly unless the file says so.
    let colors = "-vf scale=out_color_matrix=bt709 -pix_fmt yuv420p -colorspace bt709 -color_primaries bt709 \
        -color_trc iec61966-2-1";
    let mut command = Command::new("ffmpeg");
    command.args([&input, colors, options].into_iter().flat_map(str::split_whitespace)).args(["-y", "-f", name]);
    command
}
