//! Saves screenshots and meshes in the background, under names that are not yet taken.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use hqterrain::program::receive;
use hqterrain::{
    Camera, ErrorShader, GpuTerrain, Mesh, Renderer, Settings, Solid, Target, poll_device, write_atomically,
};
use image::codecs::png::PngEncoder;

use super::short_name;
use crate::common::detail::shortfall_message;
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure, print};
use crate::viewer::jobs::JobKind;
use crate::viewer::platform::{self, ProgressSink};
use crate::viewer::state::ViewerState;

impl ViewerState {
    /// The terrain's name, made safe as the stem of a file name.
    pub(super) fn terrain_stem(&self) -> String {
        let first = self.scene.assets.dataset.as_ref().and_then(|dataset| dataset.source.terrain.first());
        let name = first.map(|path| short_name(path)).unwrap_or_default();
        let stem = name.split('.').find(|part| !part.is_empty()).unwrap_or("terrain");
        stem.chars()
            .take(50)
            .map(|letter| if letter.is_alphanumeric() || letter == '_' { letter } else { '-' })
            .collect()
    }

    /// `STEM-N.EXTENSION`, with the first N for which neither that file nor a sidecar of it exists or is being written.
    pub fn new_file(&mut self, stem: &str, extension: &str) -> PathBuf {
        let file = |number: u32| self.folder.join(format!("{stem}-{number}.{extension}"));
        let all = |number| Mesh::sidecar_files(file(number)).into_iter().chain([file(number)]);
        let is_free = |file: PathBuf| !self.reserved_files.contains(&file) && file.symlink_metadata().is_err();
        let number = (1..).find(|number| all(*number).all(is_free)).unwrap_or_default();
        self.reserved_files.extend(all(number));
        file(number)
    }

    /// Runs `write` as a job, on a new file. It returns text to append to the "Saved" message.
    fn save(
        &mut self,
        extension: &str,
        write: impl AsyncFnOnce(&Path, ProgressSink) -> CliResult<String> + Send + 'static,
    ) {
        let file = self.new_file(&self.terrain_stem(), extension);
        let label = format!("Saving {}", short_name(&file));
        let work = async move |progress| {
            let remark = write(&file, progress).await?;
            platform::deliver(&file);
            Ok(format!("Saved {}{remark}", file.display()))
        };
        self.jobs.start(JobKind::Saving, label, work, |state, saved| match saved {
            Ok(message) => state.notifications.info(message),
            Err(failure) => state.notifications.error(failure),
        });
    }

    /// Saves the picture as it is on the screen, without the panels.
    pub fn save_screenshot(&mut self, gpu: &Gpu, picture: Option<&wgpu::Texture>) {
        let Some(read) = picture.map(|picture| start_readback(gpu, picture)) else { return };
        self.save("png", async move |file, _| {
            let image = read().await.ok_or(Failure::Run("the device did not hand over the picture".into()))?;
            write_atomically(file, |writer| {
                image.write_with_encoder(PngEncoder::new(writer)).map_err(io::Error::other)
            })?;
            Ok(String::new())
        });
    }

    /// Saves the mesh that is shown. The live mesh is selected again by a separate renderer, which may block.
    ///
    /// A printable solid needs the same detail everywhere, so in place of the live mesh it gets that of `mesh --solid`.
    pub fn export_mesh(&mut self, terrain: Option<&GpuTerrain>) {
        if self.scene.assets.is_preview() {
            return self.notifications.warn("No mesh is saved of a preview, as no error bound holds for it.");
        }
        let (Some(terrain), Some(camera)) = (terrain.cloned(), self.camera()) else { return };
        let (assets, settings, solid) = (self.scene.assets.clone(), self.scene.drawn_settings(), self.solid);
        self.save(self.mesh_format, async move |file, progress| {
            let save = async |mesh: &Mesh| -> CliResult<String> {
                let mut remarks = vec![format!(": {} triangles", mesh.triangles().len())];
                if let Some(solid) = solid {
                    let dimensions = solid.dimensions(mesh, settings.exaggeration)?;
                    remarks.push(print::describe(&dimensions));
                    remarks.extend(print::warnings(&dimensions));
                }
                platform::save_mesh(mesh, file, &assets, settings.exaggeration, solid, &progress).await?;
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

    /// Tells the user how an attempt to put a text on the clipboard ends. `is_copied` gives whether it succeeded.
    pub fn report_copying(
        &mut self,
        is_copied: impl Future<Output = bool> + Send + 'static,
        confirmation: Option<&'static str>,
    ) {
        let work = async move |_| Ok(is_copied.await);
        self.jobs.start(JobKind::Copying, "Copying".into(), work, move |state, is_copied| match is_copied {
            Ok(true) => confirmation.into_iter().for_each(|text| state.notifications.hint(text)),
            _ => state.notifications.error("Nothing was copied, because the browser did not allow it."),
        });
    }
}

/// Selects a mesh. If it is coarser than the settings ask, it comes with a message that says why.
async fn select(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> CliResult<(Mesh, Option<String>)> {
    let (mesh, report) = platform::select_mesh(renderer, camera, settings).await?;
    Ok((mesh, shortfall_message(&report, settings.tolerance)))
}

/// Selects the mesh whose vertical error is too small to show in a print, as [`select`] does for a view.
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
    // The scale is that of the data, which may not reach the grid's edges. Only a mesh shows how far it does.
    let Some(finer) = print::tolerance_for_mesh(solid, exaggeration, &first.0, settings.tolerance) else {
        return Ok(first);
    };
    settings.tolerance = finer;
    select(renderer, &camera, &settings).await
}

/// Starts the readback of an RGBA texture, and returns what waits for it.
fn start_readback(gpu: &Gpu, picture: &wgpu::Texture) -> impl AsyncFnOnce() -> Option<image::RgbImage> + use<> {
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
    encoder.copy_texture_to_buffer(
        picture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
        size,
    );
    let (sender, mapped) = mpsc::channel();
    encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
    let submission_index = Some(gpu.queue.submit([encoder.finish()]));
    async move || {
        poll_device(&device, wgpu::PollType::Wait { submission_index, timeout: None }).ok()?;
        receive(mapped).await?.ok()?;
        let bytes = buffer.get_mapped_range(..).ok()?;
        Some(image::RgbImage::from_fn(size.width, size.height, |x, y| {
            let at = y as usize * row_bytes as usize + 4 * x as usize;
            image::Rgb([bytes[at], bytes[at + 1], bytes[at + 2]])
        }))
    }
}
