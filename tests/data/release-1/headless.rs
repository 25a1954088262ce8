//! Draws a picture without a window.
//!
//! `cargo run --release --example headless -- [PICTURE.png] [TERRAIN]`

use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, OpenOptions, Renderer, Settings, Target, Terrain, wgpu};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let output = arguments.next().unwrap_or("headless.png".into());
    let terrain = Terrain::open(&[arguments.next().unwrap_or("sample".into())], &OpenOptions::default())?;

    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let on_device = GpuTerrain::new(&device, &queue, &terrain, &GpuOptions::default())?;
    let mut renderer = Renderer::new(&on_device, Target::default())?;

    let mut settings = Settings::default();
    settings.look = Look::scenic();
    let (picture, report) = renderer.picture(&Camera::overview(&terrain, [1280, 720])?, &settings)?;
    picture.save(&output)?;
    println!("{}: {} triangles, within {} pixel", output.display(), report.triangles, report.tolerance);
    Ok(())
}
