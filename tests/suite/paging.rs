//! Frames while pages are uploaded and evicted.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use fastrand::Rng;
use hqterrain::internal::drawn_strip;
use hqterrain::{
    BuildOptions, Camera, Dem, GpuOptions, GpuTerrain, Renderer, Settings, Shortfall, Target, Terrain, build_hqt,
};

use crate::mesh_check::{TestCamera, check_strip};
use crate::scenes::{ATLAS_ROUNDING, GPU, landscape, renderer, with_tolerance};

/// A grid of 5×4 finest pages whose last ones are cut off, and the bytes of its file.
static GRID: LazyLock<(Dem, Vec<u8>)> = LazyLock::new(|| {
    let heights = landscape(600).heights().unwrap()[..600 * 450].iter().map(|z| z.round()).collect();
    let dem = Dem::from_heights(600, 450, [30.0; 2], heights).unwrap();
    let folder = tempfile::tempdir().unwrap();
    build_hqt(&dem, folder.path().join("a.hqt"), &BuildOptions::default()).unwrap();
    (dem, std::fs::read(folder.path().join("a.hqt")).unwrap())
});

fn on_device(terrain: &Terrain, mebibytes: u64) -> GpuTerrain {
    let mut options = GpuOptions::default();
    options.memory = mebibytes << 20;
    let on_device = GpuTerrain::new(&GPU.device, &GPU.queue, terrain, &options).unwrap();
    assert!(on_device.memory() <= options.memory);
    on_device
}

/// A renderer of the terrain. The tests share it, as compiling takes most of their time.
fn paged_renderer(terrain: &GpuTerrain) -> MutexGuard<'static, Renderer> {
    static SHARED: OnceLock<Mutex<Renderer>> = OnceLock::new();
    let shared = SHARED.get_or_init(|| Mutex::new(Renderer::new(terrain, Target::default()).unwrap()));
    let mut renderer = shared.lock().unwrap_or_else(PoisonError::into_inner);
    renderer.set_terrain(terrain).unwrap();
    renderer
}

fn open_bytes(folder: &Path, bytes: &[u8]) -> Terrain {
    std::fs::write(folder.join("a.hqt"), bytes).unwrap();
    Terrain::open(&[folder.join("a.hqt")], &Default::default()).unwrap()
}

/// A camera near the ground that looks across the terrain.
fn view(random: &mut Rng, terrain: &Terrain) -> TestCamera {
    let [east, north] = terrain.layout().extent();
    let mut point = |z| [east * random.f64(), north * random.f64(), z];
    TestCamera::new(point(terrain.statistics().max), point(terrain.statistics().min))
}

/// A server on loopback that holds each request until the test lets it through.
struct StallingServer {
    /// The requests that wait. It is `None` while all are answered at once.
    held: Arc<Mutex<Option<Vec<TcpStream>>>>,
    url: String,
}

impl StallingServer {
    fn start() -> Self {
        LazyLock::force(&GRID);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { held: Arc::default(), url: format!("http://{}/a.hqt", listener.local_addr().unwrap()) };
        let held = server.held.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                match held.lock().unwrap().as_mut() {
                    Some(held) => held.push(stream),
                    None => Self::respond(stream),
                }
            }
        });
        server
    }

    fn respond(mut stream: TcpStream) {
        let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let Some(range) = lines.filter_map(|line| Some(line.strip_prefix("range: bytes=")?.to_owned())).last() else {
            return;
        };
        let bounds: Vec<usize> = range.split('-').map(|number| number.parse().unwrap()).collect();
        let body = &GRID.1[bounds[0]..=bounds[1]];
        let head = format!("HTTP/1.1 206 OK\r\nContent-Range: bytes {range}/*\r\nConnection: close\r\n\r\n");
        let _ = stream.write_all(&[head.as_bytes(), body].concat());
    }

    /// Answers each held request for which `passes` says so, and holds all later ones.
    fn let_through(&self, mut passes: impl FnMut() -> bool) {
        self.held.lock().unwrap().get_or_insert_default().extract_if(.., |_| passes()).for_each(Self::respond);
    }
}

#[test]
fn with_a_tiny_pool_and_pages_in_random_order_every_frame_is_crack_free_and_within_its_reported_tolerance() {
    let (server, mut random) = (StallingServer::start(), Rng::with_seed(1));
    // The views have their own generator, because timing decides how many numbers the server draws.
    let mut random_views = Rng::with_seed(1);
    let terrain = Terrain::open(&[&server.url], &Default::default()).unwrap();
    let pool = on_device(&terrain, 1);
    let mut renderer = paged_renderer(&pool);
    let mut checked = Vec::new();
    // The frames that lack pages and whose error is over a third of their reported tolerance, without and with
    // geomorphing. They show that the reported tolerance is not so large that any mesh would keep it.
    let mut close_frames = [0; 2];
    for round in 0..10 {
        let (view, mut settings) = (view(&mut random_views, &terrain), with_tolerance(2.0));
        settings.geomorph = round % 2 == 1;
        for frame in 0.. {
            assert!(frame < 5000, "the view never converges");
            std::thread::sleep(Duration::from_millis(2));
            // For the first frames no page comes at all, so a frame that waited for one would fail.
            server.let_through(|| frame > 2 && random.u32(..3) == 0);
            let (strip, report) = drawn_strip(&mut renderer, &view.camera(), &settings).unwrap();
            assert!(round > 0 || frame > 2 || report.shortfall == Some(Shortfall::PagesMissing));
            assert!(!report.tolerance_met() || report.tolerance == settings.tolerance, "{report:?}");
            if checked.last() != Some(&strip) {
                let error = check_strip(&GRID.0, &strip).pixel_error(&view, 1.0);
                assert!(error <= f64::from(report.tolerance), "round {round}: {error} px, but {report:?}");
                if !report.tolerance_met() && 3.0 * error > f64::from(report.tolerance) {
                    close_frames[usize::from(settings.geomorph)] += 1;
                }
                checked.push(strip);
            }
            if !renderer.is_refining() {
                break;
            }
        }
    }
    let paging = pool.paging();
    assert!(paging.uploaded > 2 * u64::from(paging.capacity) && paging.error.is_none(), "{paging:?}");
    assert!(checked.len() > 16, "{}", checked.len());
    assert!(close_frames.iter().all(|frames| *frames > 0), "{close_frames:?}");
}

#[test]
fn a_file_gives_the_triangles_of_its_source() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(2));
    let terrain = open_bytes(folder.path(), &GRID.1);
    let mut budget = Settings::default();
    budget.max_triangles = Some(3000);
    for settings in [with_tolerance(0.5), with_tolerance(4.0), budget] {
        let camera = view(&mut random, &terrain).camera();
        let (expected, expected_report) = renderer(&GRID.0, "screen").mesh(&camera, &settings).unwrap();
        let (mesh, report) = paged_renderer(&on_device(&terrain, 64)).mesh(&camera, &settings).unwrap();
        assert_eq!((report.tolerance, report.shortfall), (expected_report.tolerance, expected_report.shortfall));
        assert!(mesh.positions() == expected.positions() && mesh.triangles() == expected.triangles());
    }
}

#[test]
fn a_file_is_lit_as_its_source_is_however_coarse_the_mesh() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(3));
    let terrain = open_bytes(folder.path(), &GRID.1);
    for camera in [view(&mut random, &terrain).camera(), Camera::overview(&terrain, [700, 500]).unwrap()] {
        let (expected, _) = renderer(&GRID.0, "screen").picture(&camera, &with_tolerance(60.0)).unwrap();
        let (picture, _) = paged_renderer(&on_device(&terrain, 64)).picture(&camera, &with_tolerance(60.0)).unwrap();
        let differences: Vec<_> = picture.rgba.iter().zip(&expected.rgba).map(|(a, b)| a.abs_diff(*b)).collect();
        assert!(differences.iter().all(|steps| *steps <= ATLAS_ROUNDING), "{:?}", differences.iter().max());
        assert!(differences.iter().filter(|steps| **steps > 0).count() < differences.len() / 200);
    }
}

#[test]
fn a_tile_of_a_file_has_the_shadows_that_fall_into_it_from_outside() {
    let (folder, dem) = (tempfile::tempdir().unwrap(), landscape(1025));
    build_hqt(&dem, folder.path().join("a.hqt"), &BuildOptions::default()).unwrap();
    let file = Terrain::open(&[folder.path().join("a.hqt")], &Default::default()).unwrap();
    let [east, north] = file.layout().extent();
    let camera = Camera::look_at([0.5 * east, 0.5 * north, east], [0.5 * east, 0.5 * north, 0.0], 50.0, [1200; 2]);
    let mut settings = Settings::default();
    (settings.look.shadows, settings.look.sun_elevation, settings.look.sun_azimuth) = (true, 5.0, 270.0);
    // The tile starts just east of the border between two pages, and the sun shines across that border.
    let tile = hqterrain::program::tile_of(&camera.unwrap(), [612, 300], [100, 600]);
    let [paged, whole] = [on_device(&file, 256), crate::scenes::upload(&dem)]
        .map(|terrain| Renderer::new(&terrain, Target::default()).unwrap().picture(&tile, &settings).unwrap().0.rgba);
    // A missing shadow changes pixels by up to 58 levels.
    assert_eq!(paged.iter().zip(&whole).filter(|(one, other)| one.abs_diff(**other) > ATLAS_ROUNDING).count(), 0);
}

#[test]
fn a_view_that_does_not_fit_says_so_and_does_not_thrash() {
    let terrain = Terrain::new(&GRID.0).unwrap();
    let pool = on_device(&terrain, 1);
    let mut renderer = paged_renderer(&pool);
    let [east, north] = terrain.layout().extent();
    let shot_at = |x: f64| TestCamera::new([x, -0.5 * north, east], [0.5 * east, 0.5 * north, 0.0]);
    let (_, report) = renderer.mesh(&shot_at(0.0).camera(), &with_tolerance(0.05)).unwrap();
    assert_eq!(report.shortfall, Some(Shortfall::MemoryFull));

    // Not even a jittering camera evicts a page.
    let before = pool.paging();
    assert_eq!(before.resident, before.capacity);
    for frame in 0..12 {
        drawn_strip(&mut renderer, &shot_at(f64::from(frame % 2) * 50.0).camera(), &with_tolerance(0.05)).unwrap();
        assert_eq!(pool.paging(), before);
    }
}

#[test]
fn a_damaged_page_leaves_its_region_coarse_and_fails_the_mesh() {
    let (folder, mut bytes) = (tempfile::tempdir().unwrap(), GRID.1.clone());
    bytes[GRID.1.len() * 3 / 4] ^= 1;
    let pool = on_device(&open_bytes(folder.path(), &bytes), 64);
    let mut renderer = paged_renderer(&pool);
    let camera = Camera::overview(pool.terrain(), [320, 240]).unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    let (strip, report) = loop {
        let frame = drawn_strip(&mut renderer, &camera, &with_tolerance(0.1)).unwrap();
        if !renderer.is_refining() {
            break frame;
        }
        assert!(Instant::now() < deadline, "the view is still refining after two minutes: {:?}", pool.paging());
    };
    check_strip(&GRID.0, &strip);
    let paging = pool.paging();
    assert_eq!((report.shortfall, paging.resident), (Some(Shortfall::PagesMissing), paging.capacity - 1));
    let message = paging.error.unwrap();
    assert!(message.contains("a.hqt: the page of level 8") && message.contains("checksum"), "{message}");
    for _ in 0..2 {
        assert_eq!(renderer.mesh(&camera, &with_tolerance(0.1)).err().unwrap().to_string(), message);
    }
}

/// Draws frames and prefetches between them until neither has more to do, as a host at rest does.
fn come_to_rest(renderer: &mut Renderer, camera: &Camera, settings: &Settings) {
    let deadline = Instant::now() + Duration::from_secs(120);
    drawn_strip(renderer, camera, settings).unwrap();
    loop {
        assert!(Instant::now() < deadline, "the view never comes to rest: {:?}", renderer.terrain().paging());
        if renderer.prefetch().unwrap() {
            std::thread::sleep(Duration::from_millis(1));
        } else if renderer.is_refining() {
            drawn_strip(renderer, camera, settings).unwrap();
        } else {
            return;
        }
    }
}

#[test]
fn a_flight_and_an_orbit_meet_the_tolerance_in_every_frame_although_the_pool_is_small() {
    // From memory, so that no frame depends on the speed of a thread.
    let terrain = Terrain::new(&landscape(2049)).unwrap();
    let above = terrain.statistics().max + 1500.0;
    let flight = |frame: f64| {
        [[4e3 + 900.0 * frame, 9e3 + 700.0 * frame, above], [4e3 + 900.0 * frame, 12e3 + 700.0 * frame, 0.0]]
    };
    let orbit = |frame: f64| {
        let (sine, cosine) = (0.06 * frame).sin_cos();
        [[3e4 + 2e4 * cosine, 3e4 + 2e4 * sine, above], [3e4 + 17e3 * cosine, 3e4 + 17e3 * sine, 0.0]]
    };
    for path in [&flight as &dyn Fn(f64) -> [[f64; 3]; 2], &orbit] {
        let (pool, settings) = (on_device(&terrain, 4), with_tolerance(0.5));
        let mut renderer = paged_renderer(&pool);
        let camera =
            |frame: u32| Camera::look_at(path(frame.into())[0], path(frame.into())[1], 40.0, [320, 240]).unwrap();
        come_to_rest(&mut renderer, &camera(0), &settings);
        let uploaded = pool.paging().uploaded;
        for frame in 1..60 {
            assert_eq!(
                drawn_strip(&mut renderer, &camera(frame), &settings).unwrap().1.shortfall,
                None,
                "frame {frame}"
            );
        }
        assert!(pool.paging().uploaded > uploaded + 30, "{:?}", pool.paging());
    }
}

#[test]
fn at_rest_spare_room_is_filled_so_that_a_jump_lacks_nothing() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(4));
    let (terrain, exact) = (open_bytes(folder.path(), &GRID.1), Terrain::new(&GRID.0).unwrap());
    let pool = on_device(&terrain, 64);
    let mut renderer = paged_renderer(&pool);
    let from_afar = Camera::look_at([0.0, -4e5, 2e5], [0.0; 3], 60.0, [64, 48]).unwrap();
    renderer.picture(&from_afar, &Settings::default()).unwrap();
    assert!(pool.paging().resident < 10, "a picture prefetches nothing");

    come_to_rest(&mut renderer, &from_afar, &Settings::default());
    assert_eq!(pool.paging().resident, pool.paging().capacity);
    let (_, report) = drawn_strip(&mut renderer, &view(&mut random, &terrain).camera(), &with_tolerance(0.1)).unwrap();
    assert_eq!(report.shortfall, None);
    assert_eq!(terrain.without_waiting().height_at(9e3, 77.0).unwrap(), exact.height_at(9e3, 77.0).unwrap());
}
