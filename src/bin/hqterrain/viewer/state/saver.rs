//! Chooses unused names for the files that the viewer saves, and saves screenshots and meshes in the background.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use hqterrain::program::receive;
use hqterrain::{
    Camera, ErrorShader, Mesh, Renderer, SaveOptions, Settings, Solid, Target, poll_device, write_atomically,
};
use image::codecs::png::PngEncoder;

use super::Jobs;
use super::view::View;
use crate::common::annotations::Canvas;
use crate::common::detail::shortfall_message;
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure, print, short_name};
use crate::viewer::jobs::JobKind;
use crate::viewer::platform::{self, ProgressSink};
use crate::viewer::scene::Scene;
use crate::viewer::scene_renderer::SceneRenderer;

pub struct Saver {
    /// The file extension of exported meshes. The panel edits it.
    pub mesh_format: &'static str,
    /// The size of the print if meshes are exported as printable solids, or else `None`. The panel edits it.
    pub solid: Option<Solid>,
    /// The folder that files are saved in. The user can choose another in the panel.
    pub folder: PathBuf,
    /// The file names that have been handed out. Their files may not exist yet.
    reserved_files: HashSet<PathBuf>,
}

impl Saver {
    pub fn new(folder: PathBuf) -> Self {
        Self { mesh_format: "glb", solid: None, folder, reserved_files: HashSet::new() }
    }

    /// Calls `save` until it returns true: first with the user's folder, then with the home folder, and then with the
    /// temporary folder. The viewer uses this when it exits, because it can no longer ask the user for another folder.
    pub fn try_each_folder(&mut self, mut save: impl FnMut(&mut Self) -> bool) {
        let mut other_folders = platform::fallback_folders().into_iter();
        while !save(self)
            && let Some(folder) = other_folders.next()
        {
            self.folder = folder;
        }
    }

    /// Reserves and returns the path `STEM-N.EXTENSION`, with the lowest N for which neither that file nor any of its
    /// sidecar files exists or is reserved.
    pub fn new_file(&mut self, stem: &str, extension: &str) -> PathBuf {
        let file = |number: u32| self.folder.join(format!("{stem}-{number}.{extension}"));
        let all = |number| Mesh::sidecar_files(file(number)).into_iter().chain([file(number)]);
        let is_free = |file: PathBuf| !self.reserved_files.contains(&file) && file.symlink_metadata().is_err();
        let number = (1..).find(|number| all(*number).all(is_free)).unwrap_or_default();
        self.reserved_files.extend(all(number));
        file(number)
    }

    /// Reserves and returns a new file that is named after the scene's terrain, with unsafe characters replaced.
    pub fn new_file_for(&mut self, scene: &Scene, extension: &str) -> PathBuf {
        let name = scene.assets.terrain_paths().first().map(|path| short_name(path)).unwrap_or_default();
        let stem = name.split('.').find(|part| !part.is_empty()).unwrap_or("terrain");
        let make_safe = |letter: char| if letter.is_alphanumeric() || letter == '_' { letter } else { '-' };
        self.new_file(&stem.chars().take(50).map(make_safe).collect::<String>(), extension)
    }

    /// Starts to save the picture as it is on the screen, without the panels but with the `annotations`.
    pub fn save_screenshot(
        &mut self,
        renderer: &SceneRenderer,
        annotations: Option<Canvas>,
        scene: &Scene,
        jobs: &mut Jobs,
    ) {
        let Some(read) = renderer.picture().map(|picture| start_readback(&renderer.gpu, picture)) else { return };
        start_saving(self.new_file_for(scene, "png"), jobs, async move |file, _| {
            let mut image = read().await.ok_or(Failure::Run("the device did not hand over the picture".into()))?;
            if let Some(annotations) = annotations.filter(|canvas| canvas.size() == [image.width(), image.height()]) {
                annotations.draw_over(&mut image, 0);
            }
            let image = image::DynamicImage::from(image).into_rgb8();
            write_atomically(file, |writer| {
                image.write_with_encoder(PngEncoder::new(writer)).map_err(io::Error::other)
            })?;
            Ok(String::new())
        });
    }

    /// Starts to save the mesh that is shown. A mesh that the GPU selects is selected again in the background by a
    /// separate renderer, which can block without freezing the window.
    ///
    /// A printable solid needs the same detail everywhere. Unless a CPU mesh is shown, the solid's mesh is therefore
    /// selected as `mesh --solid` selects it, and not for the camera.
    pub fn export_mesh(&mut self, renderer: &SceneRenderer, scene: &Scene, view: &View, jobs: &mut Jobs) {
        let (Some(terrain), Some(camera)) = (renderer.terrain().cloned(), view.camera(scene)) else { return };
        let (assets, settings, solid) = (scene.assets.clone(), scene.drawn_settings(), self.solid);
        start_saving(self.new_file_for(scene, self.mesh_format), jobs, async move |file, progress| {
            let save = async |mesh: &Mesh| -> CliResult<String> {
                let mut remarks = vec![format!(": {} triangles", mesh.triangles().len())];
                if let Some(solid) = solid {
                    let dimensions = solid.dimensions(mesh, settings.exaggeration)?;
                    remarks.push(print::describe(&dimensions));
                    remarks.extend(print::warnings(&dimensions));
                }
                let mut options = SaveOptions::default();
                options.texture = assets.texture();
                (options.exaggeration, options.solid) = (settings.exaggeration, solid);
                platform::save_mesh(mesh, file, &options, &assets, &progress).await?;
                Ok(remarks.join("; "))
            };
            if let Some(cpu_mesh) = &assets.cpu_mesh {
                return save(&cpu_mesh.mesh).await;
            }
            let mut renderer = Renderer::new(&terrain, Target::default())?;
            let (mesh, shortfall) = if let Some(solid) = solid {
                select_for_print(&mut renderer, solid, settings.exaggeration).await?
            } else {
                renderer.set_error_shader(&assets.shader)?;
                renderer.set_importance(assets.importance().map(|importance| &importance.raster))?;
                select(&mut renderer, &camera, &settings).await?
            };
            Ok(save(&mesh).await? + &shortfall.map(|message| format!("; {message}")).unwrap_or_default())
        });
    }
}

/// Starts a job that calls `write` on `file`. `write` returns a text to append to the "Saved" message.
fn start_saving(
    file: PathBuf,
    jobs: &mut Jobs,
    write: impl AsyncFnOnce(&Path, ProgressSink) -> CliResult<String> + Send + 'static,
) {
    let label = format!("Saving {}", short_name(&file));
    let work = async move |progress, _| {
        let remark = write(&file, progress).await?;
        platform::deliver(&file);
        Ok(format!("Saved {}{remark}", file.display()))
    };
    jobs.start(JobKind::Saving, label, work, |state, saved| match saved {
        Ok(message) => state.notifications.info(message),
        Err(failure) => state.notifications.error(failure),
    });
}

/// Selects a mesh for a camera. If the mesh is coarser than the settings ask for, a message that says why is returned
/// with it.
async fn select(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> CliResult<(Mesh, Option<String>)> {
    let (mesh, report) = platform::select_mesh(renderer, camera, settings).await?;
    Ok((mesh, shortfall_message(&report, settings.tolerance)))
}

/// Selects a mesh whose vertical error is too small to show in a print. The result has the same form as that of
/// [`select`].
async fn select_for_print(
    renderer: &mut Renderer,
    solid: Solid,
    exaggeration: f32,
) -> CliResult<(Mesh, Option<String>)> {
    renderer.set_error_shader(&ErrorShader::built_in("vertical")?)?;
    let (terrain, mut settings) = (renderer.terrain().terrain().clone(), Settings::default());
    let camera = Camera::overview(&terrain, [1, 1])?;
    settings.exaggeration = exaggeration;
    settings.tolerance = print::tolerance_for_grid(solid, exaggeration, terrain.layout());
    let first = select(renderer, &camera, &settings).await?;
    // The print's scale depends on the extent of the data, which may not reach the grid's edges. Only a mesh reveals
    // that extent, so a second, finer selection may be needed.
    let Some(finer) = print::tolerance_for_mesh(solid, exaggeration, &first.0, settings.tolerance) else {
        return Ok(first);
    };
    settings.tolerance = finer;
    select(renderer, &camera, &settings).await
}

/// Starts the readback of an RGBA texture, and returns a function that waits for the image.
fn start_readback(gpu: &Gpu, picture: &wgpu::Texture) -> impl AsyncFnOnce() -> Option<image::RgbaImage> + use<> {
    let (label, device, size) = (Some("screenshot"), gpu.device.clone(), picture.size());
    let row_bytes = (4 * size.width).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label,
        size: u64::from(row_bytes) * u64::from(size.height),
        usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let mut encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..Default::default() };
    let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
    encoder.copy_texture_to_buffer(picture.as_image_copy(), destination, size);
    let (sender, mapped) = mpsc::channel();
    encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
    let submission_index = Some(gpu.queue.submit([encoder.finish()]));
    async move || {
        poll_device(&device, wgpu::PollType::Wait { submission_index, timeout: None }).ok()?;
        receive(mapped).await?.ok()?;
        let bytes = buffer.get_mapped_range(..).ok()?;
        Some(image::RgbaImage::from_fn(size.width, size.height, |x, y| {
            let at = y as usize * row_bytes as usize + 4 * x as usize;
            image::Rgba([bytes[at], bytes[at + 1], bytes[at + 2], u8::MAX])
        }))
    }
}
