//! Checks that no frame compiles anything once `precompile` has returned `true`.

use crate::gpu::picture::OffscreenTarget;
use crate::gpu::util::background::STARTED_BY_THIS_THREAD;
use crate::gpu::util::readback;
use crate::gpu::util::test_device::TestDevice;
use crate::{Camera, Coloring, ErrorShader, GpuTerrain, Look, Renderer, Settings, Terrain};

#[test]
fn after_precompiling_no_camera_compiles_and_a_budget_takes_two_pipelines() {
    let TestDevice { device, queue, .. } = &TestDevice::open().unwrap();
    let terrain = Terrain::open(&["sample"], &Default::default()).unwrap();
    let target = OffscreenTarget::new(device, [32, 32], 4).unwrap();
    let on_device = GpuTerrain::new(device, queue, &terrain, &Default::default()).unwrap();
    let mut renderer = Renderer::new(&on_device, target.target).unwrap();
    // The cameras are above the terrain, under it, and beyond two opposite corners.
    let cameras = [[15e3, 15e3, 5e3], [15e3, 15e3, -900.0], [-9e3, -9e3, 3e3], [5e4, 5e4, 100.0]]
        .map(|eye| Camera::look_at(eye, [14e3, 16e3, 0.0], 60.0, [32, 32]).unwrap());

    // Precompiles, checks that no camera compiles anything more, and returns the number of precompiled pipelines.
    let mut compile = |shader: &ErrorShader, settings: &Settings| {
        let before = STARTED_BY_THIS_THREAD.get();
        while !renderer.precompile(shader, &cameras[0], settings) {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let after = STARTED_BY_THIS_THREAD.get();
        renderer.set_error_shader(shader).unwrap();
        for camera in &cameras {
            renderer.prepare(&mut readback::encoder(device, "dropped frame"), camera, settings).unwrap();
        }
        assert_eq!(STARTED_BY_THIS_THREAD.get(), after, "{settings:?}");
        after - before
    };
    let (screen, scenic) = (ErrorShader::default(), Settings { look: Look::scenic(), ..Settings::default() });
    assert!(compile(&screen, &scenic) > 10);
    assert_eq!(compile(&screen, &Settings { max_triangles: Some(500), ..scenic.clone() }), 2);
    assert_eq!(compile(&ErrorShader::built_in("distance").unwrap(), &scenic), 4);
    let with = |look| Settings { geomorph: true, occlusion: true, look, ..Settings::default() };
    compile(&screen, &with(Look { water_level: Some(400.0), frozen: Some(cameras[2]), ..Look::scenic() }));
    compile(&screen, &with(Look { coloring: Coloring::Level, curve: true, ..Look::scenic() }));
}
