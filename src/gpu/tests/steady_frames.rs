//! Checks that a frame creates no buffer, texture or bind group once the first few frames have been drawn.

use crate::gpu::picture::OffscreenTarget;
use crate::gpu::util::layouts::CREATED_BY_THIS_THREAD;
use crate::gpu::util::readback;
use crate::gpu::util::test_device::TestDevice;
use crate::{Camera, FrameTimer, GpuOptions, GpuTerrain, Look, Renderer, Settings, Shading, Terrain};

#[test]
fn a_moving_camera_creates_nothing_on_the_device() {
    let TestDevice { device, queue, .. } = &TestDevice::open().unwrap();
    let terrain = Terrain::open(&["synthetic:1025"], &Default::default()).unwrap();
    // The pool is too small for the terrain, so every frame reads its page requests back.
    let options = GpuOptions { memory: 3 << 20, ..GpuOptions::default() };
    let on_device = GpuTerrain::new(device, queue, &terrain, &options).unwrap();
    assert!(on_device.is_paged());
    let canvas = OffscreenTarget::new(device, [48, 32], 4).unwrap();
    let [east, north] = terrain.layout().extent();

    for (has_own_pass, shading) in [(true, Shading::Deferred), (true, Shading::Forward), (false, Shading::Deferred)] {
        let mut renderer = Renderer::new(&on_device, crate::Target { has_own_pass, ..canvas.target }).unwrap();
        let mut timer = FrameTimer::new(device, queue);
        let mut created_by_frame = |frame: u32| {
            let before = CREATED_BY_THIS_THREAD.get();
            // The eye sees the base, and the sun moves, so that the shadow map is filled again.
            let eye = [-0.1 * east, 0.02 * f64::from(frame) * north, 0.3 * north];
            let camera = Camera::look_at(eye, [0.5 * east, 0.5 * north, 0.0], 60.0, [48, 32]).unwrap();
            let look = Look { sun_azimuth: frame as f32, water_level: Some(100.0), ..Look::scenic() };
            let settings = Settings { look, shading, ..Settings::default() };
            let mut encoder = readback::encoder(device, "frame");
            if has_own_pass {
                timer.prepare(&mut renderer, &mut encoder, &camera, &settings).unwrap();
                renderer.draw_to_texture(&mut encoder, &canvas.texture, timer.raster_timestamp_writes()).unwrap();
                timer.end_frame(&mut encoder).unwrap();
            } else {
                renderer.prepare(&mut encoder, &camera, &settings).unwrap();
            }
            renderer.request_report(&mut encoder);
            queue.submit([encoder.finish()]);
            timer.wait().unwrap();
            CREATED_BY_THIS_THREAD.get() - before
        };
        assert!((0..4).map(&mut created_by_frame).sum::<u32>() > 5);
        assert_eq!(Vec::from_iter((4..20).map(created_by_frame)), [0; 16], "{has_own_pass}, {shading:?}");
    }
}
