//! Draws one picture. A large picture is drawn in tiles, and is written one band of tiles at a time, so that it never
//! has to fit in memory.

use std::sync::mpsc::sync_channel;
use std::thread;

use hqterrain::program::{check_picture_size, tile_of};
use hqterrain::{Camera, Layout};

use super::image_files::{PictureFormat, write_distances};
use super::stage::{Pixels, Stage};
use super::world_file::WorldFiles;
use super::{Arguments, video};
use crate::commands::output_checks::{check_destination, check_output, protect_inputs};
use crate::common::camera::plan_camera;
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure, place, report, significant};

/// The most pixels along a side of a picture.
const MAX_SIDE: u32 = 32_768;
/// The most pixels that are drawn at once. They take about 600 MB.
const MAX_WHOLE_PIXELS: u64 = 4096 * 4096;
/// The width and height of a tile, in pixels. The height is a multiple of the heights of JPEG's and OpenEXR's blocks.
const TILE_SIZE: [u32; 2] = [4096, 1024];

pub struct Still {
    format: PictureFormat,
    /// Whether the picture may be drawn in tiles. A budget and a measurement both concern one mesh, and rule that out.
    allows_tiles: bool,
}

impl Still {
    /// Checks the names of the outputs.
    pub fn new(arguments: &Arguments) -> CliResult<Self> {
        let Arguments { output, depth, .. } = arguments;
        let Some(format) = PictureFormat::of(output) else {
            let hint = if video::container_of(output).is_some() { "; a video needs --path or --follow" } else { "" };
            return Err(Failure::Usage(format!(
                "{}: this output's name must end in .png or .jpg{hint}",
                output.display()
            )));
        };
        check_destination(output)?;
        protect_inputs(output, arguments.inputs())?;
        if arguments.map.ortho {
            WorldFiles::of(output, format).check(arguments.inputs())?;
        }
        depth.iter().try_for_each(|depth| check_output(depth, "exr", arguments.inputs()))?;
        Ok(Self { format, allows_tiles: !arguments.measure && arguments.detail.max_triangles.is_none() })
    }

    /// Returns the size of the tiles in which a picture of `size` pixels is drawn. Fails if it cannot be drawn at all.
    pub fn tile_size(&self, gpu: &Gpu, size @ [width, height]: [u32; 2]) -> CliResult<[u32; 2]> {
        let is_small = u64::from(width) * u64::from(height) <= MAX_WHOLE_PIXELS;
        match check_picture_size(&gpu.device, size) {
            Ok(()) if is_small || !self.allows_tiles => Ok(size),
            _ if width.max(height) > MAX_SIDE => Err(Failure::Run(format!(
                "a picture of {width}x{height} is too large: a side can have {MAX_SIDE} pixels"
            ))),
            Err(error) if !self.allows_tiles => {
                Err(Failure::Run(format!("{error}; without --measure and --max-triangles, it would be drawn in tiles")))
            }
            _ => Ok(TILE_SIZE),
        }
    }

    pub fn write(&self, arguments: &Arguments, stage: &mut Stage, gpu: &Gpu) -> CliResult {
        let Arguments { output, depth, viewpoint, map, .. } = arguments;
        let [eye, target] = match map.ortho {
            true => viewpoint.plan_eye_and_target(&stage.terrain, stage.settings.exaggeration)?,
            false => viewpoint.eye_and_target(&stage.terrain, stage.settings.exaggeration)?,
        };
        let camera_of_size = |stage: &Stage, size| match map.ortho {
            true => plan_camera(&stage.terrain, &stage.settings, [eye, target], viewpoint.fov, size),
            false => Camera::look_at(eye, target, viewpoint.fov, size),
        };
        let (size @ [width, height], camera) = (viewpoint.size, camera_of_size(stage, viewpoint.size)?);
        let tile_size = self.tile_size(gpu, size)?;

        thread::scope(|scope| {
            let ((send_colors, colors), (send_distances, distances)) = (sync_channel(0), sync_channel(0));
            let picture_file = scope.spawn(move || self.format.write(output, size, colors.into_iter()));
            let depth_file =
                depth.as_ref().map(|file| scope.spawn(move || write_distances(file, size, distances.into_iter())));
            let drawn = draw_bands(stage, &camera, tile_size, move |Pixels { rgba, distances }| {
                send_colors.send(rgba).is_ok() && (depth.is_none() || send_distances.send(distances).is_ok())
            });
            // A writer also fails if its rows stop coming, so the cause is the first failure of any other kind.
            let written: Vec<_> = depth_file.into_iter().chain([picture_file]).map(|writer| writer.join()).collect();
            drawn?;
            let written =
                written.into_iter().map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            let mut failures: Vec<Failure> = written.filter_map(Result::err).collect();
            failures.sort_by_key(|failure| failure.to_string().ends_with(super::image_files::INCOMPLETE));
            failures.into_iter().next().map_or(Ok(()), Err)
        })?;
        match map.ortho {
            true => WorldFiles::of(output, self.format).write(stage.terrain.layout(), &camera)?,
            false => WorldFiles::of(output, self.format).warn_of_leftovers(),
        }

        if let Some(depth) = stage.depth_underground(&camera)? {
            report::print_message(format_args!("warning: the eye is {} m under the ground", significant(depth)));
        }
        if let Some([x, y, _]) =
            viewpoint.eye.or(viewpoint.target).filter(|point| looks_like_degrees(*point, stage.terrain.layout()))
        {
            report::print_message(format_args!(
                "warning: {x},{y} looks like a longitude and a latitude, but --eye and --target are in metres; \
                 --eye-lonlat and --target-lonlat take degrees"
            ));
        }
        let reduction = width.max(height).div_ceil(2048);
        let small_camera = camera_of_size(stage, size.map(|side| side.div_ceil(reduction)))?;
        if !stage.shows_terrain(&small_camera)? {
            let [east, north] = stage.terrain.layout().extent().map(significant);
            let hint = match viewpoint.eye.or(viewpoint.target) {
                Some(_) => format!(
                    "; --eye and --target are in metres, and the terrain spans {east} m east and {north} m north \
                     from 0,0"
                ),
                None => String::new(),
            };
            report::print_message(format_args!("warning: the picture shows no terrain{hint}"));
        }
        Ok(())
    }
}

/// Returns whether a point would lie on a terrain if it were read as a longitude and a latitude. A terrain the size
/// of a continent does not count, because that could happen there by chance.
fn looks_like_degrees([x, y, _]: [f64; 3], layout: &Layout) -> bool {
    let is_small = layout.extent().iter().all(|side| *side < 2e6);
    is_small && x.abs() <= 360.0 && [x, y] != [0.0; 2] && place::covers(layout, x, y)
}

/// Draws a camera's picture with its annotations, from the top down, and passes each band of tiles to `take`. Stops if
/// `take` returns false.
fn draw_bands(
    stage: &mut Stage,
    camera: &Camera,
    tile_size: [u32; 2],
    mut take: impl FnMut(Pixels) -> bool,
) -> CliResult {
    let [width, height] = camera.size();
    let progress = (tile_size != camera.size()).then(report::progress_callback);
    stage.place_annotations(camera, 0.0);
    for top in (0..height).step_by(tile_size[1] as usize) {
        let (rows, mut band) = (tile_size[1].min(height - top), Pixels { rgba: Vec::new(), distances: Vec::new() });
        for left in (0..width).step_by(tile_size[0] as usize) {
            let done = (top as f32 + rows as f32 * left as f32 / width as f32) / height as f32;
            progress.iter().for_each(|progress| progress("Drawing tiles", done));
            let columns = tile_size[0].min(width - left);
            let tile = stage.draw(&tile_of(camera, [left, top], [columns, rows]))?;
            paste(tile.rgba, &mut band.rgba, [left, columns, width].map(|pixels| 4 * pixels as usize));
            paste(tile.distances, &mut band.distances, [left, columns, width].map(|pixels| pixels as usize));
        }
        stage.annotate(&mut band.rgba, top);
        if !take(band) {
            break;
        }
    }
    Ok(())
}

/// Copies a tile whose rows have `columns` values into a band whose rows have `width` values, from column `left` on.
fn paste<T: Copy + Default>(tile: Vec<T>, band: &mut Vec<T>, [left, columns, width]: [usize; 3]) {
    if columns == width {
        return *band = tile;
    }
    band.resize(tile.len() / columns * width, T::default());
    for (row, part) in band.chunks_exact_mut(width).zip(tile.chunks_exact(columns)) {
        row[left..left + columns].copy_from_slice(part);
    }
}
