//! The first frame of an `.hqt` file, a flight across it, and its frames once they have settled.

use std::time::Instant;

use hqterrain::internal::TestDevice;
use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, OpenOptions, Renderer, Report, Settings, Target, Terrain, wgpu};

use crate::{BenchResult, in_fresh_process, median, peak_mebibytes};

const SIZE: [u32; 2] = [1280, 720];
const GPU_MEMORY: u64 = 256 << 20;
const FLIGHT_FRAMES: u32 = 240;
/// The settled meshes are compared at about this size.
const TRIANGLES: u32 = 400_000;

/// A host of one view.
struct Host {
    gpu: TestDevice,
    renderer: Renderer,
    /// Colour and depth.
    attachments: [wgpu::TextureView; 2],
}

impl Host {
    fn open(file: &str) -> BenchResult<Self> {
        let terrain = Terrain::open(&[file], &OpenOptions::default())?;
        let (gpu, target, mut options) =
            (TestDevice::with_limits(|offered| offered)?, Target::default(), GpuOptions::default());
        options.memory = GPU_MEMORY;
        let renderer = Renderer::new(&GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &options)?, target)?;
        let attachments = [target.color_format, target.depth_format].map(|format| {
            let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: Some("frame"),
                size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                view_formats: &[],
            });
            texture.create_view(&Default::default())
        });
        Ok(Self { gpu, renderer, attachments })
    }

    fn terrain(&self) -> &Terrain {
        self.renderer.terrain().terrain()
    }

    /// A camera above the highest peak, `progress` of the way along the terrain's diagonal.
    fn camera(&self, progress: f64) -> BenchResult<Camera> {
        let ([east, north], heights) = (self.terrain().layout().extent(), self.terrain().statistics());
        let [x, y, relief] = [east * progress, north * progress, heights.max - heights.min];
        Ok(Camera::look_at([x, y, heights.max], [x + 2.0 * relief, y + 2.0 * relief, heights.min], 60.0, SIZE)?)
    }

    /// Runs a frame to its end.
    fn frame(&mut self, camera: &Camera, settings: &Settings, is_drawn: bool) -> BenchResult<Report> {
        let mut encoder =
            self.gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("frame") });
        self.renderer.prepare(&mut encoder, camera, settings)?;
        self.renderer.request_report(&mut encoder);
        if is_drawn {
            self.renderer.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                label: Some("frame"),
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &self.attachments[0],
                    depth_slice: None,
                    resolve_target: None,
                    ops: Default::default(),
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &self.attachments[1],
                    depth_ops: Some(Default::default()),
                    stencil_ops: None,
                }),
                ..Default::default()
            }));
        }
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        self.gpu.check()?;
        Ok(self.renderer.report().ok_or("the frame has no report")?)
    }
}

/// What the program shows.
fn scenic() -> Settings {
    let mut settings = Settings::default();
    settings.look = Look::scenic();
    settings
}

/// Prints the milliseconds from opening the file to a drawn overview, and the bytes read by then.
pub fn first_frame(file: &str) -> BenchResult {
    let start = Instant::now();
    let mut host = Host::open(file)?;
    host.frame(&Camera::overview(host.terrain(), SIZE)?, &scenic(), true)?;
    println!("{} {}", 1e3 * start.elapsed().as_secs_f64(), host.renderer.terrain().paging().bytes_read);
    Ok(())
}

/// Prints the peak memory of a flight from corner to corner, its uploads, the pool's capacity, and the
/// median tolerance that its frames achieve.
pub fn fly(file: &str) -> BenchResult {
    let (mut host, mut tolerances) = (Host::open(file)?, Vec::new());
    for frame in 0..FLIGHT_FRAMES {
        let camera = host.camera(0.9 * f64::from(frame) / f64::from(FLIGHT_FRAMES))?;
        tolerances.push(host.frame(&camera, &scenic(), true)?.tolerance.into());
    }
    let paging = host.renderer.terrain().paging();
    println!("{} {} {} {}", peak_mebibytes(), paging.uploaded, paging.capacity, median(tolerances));
    Ok(())
}

/// Measures each file once in each round, and returns each one's medians.
fn interleaved_medians<T, const N: usize>(
    files: &mut [T],
    rounds: usize,
    mut measure: impl FnMut(&mut T) -> BenchResult<[f64; N]>,
) -> BenchResult<Vec<[f64; N]>> {
    let mut runs = vec![Vec::new(); files.len()];
    for _ in 0..rounds {
        for (file, runs) in files.iter_mut().zip(&mut runs) {
            runs.push(measure(file)?);
        }
    }
    Ok(runs.iter().map(|runs| std::array::from_fn(|at| median(runs.iter().map(|run| run[at]).collect()))).collect())
}

/// A host whose view has all its pages, at the tolerance that gives about `TRIANGLES`.
fn settled(file: &str) -> BenchResult<(Host, Camera, Settings)> {
    let (mut host, mut budget, mut settings) = (Host::open(file)?, Settings::default(), Settings::default());
    let camera = host.camera(0.3)?;
    (budget.tolerance, budget.max_triangles) = (0.001, Some(TRIANGLES));
    settings.tolerance = host.renderer.mesh(&camera, &budget)?.1.tolerance;
    host.frame(&camera, &settings, false)?;
    while host.renderer.is_refining() {
        host.frame(&camera, &settings, false)?;
    }
    Ok((host, camera, settings))
}

pub fn compare_settled(files: &[&str]) -> BenchResult {
    let mut hosts = files.iter().map(|file| settled(file)).collect::<BenchResult<Vec<_>>>()?;
    let frames = interleaved_medians(&mut hosts, 41, |(host, camera, settings)| {
        let start = Instant::now();
        let Report { triangles, nodes_by_level, .. } = host.frame(camera, settings, false)?;
        let time = 1e9 * start.elapsed().as_secs_f64() / f64::from(triangles);
        let finest =
            f64::from(nodes_by_level[nodes_by_level.len() - 1]) / f64::from(nodes_by_level.iter().sum::<u32>());
        Ok([time, triangles.into(), 100.0 * finest])
    })?;
    println!("\n| File | Triangles | Nodes of the finest level | Compute, ns per triangle | Ratio |");
    println!("| --- | --- | --- | --- | --- |");
    for (file, [time, triangles, finest]) in files.iter().zip(&frames) {
        println!("| {file} | {triangles} | {finest:.0}% | {time:.1} | {:.2} |", time / frames[0][0]);
    }
    Ok(())
}

pub fn compare_starts(files: &[&str]) -> BenchResult {
    let firsts = interleaved_medians(&mut files.to_vec(), 7, |file| in_fresh_process(&["first-frame", file]))?;
    println!("\n| File | First frame, ms | Ratio | KiB read |\n| --- | --- | --- | --- |");
    for (file, [time, bytes]) in files.iter().zip(&firsts) {
        println!("| {file} | {time:.0} | {:.2} | {:.0} |", time / firsts[0][0], bytes / 1024.0);
    }
    Ok(())
}

pub fn compare_flights(files: &[&str]) -> BenchResult {
    println!("\n| File | Flight's peak MiB | Pages uploaded | Pool | Median tolerance, pixels |");
    println!("| --- | --- | --- | --- | --- |");
    for file in files {
        let [peak, uploaded, capacity, tolerance] = in_fresh_process(&["fly", file])?;
        println!("| {file} | {peak:.0} | {uploaded} | {capacity} | {tolerance:.2} |");
    }
    Ok(())
}
