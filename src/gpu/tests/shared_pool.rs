//! Tests several views of one terrain that share a page pool which is too small for all of them.

use crate::gpu::paging::pool::bytes_for;
use crate::gpu::util::readback;
use crate::gpu::util::test_device::TestDevice;
use crate::store::tests::hills;
use crate::{Camera, GpuOptions, GpuTerrain, Renderer, Report, Settings, Shortfall, Target, Terrain};

/// Returns a camera that looks straight down on a small part of the terrain.
fn above(x: f64, y: f64) -> Camera {
    Camera::look_at([x, y, 1100.0], [x, y, 0.0], 30.0, [128, 128]).unwrap()
}

/// Submits one frame of all the views together, as a host would, and returns their reports.
fn frame(gpu: &TestDevice, views: &mut [(&mut Renderer, Camera)]) -> Vec<Report> {
    let mut encoder = readback::encoder(&gpu.device, "frame");
    for (renderer, camera) in views.iter_mut() {
        renderer.prepare(&mut encoder, camera, &Settings::default()).unwrap();
        renderer.request_report(&mut encoder);
    }
    gpu.queue.submit([encoder.finish()]);
    crate::poll_device(&gpu.device, wgpu::PollType::wait_indefinitely()).unwrap();
    views.iter().map(|(renderer, _)| renderer.report().unwrap()).collect()
}

fn refine(gpu: &TestDevice, views: &mut [(&mut Renderer, Camera)]) -> Vec<Report> {
    for _ in 0..5000 {
        let reports = frame(gpu, views);
        if !views.iter().any(|(renderer, _)| renderer.is_refining()) {
            return reports;
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    panic!("the views never converge");
}

#[test]
fn views_share_the_pool_and_none_corrupts_the_strip_of_another() {
    let gpu = TestDevice::open().unwrap();
    let terrain = Terrain::new(&hills(1025, 1025, false)).unwrap();
    let pool_of = |slots| {
        let options = GpuOptions { memory: bytes_for(terrain.header(), slots), ..Default::default() };
        GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &options).unwrap()
    };
    // Each of these cameras needs the six coarsest pages, and three pages of its own.
    let corners = [[640.0, 640.0], [9600.0, 640.0], [9600.0, 9600.0], [640.0, 9600.0]].map(|[x, y]| above(x, y));
    let shared = pool_of(12);
    let [mut one, mut other] = [(); 2].map(|()| Renderer::new(&shared, Target::default()).unwrap());

    // Both views move at once, so each evicts pages that the other has just drawn.
    for corner in [0, 2, 1] {
        let reports = refine(&gpu, &mut [(&mut one, corners[corner]), (&mut other, corners[corner + 1])]);
        assert!(reports.iter().all(Report::tolerance_met), "{reports:?}");
    }

    // The first view is now idle. Its pages must stay, because it may draw its strip again at any time.
    let strip = |renderer: &Renderer| renderer.drawn_mesh().unwrap().positions().to_vec();
    let before = strip(&one);
    for corner in [3, 0, 2] {
        assert!(refine(&gpu, &mut [(&mut other, corners[corner])])[0].tolerance_met());
    }
    let greedy = Camera::look_at([640.0, 5120.0, 900.0], [5000.0, 9600.0, 500.0], 60.0, [4000, 4000]).unwrap();
    assert_eq!(other.mesh(&greedy, &Settings::default()).unwrap().1.shortfall, Some(Shortfall::MemoryFull));
    assert!(strip(&one) == before);

    // Once the idle renderer is dropped, its pages can be evicted.
    let uploaded = shared.paging().uploaded;
    drop(one);
    other.mesh(&greedy, &Settings::default()).unwrap();
    assert_eq!(shared.paging().uploaded, uploaded + 3);
}
