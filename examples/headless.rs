//! Draws a terrain to a PNG file, without a window.
//!
//! `cargo run --example headless -- [PICTURE.png] [TERRAIN]`

use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, OpenOptions, Renderer, Settings, Target, Terrain, wgpu};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let output = arguments.next().unwrap_or("headless.png".into());
    let source = arguments.next().unwrap_or("sample".into());

    // Read the heights and measure their errors. This needs no GPU.
    let terrain = Terrain::open(&[source], &OpenOptions::default())?;

    // Open a device. A program that already has a device uses that one instead.
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;

    // Upload the terrain, and make a renderer for one view of it.
    let gpu_terrain = GpuTerrain::new(&device, &queue, &terrain, &GpuOptions::default())?;
    let mut renderer = Renderer::new(&gpu_terrain, Target::default())?;

    // Draw one frame and wait for it. The default tolerance is 1 pixel.
    let camera = Camera::overview(&terrain, [1280, 720])?;
    let mut settings = Settings::default();
    settings.look = Look::scenic();
    let (picture, report) = renderer.picture(&camera, &settings)?;

    picture.save(&output)?;
    println!("{}: {} triangles, within {} pixel", output.display(), report.triangles, report.tolerance);
    Ok(())
}
