//! Makes a terrain from heights in memory, and selects its mesh with a custom error shader. It prints the number of
//! triangles for three values of the shader's parameter.
//!
//! `cargo run --example error_shader`

use hqterrain::{Camera, Dem, ErrorShader, GpuOptions, GpuTerrain, Renderer, Settings, Target, Terrain, wgpu};

/// An error shader that keeps the ground along a road within the tolerance, in metres, and allows more error further
/// away. The road runs from west to east through the middle of the terrain.
const ALONG_A_ROAD: &str = "
    // The distance from the road, in metres, at which the error may be twice the tolerance.
    @range(1, 10000) override reach: f32 = 100;

    fn node_error(node: Node, view: View) -> f32 {
        let nearest_on_road = vec3f(node.position.x, 1280.0, node.position.z);
        return node.error / (1.0 + distance_to(node, nearest_on_road) / reach);
    }";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Sand dunes on a grid of 257 × 257 samples that are 10 m apart.
    let dune = |at: u32| 30.0 * ((at % 257) as f32 / 9.0 + 2.0 * ((at / 257) as f32 / 14.0).sin()).sin();
    let terrain = Terrain::new(&Dem::from_heights(257, 257, [10.0, 10.0], (0..257 * 257).map(dune).collect())?)?;

    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let gpu_terrain = GpuTerrain::new(&device, &queue, &terrain, &GpuOptions::default())?;
    let mut renderer = Renderer::new(&gpu_terrain, Target::default())?;
    renderer.set_error_shader(&ErrorShader::new("along a road", ALONG_A_ROAD)?)?;

    let camera = Camera::overview(&terrain, [1280, 720])?;
    let mut settings = Settings::default();
    settings.tolerance = 0.25;
    for reach in [10.0, 100.0, 1000.0] {
        renderer.set_parameter("reach", reach)?;
        let (mesh, _) = renderer.mesh(&camera, &settings)?;
        println!("a reach of {reach} m: {} triangles", mesh.triangles().len());
    }
    Ok(())
}
