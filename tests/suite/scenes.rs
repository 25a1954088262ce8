//! The device, terrains and cameras that the tests of the GPU share.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use fastrand::Rng;
use glam::DVec3;
use hqterrain::internal::TestDevice;
use hqterrain::{Dem, ErrorShader, GpuOptions, GpuTerrain, Renderer, Settings, Target, Terrain};

use crate::mesh_check::TestCamera;

/// A device with WebGPU's default limits. Without an adapter, every test that needs it fails.
pub static GPU: LazyLock<TestDevice> = LazyLock::new(|| TestDevice::open().unwrap_or_else(|error| panic!("{error}")));

/// The most by which a channel of two pictures of the same paged terrain may differ, in 8-bit levels. Pages arrive in
/// any order, and a page's place in its atlas changes how the filter's weights are rounded.
pub const ATLAS_ROUNDING: u8 = 8;

pub fn upload(dem: &Dem) -> GpuTerrain {
    GpuTerrain::new(&GPU.device, &GPU.queue, &Terrain::new(dem).unwrap(), &GpuOptions::default()).unwrap()
}

/// A renderer of the grid with a built-in error shader. Tests share it, as compiling takes most of their time.
pub fn renderer(dem: &Dem, shader: &str) -> MutexGuard<'static, Renderer> {
    static RENDERERS: Mutex<Vec<(String, &Mutex<Renderer>)>> = Mutex::new(Vec::new());
    let terrain = upload(dem);
    let mut all = RENDERERS.lock().unwrap_or_else(PoisonError::into_inner);
    let shared = all.iter().find(|(name, _)| name == shader).map(|(_, shared)| *shared).unwrap_or_else(|| {
        all.push((shader.into(), Box::leak(Box::new(Mutex::new(Renderer::new(&terrain, Target::default()).unwrap())))));
        all[all.len() - 1].1
    });
    drop(all);
    let mut renderer = shared.lock().unwrap_or_else(PoisonError::into_inner);
    renderer.set_terrain(&terrain).unwrap();
    renderer.set_error_shader(&ErrorShader::built_in(shader).unwrap()).unwrap();
    renderer
}

pub fn with_tolerance(tolerance: f32) -> Settings {
    let mut settings = Settings::default();
    settings.tolerance = tolerance;
    settings
}

/// `synthetic:SIZE`.
pub fn landscape(size: u32) -> Dem {
    Dem::open(&[format!("synthetic:{size}")], &Default::default()).unwrap()
}

/// A grid of an awkward size and shape: flat, hills, cliffs, noise or a spike, in whole numbers or
/// not, and if `holes` with gaps of several kinds.
pub fn awkward_grid(random: &mut Rng, holes: bool) -> Dem {
    const SIDES: [u32; 20] = [2, 2, 3, 4, 5, 6, 7, 9, 17, 18, 31, 33, 50, 65, 127, 129, 130, 131, 200, 259];
    let [width, height] = [(); 2].map(|()| SIDES[random.usize(..SIDES.len())]);
    let (shape, gaps, is_whole) = (random.u32(..6), random.u32(..4), random.bool());
    let [phase, spike_x, spike_y] = [100, width, height].map(|max| random.u32(..max));
    let heights = (0..width * height).map(|at| {
        let (column, row) = (at % width, at / width);
        let (x, y) = ((column + phase) as f32, row as f32);
        let hills = 60.0 * (0.11 * x).sin() * (0.07 * y + 1.0).cos() + 9.0 * (0.43 * x + 0.31 * y).sin();
        let z = match shape {
            0 => 12.5,
            1 => 40.0 * (hills / 40.0).floor() + 0.25,
            2 => 30.0 * random.f32(),
            3 => 90.5 * f32::from(u8::from((column, row) == (spike_x, spike_y))),
            _ => hills + random.f32() - 300.0,
        };
        let is_gap = match gaps {
            0 => random.f32() < 0.02,
            1 => hills > 35.0,
            2 => (column, row) == (spike_y % width, spike_x % height),
            _ => column + 2 * row < width.max(height),
        };
        // The south-east cell keeps its data, so that there is a surface.
        let is_gap = holes && is_gap && (column + 2 < width || row + 2 < height);
        if is_gap {
            f32::NAN
        } else if is_whole {
            z.round()
        } else {
            z
        }
    });
    let heights = heights.collect();
    Dem::from_heights(width, height, [10.0, if random.bool() { 10.0 } else { 7.5 }], heights).unwrap()
}

/// Cameras above, grazing, on the ground, under it, outside the terrain, straight down, and looking away.
pub fn awkward_views(random: &mut Rng, terrain: &Terrain, exaggeration: f64) -> Vec<TestCamera> {
    let [east, north] = terrain.layout().extent();
    let (span, top) = (east.max(north), terrain.statistics().max * exaggeration);
    let mut ground = || {
        let (x, y) = (east * random.f64(), north * random.f64());
        DVec3::new(x, y, terrain.height_at(x, y).unwrap().map_or(top, |z| z * exaggeration))
    };
    let (here, there) = (ground(), ground());
    let views = [
        (here.with_z(top + 0.4 * span), there),
        (here + 2.0 * DVec3::Z, there.with_z(here.z)),
        (here, there),
        (here - 25.0 * DVec3::Z, there),
        (DVec3::new(-0.7 * span, 1.4 * north, top + 0.1 * span), there),
        (here.with_z(top + 0.3 * span), here),
        (here.with_z(top + 5.0), DVec3::new(-span, -span, top + span)),
    ];
    let view = |(eye, target)| TestCamera {
        eye,
        target,
        fov: [25.0, 60.0, 110.0][random.usize(..3)],
        size: [[320, 240], [200, 400]][random.usize(..2)],
    };
    views.into_iter().map(view).collect()
}
