//! The library on devices with less than ours has.

use hqterrain::internal::{TestDevice, drawn_strip};
use hqterrain::{Camera, Dem, GpuOptions, GpuTerrain, Mesh, Method, Renderer, Target, Terrain, wgpu};

use crate::mesh_check::{check_mesh, check_strip};
use crate::scenes::{GPU, landscape, renderer, with_tolerance};

#[test]
#[should_panic(expected = "wgpu error")]
fn an_error_on_the_shared_device_fails_the_test_that_caused_it() {
    let usage = wgpu::BufferUsages::empty();
    let invalid = wgpu::BufferDescriptor { label: None, size: 4, usage, mapped_at_creation: false };
    drop(GPU.device.create_buffer(&invalid));
}

/// On Vulkan, such a device selects every level in dispatches of its own.
#[test]
fn a_device_without_optional_features_gives_the_same_meshes() {
    let gpu = TestDevice::with(wgpu::Features::empty(), |_| wgpu::Limits::default()).unwrap();
    let dem = landscape(513);
    let terrain = Terrain::new(&dem).unwrap();
    let on_device = GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &GpuOptions::default()).unwrap();
    let (mut plain, mut usual) = (Renderer::new(&on_device, Target::default()).unwrap(), renderer(&dem, "screen"));
    let camera = Camera::overview(&terrain, [640, 480]).unwrap();
    for (max_triangles, geomorph) in [(None, false), (Some(4), false), (Some(300), true), (Some(9000), true)] {
        let mut settings = with_tolerance(1.0);
        (settings.max_triangles, settings.geomorph) = (max_triangles, geomorph);
        let [found, expected] = [&mut plain, &mut *usual].map(|it| drawn_strip(it, &camera, &settings).unwrap().0);
        assert!(found == expected, "{settings:?}");
        check_strip(&dem, &found);
    }
}

#[test]
fn without_32_bit_indices_the_pool_keeps_them_below_2_to_the_24() {
    // It has more than 512 pages, and only those at one end are rough.
    let (width, height) = (36_000, 9);
    let heights = (0..width * height).map(|at| if at % width > 35_000 { (at * 7 % 13) as f32 } else { 0.0 });
    let dem = Dem::from_heights(width, height, [10.0; 2], heights.collect()).unwrap();
    let terrain = Terrain::new(&dem).unwrap();
    let mut options = GpuOptions::default();
    let upload = |options: &GpuOptions| GpuTerrain::new(&GPU.device, &GPU.queue, &terrain, options).unwrap();
    assert!(upload(&options).paging().capacity > 512);
    options.downlevel_flags -= wgpu::DownlevelFlags::FULL_DRAW_INDEX_UINT32;
    let limited = upload(&options);
    assert_eq!(limited.paging().capacity, 512);

    let mut renderer = renderer(&dem, "vertical");
    renderer.set_terrain(&limited).unwrap();
    let (mesh, _) = renderer.mesh(&Camera::overview(&terrain, [64, 64]).unwrap(), &with_tolerance(1.0)).unwrap();
    assert!(mesh.positions() == Mesh::triangulate(&dem, Method::Hqt, 1.0).unwrap().positions());
    assert!(check_mesh(&dem, &mesh).vertical_error() <= 1.0);
}
