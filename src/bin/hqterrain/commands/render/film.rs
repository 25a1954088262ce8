//! Draws the frames of a film along a camera path, and writes them as numbered pictures or as a video.

use std::iter::once;
use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;
use std::thread;

use hqterrain::Camera;
use parking_lot::Mutex;

use super::image_files::{PictureFormat, write_distances};
use super::stage::{Pixels, Stage};
use super::{Arguments, video};
use crate::commands::output_checks::{check_destination, protect_inputs};
use crate::common::flight::NamedPath;
use crate::common::path::CameraPath;
use crate::common::{CliResult, Failure, report};

pub const MAX_FRAMES: u32 = 10_000_000;
const DEFAULT_FRAMES_PER_SECOND: f64 = 30.0;
/// The most threads that encode numbered pictures. Each of them holds one frame.
const MAX_ENCODERS: usize = 8;

pub fn parse_rate(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|rate| (0.01..=1000.0).contains(rate)).ok_or("it must be from 0.01 to 1000")
}

/// A name with a place for a frame's number, such as `frames/%04d.png`.
struct NumberedName {
    before: String,
    digits: usize,
    after: String,
}

impl NumberedName {
    /// Finds the last `%d` or `%0Nd` in the name of a file.
    fn parse(name: &Path) -> Option<Self> {
        let (before, rest) = name.to_str()?.rsplit_once('%')?;
        let (digits, after) = rest.split_once('d').filter(|(_, after)| !after.contains(std::path::is_separator))?;
        let digits = if digits.is_empty() { 0 } else { digits.parse().ok().filter(|digits| *digits <= 20)? };
        Some(Self { before: before.into(), digits, after: after.into() })
    }

    fn with(&self, number: u32) -> PathBuf {
        format!("{}{number:0digits$}{}", self.before, self.after, digits = self.digits).into()
    }

    /// Creates the folder of the files, and fails if one of the first `count` files would replace an input.
    fn prepare(&self, count: u32, arguments: &Arguments) -> CliResult {
        let first = self.with(1);
        let folder = first.parent().unwrap_or(Path::new(""));
        std::fs::create_dir_all(folder).map_err(|cause| Failure::Run(format!("{}: {cause}", folder.display())))?;
        (1..=count).try_for_each(|number| protect_inputs(&self.with(number), arguments.inputs()))?;
        if self.with(count + 1).exists() {
            let next = self.with(count + 1);
            report::print_message(format_args!("warning: {} is left from a longer film", next.display()));
        }
        Ok(())
    }
}

enum Destination {
    Pictures(NumberedName, PictureFormat),
    Video(video::Container),
}

pub struct Film {
    destination: Destination,
    depth_names: Option<NumberedName>,
}

impl Film {
    /// Checks the names of the outputs, the path's file, and that a video can be made.
    pub fn new(arguments: &Arguments) -> CliResult<Self> {
        let Arguments { output, depth, viewpoint, map, flight, .. } = arguments;
        if viewpoint.is_placed() || map.ortho {
            return Err(Failure::Usage(
                "a film's path places its camera, so it takes no eye, no target and no --ortho".into(),
            ));
        }
        if let Some(path) = &flight.path {
            NamedPath::open(path, Some(viewpoint.fov))?;
        }
        let destination = match (video::container_of(output), NumberedName::parse(output), PictureFormat::of(output)) {
            (Some(container), ..) => {
                check_destination(output)?;
                protect_inputs(output, arguments.inputs())?;
                video::check(viewpoint.size)?;
                Destination::Video(container)
            }
            (None, Some(name), Some(format)) => Destination::Pictures(name, format),
            _ => {
                return Err(Failure::Usage(format!(
                    "{}: a film is a video that ends in .mp4, .mov, .mkv or .webm, or PNG or JPEG files with a place \
                     for their numbers, such as frames/%04d.png",
                    output.display()
                )));
            }
        };
        let numbered_exr = |name: &PathBuf| {
            let is_exr = name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("exr"));
            let wrong = || Failure::Usage("a film's --depth needs a name such as depth/%04d.exr".into());
            NumberedName::parse(name).filter(|_| is_exr).ok_or_else(wrong)
        };
        Ok(Self { destination, depth_names: depth.as_ref().map(numbered_exr).transpose()? })
    }

    /// Draws and writes the film, and returns its number of frames.
    pub fn write(&self, arguments: &Arguments, stage: &mut Stage) -> CliResult<u32> {
        let Arguments { output, viewpoint, flight, .. } = arguments;
        let (size, rate) = (viewpoint.size, arguments.fps.unwrap_or(DEFAULT_FRAMES_PER_SECOND));
        let path = flight.open(&stage.terrain, stage.settings.exaggeration, viewpoint.fov, size)?;
        let path = path.expect("a film has a path or a track");
        let count = arguments.frames.unwrap_or((path.duration() * rate).round().max(1.0) as u32);
        if count > MAX_FRAMES {
            return Err(Failure::Usage(format!(
                "the path lasts {} s, which is too long; give --frames",
                path.duration()
            )));
        }
        self.depth_names.iter().try_for_each(|names| names.prepare(count, arguments))?;
        let write_depth = |number: u32, distances: Vec<f32>| match &self.depth_names {
            Some(names) => write_distances(&names.with(number), size, once(distances)),
            None => Ok(()),
        };
        let frames = Frames { path, count, rate, size, fixed_time: arguments.detail.time };
        match &self.destination {
            Destination::Pictures(names, format) => {
                names.prepare(count, arguments)?;
                let encoders = thread::available_parallelism().map_or(1, usize::from).min(MAX_ENCODERS);
                frames.draw(stage, encoders, &|number, Pixels { rgba, distances }| {
                    format.write(&names.with(number), size, once(rgba))?;
                    write_depth(number, distances)
                })
            }
            Destination::Video(container) => video::write(output, *container, size, rate, |add_frame| {
                frames.draw(stage, 1, &|number, Pixels { rgba, distances }| {
                    add_frame(&rgba)?;
                    write_depth(number, distances)
                })
            }),
        }?;
        Ok(count)
    }
}

/// The cameras and the times of a film's frames.
struct Frames {
    path: CameraPath,
    count: u32,
    /// The number of frames per second.
    rate: f64,
    size: [u32; 2],
    /// The time that the error shader reads, if the user has fixed it.
    fixed_time: Option<f32>,
}

impl Frames {
    /// Draws each frame, and passes it with its number, counted from 1, to `encode` on one of `threads` other threads.
    /// Drawing waits while all of them are busy, so the memory does not grow with the film's length.
    fn draw(&self, stage: &mut Stage, threads: usize, encode: &(dyn Fn(u32, Pixels) -> CliResult + Sync)) -> CliResult {
        let (sender, receiver) = sync_channel(1);
        let (receiver, failure) = (&Mutex::new(receiver), &Mutex::new(None));
        let next_frame = || receiver.lock().recv().ok();
        let encode_frames = move || {
            while let Some((number, pixels)) = next_frame() {
                if let Err(cause) = encode(number, pixels) {
                    failure.lock().get_or_insert(cause);
                }
            }
        };
        thread::scope(|scope| {
            (0..threads).for_each(|_| _ = scope.spawn(encode_frames));
            self.draw_each(stage, move |frame| failure.lock().is_none() && sender.send(frame).is_ok())
        })?;
        failure.lock().take().map_or(Ok(()), Err)
    }

    /// Draws each frame with its annotations, and passes it to `take`. Stops if `take` returns false.
    fn draw_each(&self, stage: &mut Stage, take: impl Fn((u32, Pixels)) -> bool) -> CliResult {
        let (progress, mut underground, mut sees_terrain) = (report::progress_callback(), Vec::new(), false);
        let intervals = f64::from(self.count.max(2) - 1);
        // Labels fade by the faster of the film's clock and the path's, so that a few frames of a long path have them.
        let label_seconds = (1.0 / self.rate).max(self.path.duration() / intervals) as f32;
        for number in 1..=self.count {
            progress("Drawing frames", (number - 1) as f32 / self.count as f32);
            let keyframe = self.path.at(self.path.duration() * f64::from(number - 1) / intervals);
            let camera: Camera = keyframe.camera(self.size)?;
            stage.settings.time = self.fixed_time.unwrap_or(keyframe.seconds as f32);
            let mut pixels = stage.draw(&camera)?;
            stage.place_annotations(&camera, label_seconds);
            stage.annotate(&mut pixels.rgba, 0);
            if !take((number, pixels)) {
                return Ok(());
            }
            sees_terrain = sees_terrain || stage.shows_terrain(&camera)?;
            if stage.depth_underground(&camera)?.is_some() {
                underground = vec![underground.first().copied().unwrap_or(number), number];
            }
        }
        drop(progress);
        if let [first, last] = underground[..] {
            report::print_message(format_args!(
                "warning: the eye is under the ground, first in frame {first} and last in frame {last}"
            ));
        }
        if !sees_terrain {
            report::print_message("warning: the film shows no terrain; its path may be for another terrain");
        }
        Ok(())
    }
}
