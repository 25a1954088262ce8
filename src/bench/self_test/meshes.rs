//! The self-test's checks of level-of-detail selection and of the strip. Each check compares the GPU's meshes with
//! those that the CPU selects.

use std::collections::HashSet;

use glam::{DVec3, Vec4Swizzles};

use super::strips::{Frame, Sample, strip_of, verify_and_repeat};
use super::{SIZE, SelfTest, require};
use crate::bench::BuiltInPath;
use crate::bench::metric::ErrorMetric;
use crate::gpu::paging::pool;
use crate::mesh::GridVertex;
use crate::quadtree::PageSet;
use crate::quadtree::reference::{Selection, select_vertical};
use crate::{Camera, Dem, ErrorShader, GpuOptions, GpuTerrain, Result, Settings, Terrain};

/// The allowance for the GPU's different rounding, as a share of the tolerance. The GPU's mesh must lie between the
/// CPU's meshes for a tolerance that is this much lower and one that is this much higher.
const ROUNDING: f32 = 0.01;
/// The width of one bin of the triangle budget's histogram, as a share of the tolerance and rounded up. Under a
/// triangle budget, the tolerance that a frame reports is only this precise.
const BUDGET_BIN: f32 = 0.04;
/// The smallest error, as a share of the tolerance, at which geomorphing can start to add a vertex.
const MORPH_START: f32 = 2.0 / 3.0;
/// The number of slots of the page pool in the check of paging. The terrain has 85 pages, so some must be evicted.
const SMALL_POOL: u32 = 40;

/// An error shader that keeps or drops each vertex by a hash of its sample, which the CPU can compute exactly. It
/// produces the most irregular meshes that the restriction rule allows. The terrain's cells must be 32 m wide.
const HASHING_SHADER: &str = "
fn node_error(node: Node, view: View) -> f32 {
    let sample = vec2u(node.position.xy / 32.0 + 0.5);
    var hash = (sample.x * 73856093u) ^ (sample.y * 19349663u) ^ u32(view.tolerance);
    hash = (hash ^ (hash >> 15u)) * 2246822519u;
    return select(0.0, 1e6, node.level < 3u || hash >= 180000000u);
}";

/// Returns whether [`HASHING_SHADER`] keeps the vertex that is `east` and `north` cells from the south-west sample.
fn hashing_twin([east, north]: [u32; 2], level: u32, seed: u32) -> bool {
    let hash = east.wrapping_mul(73_856_093) ^ north.wrapping_mul(19_349_663) ^ seed;
    level < 3 || (hash ^ hash >> 15).wrapping_mul(2_246_822_519) >= 180_000_000
}

/// Returns a check's cases: `frames` cameras along each of the paths, each camera paired with `settings`.
fn along(
    terrain: &Terrain,
    paths: &[BuiltInPath],
    frames: u32,
    settings: &Settings,
) -> Result<Vec<(Camera, Settings)>> {
    let cameras = paths.iter().map(|path| path.cameras(terrain, 1.0, 60.0, SIZE, frames));
    let cameras = cameras.collect::<Result<Vec<_>>>()?.into_iter().flatten();
    Ok(cameras.map(|camera| (camera, settings.clone())).collect())
}

fn all_paths() -> [BuiltInPath; 4] {
    BuiltInPath::ALL.map(|(_, path)| path)
}

fn with_tolerance(tolerance: f32) -> Settings {
    Settings { tolerance, ..Settings::default() }
}

fn reference_vertices(pages: &PageSet, camera: &Camera, tolerance: f32) -> HashSet<Sample> {
    strip_of(&ErrorMetric::Screen.select(pages, camera, &with_tolerance(tolerance))).into_iter().collect()
}

/// Returns the vertices that the CPU selects at the frame's reported tolerance but that the GPU's mesh lacks. Fails if
/// the GPU's mesh has a crack, or has a vertex that the CPU leaves out even at the tolerance `finest`.
fn missing_vertices(frame: &Frame, pages: &PageSet, camera: &Camera, finest: f32) -> Result<Vec<Sample>> {
    frame.has_no_crack(pages)?;
    let vertices = frame.vertices();
    let extra = vertices.difference(&reference_vertices(pages, camera, (1.0 - ROUNDING) * finest)).count();
    require(extra == 0, || format!("the mesh has {extra} vertices that it should not"))?;
    let needed = reference_vertices(pages, camera, (1.0 + ROUNDING) * frame.report.tolerance);
    Ok(needed.difference(&vertices).copied().collect())
}

/// Fails if the GPU's mesh has a crack, lacks a vertex that its reported tolerance needs, or has a vertex that the CPU
/// leaves out even at the tolerance `finest`.
fn is_complete(frame: &Frame, pages: &PageSet, camera: &Camera, finest: f32) -> Result<()> {
    let missing = missing_vertices(frame, pages, camera, finest)?.len();
    require(missing == 0, || format!("the mesh lacks {missing} vertices that the tolerance needs"))
}

fn meets_tolerance(frame: &Frame) -> Result<()> {
    require(frame.report.tolerance_met(), || format!("the mesh is coarser than asked: {:?}", frame.report.shortfall))
}

pub(super) fn cameras(test: &mut SelfTest) -> Result<String> {
    let terrain = test.terrain.terrain();
    let (pages, cases) = (terrain.page_set()?, along(terrain, &all_paths(), 2, &with_tolerance(2.0))?);
    verify_and_repeat(test.default_renderer()?, &cases, |frame, camera, settings| {
        meets_tolerance(frame)?;
        is_complete(frame, &pages, camera, settings.tolerance)
    })
}

pub(super) fn budget(test: &mut SelfTest) -> Result<String> {
    let terrain = test.terrain.terrain();
    let (pages, mut cases) = (terrain.page_set()?, along(terrain, &all_paths(), 1, &with_tolerance(0.0))?);
    for ((_, settings), budget) in cases.iter_mut().zip([40_000, 1_000, 15_000, 5_000]) {
        settings.max_triangles = Some(budget);
    }
    verify_and_repeat(test.default_renderer()?, &cases, |frame, camera, settings| {
        let (triangles, budget) = (frame.report.triangles, settings.max_triangles.unwrap_or_default());
        require((budget * 9 / 10..=budget).contains(&triangles), || {
            format!("the mesh has {triangles} triangles for a budget of {budget}")
        })?;
        is_complete(frame, &pages, camera, (1.0 - BUDGET_BIN) * frame.report.tolerance)
    })
}

pub(super) fn geomorphing(test: &mut SelfTest) -> Result<String> {
    let (terrain, settings) = (test.terrain.terrain(), Settings { geomorph: true, ..with_tolerance(3.0) });
    let (pages, cases) = (terrain.page_set()?, along(terrain, &all_paths(), 1, &settings)?);
    verify_and_repeat(test.default_renderer()?, &cases, |frame, camera, settings| {
        meets_tolerance(frame)?;
        is_complete(frame, &pages, camera, MORPH_START * settings.tolerance)
    })
}

pub(super) fn occlusion(test: &mut SelfTest) -> Result<String> {
    let (terrain, settings) = (test.terrain.terrain().clone(), Settings { occlusion: true, ..with_tolerance(1.0) });
    let (pages, cases) = (terrain.page_set()?, along(&terrain, &[BuiltInPath::Valley], 4, &settings)?);
    let mut culled = 0;
    let summary = verify_and_repeat(test.default_renderer()?, &cases, |frame, camera, settings| {
        meets_tolerance(frame)?;
        let missing = missing_vertices(frame, &pages, camera, settings.tolerance)?;
        culled += missing.len();
        missing.into_iter().try_for_each(|sample| {
            require(!is_visible(&terrain, camera, sample)?, || format!("{sample:?} is culled, but visible"))
        })
    })?;
    require(culled > 0, || "nothing is culled".into())?;
    Ok(summary)
}

/// Returns whether a sample is in the picture and not hidden behind other ground.
fn is_visible(terrain: &Terrain, camera: &Camera, [column, row]: Sample) -> Result<bool> {
    let [x, y, _] = GridVertex { column, row, z: 0.0 }.position(terrain.layout()).map(f64::from);
    let eye = DVec3::from(camera.eye());
    let ray = DVec3::new(x, y, terrain.height_at(x, y)?.unwrap_or_default()) - eye;
    let clip = camera.to_clip() * ray.extend(1.0);
    let is_blocked = |hit: [f64; 3]| eye.distance(hit.into()) < 0.9999 * ray.length();
    Ok(clip.xy().abs().max_element() < clip.w && !terrain.raycast(eye.into(), ray.into())?.is_some_and(is_blocked))
}

pub(super) fn paging(test: &mut SelfTest) -> Result<String> {
    let GpuTerrain { device, queue, .. } = &test.terrain;
    let terrain = test.terrain.terrain();
    let options = GpuOptions { memory: pool::bytes_for(terrain.header(), SMALL_POOL), ..test.options.clone() };
    let paged = GpuTerrain::new(device, queue, terrain, &options)?;
    let (pages, cases) = (terrain.page_set()?, along(terrain, &[BuiltInPath::Valley], 4, &with_tolerance(4.0))?);
    let summary =
        verify_and_repeat(test.renderer(&paged, &ErrorShader::default())?, &cases, |frame, camera, settings| {
            meets_tolerance(frame)?;
            is_complete(frame, &pages, camera, settings.tolerance)
        })?;
    let uploaded = paged.paging().uploaded;
    require(uploaded > SMALL_POOL.into(), || "no page was evicted".into())?;
    Ok(format!("{summary}; {uploaded} pages through {SMALL_POOL} slots"))
}

/// Creates and uploads an awkward terrain. Its sides are not 2^k + 1 samples long, its heights are stored in 16 bits,
/// and it has both large areas without data and single holes.
fn grid_with_holes(test: &SelfTest) -> Result<GpuTerrain> {
    let (source, [width, height]) = (test.terrain.terrain(), [700, 531]);
    let (heights, [low, high]) = (source.to_dem()?.heights()?, source.typical_heights());
    let height_at = |at: u32| {
        let z = heights[(at / width * source.layout().width + at % width) as usize].round();
        if f64::from(z) < low + 0.25 * (high - low) || at.is_multiple_of(1009) { f32::NAN } else { z }
    };
    let dem = Dem::from_heights(width, height, [32.0; 2], (0..width * height).map(height_at).collect())?;
    GpuTerrain::new(&test.terrain.device, &test.terrain.queue, &Terrain::new(&dem)?, &test.options)
}

/// Checks that on the terrain with holes, at each of the tolerances, the GPU's strip equals the strip that `select`
/// returns on the CPU. The error shader must not depend on the camera.
fn with_holes(
    test: &mut SelfTest,
    shader: &ErrorShader,
    tolerances: &[f32],
    select: fn(&PageSet, f32) -> Selection<'_>,
) -> Result<String> {
    let terrain = grid_with_holes(test)?;
    let (pages, camera) = (terrain.terrain().page_set()?, Camera::overview(terrain.terrain(), SIZE)?);
    let cases: Vec<_> = tolerances.iter().map(|tolerance| (camera, with_tolerance(*tolerance))).collect();
    verify_and_repeat(test.renderer(&terrain, shader)?, &cases, |frame, _, settings| {
        frame.matches(&select(&pages, settings.tolerance))
    })
}

pub(super) fn holes(test: &mut SelfTest) -> Result<String> {
    with_holes(test, &ErrorShader::built_in("vertical")?, &[60.0, 9.0, 25.0], select_vertical)
}

/// Checks that the GPU's strip equals the CPU's for an error shader that hashes each vertex. The tolerance serves as
/// the seed of the hash.
pub(super) fn hashing_shader(test: &mut SelfTest) -> Result<String> {
    with_holes(test, &ErrorShader::new("hashing", HASHING_SHADER)?, &[1.0, 2.0, 3.0, 4.0], |pages, seed| {
        let tree = pages.header.tree;
        Selection::new(pages, |vertex| {
            let [column, row] = tree.sample(vertex.node, vertex.local_vertex);
            hashing_twin([column, tree.last[1] - row], vertex.node.level, seed as u32)
        })
    })
}
