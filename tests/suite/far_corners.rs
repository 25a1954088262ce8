//! The pixel bound at the corners of the largest terrain, where an `f32` coordinate is only good to 1/16 of a cell.
//!
//! The terrain is 2^20 + 1 samples a side. It has the same small tile in each corner and no data between them, so it is
//! quick to build. Meshes are checked in `f64`, in the coordinates of one tile.

use std::sync::LazyLock;

use fastrand::Rng;
use glam::{DVec2, DVec3};
use hqterrain::{Dem, Mesh, Terrain};

use crate::formats::fixtures::ascii_grid;
use crate::mesh_check::{CheckedMesh, TestCamera, try_check_mesh};
use crate::scenes::{awkward_views, landscape, renderer, with_tolerance};

/// The cell size in metres. It is not a power of two, so the samples' coordinates are rounded in `f32`.
const CELL: f64 = 30.87;
/// The samples along a side of the tile. The tile is one node of the quadtree, so its triangles cover it completely.
const TILE_SIDE: u32 = 129;
/// The south-west sample of each tile, in cells. Coordinates are largest in the north-east, and the indices of columns
/// and rows in the south-east.
const CORNERS: [DVec2; 4] = [DVec2::ZERO, DVec2::new(FAR, FAR), DVec2::new(FAR, 0.0), DVec2::new(0.0, FAR)];
const FAR: f64 = ((1 << 20) + 1 - TILE_SIDE) as f64;

static TILE: LazyLock<Dem> = LazyLock::new(|| {
    Dem::from_heights(TILE_SIDE, TILE_SIDE, [CELL; 2], landscape(TILE_SIDE).heights().unwrap()).unwrap()
});

/// Writes the four tiles into `folder`, and opens them as one grid.
fn open_mosaic(folder: &tempfile::TempDir) -> Dem {
    for (number, corner) in CORNERS.iter().enumerate() {
        let text = ascii_grid(&TILE.heights().unwrap(), TILE_SIDE as usize, (corner * CELL).into(), CELL);
        std::fs::write(folder.path().join(format!("{number}.asc")), text).unwrap();
    }
    let mosaic = Dem::open(&[folder.path()], &Default::default()).unwrap();
    let layout = mosaic.layout();
    assert_eq!((layout.width, layout.height, layout.cell_size), ((1 << 20) + 1, (1 << 20) + 1, [CELL; 2]));
    mosaic
}

/// Returns the camera that sees the tile at `corner` as `view` sees a tile at the origin.
fn moved_to(corner: DVec2, view: &TestCamera) -> TestCamera {
    let offset = (corner * CELL).extend(0.0);
    TestCamera { eye: view.eye + offset, target: view.target + offset, ..*view }
}

/// Moves the part of the mesh that is on the tile at `corner` to the origin, and asserts that it covers the tile
/// without a crack.
fn check_tile(mesh: &Mesh, corner: DVec2) -> CheckedMesh {
    let in_tile = |[x, y, _]: [f32; 3]| (DVec2::new(x.into(), y.into()) / CELL).round() - corner;
    let is_on_tile = |vertex: &u32| {
        let sample = in_tile(mesh.positions()[*vertex as usize]);
        sample.min_element() >= 0.0 && sample.max_element() < f64::from(TILE_SIDE)
    };
    let positions: Vec<[f32; 3]> =
        mesh.positions().iter().map(|at| (in_tile(*at) * CELL).as_vec2().extend(at[2]).into()).collect();
    let triangles: Vec<_> = mesh.triangles().iter().copied().filter(|it| it.iter().all(is_on_tile)).collect();
    try_check_mesh(&TILE, &positions, &triangles).unwrap_or_else(|fault| panic!("{fault}"))
}

/// Returns a camera that looks at one sample from within about a cell, where rounding the eye matters most.
fn close_view(random: &mut Rng, tile: &Terrain) -> TestCamera {
    let ground = |at: DVec2| at.extend(tile.height_at(at.x, at.y).unwrap().unwrap());
    let sample = DVec2::from([(); 2].map(|()| f64::from(random.u32(2..TILE_SIDE - 2)) * CELL));
    let eye = ground(sample + CELL * (DVec2::new(random.f64(), random.f64()) - 0.5)) + 2.0 * DVec3::Z;
    TestCamera { fov: [5.0, 60.0][random.usize(..2)], ..TestCamera::new(eye.into(), ground(sample).into()) }
}

#[test]
fn no_sample_in_a_far_corner_is_further_off_than_the_tolerance() {
    let (folder, tile) = (tempfile::tempdir().unwrap(), Terrain::new(&TILE).unwrap());
    let mut renderer = renderer(&open_mosaic(&folder), "screen");
    for corner in CORNERS {
        let (random, mut worst_share) = (&mut Rng::with_seed(1), 0.0f64);
        let mut views = awkward_views(random, &tile, 1.0);
        // The last of them looks away from the tile.
        views.pop();
        views.extend((0..24).map(|_| close_view(random, &tile)));
        for (view, tolerance) in views.iter().zip([1.0, 6.0, 30.0].into_iter().cycle()) {
            let (mesh, report) = renderer.mesh(&moved_to(corner, view).camera(), &with_tolerance(tolerance)).unwrap();
            let share = check_tile(&mesh, corner).pixel_error(view, 1.0) / f64::from(tolerance);
            assert!(share <= 1.001 && report.tolerance_met(), "{corner}, {view:?}: {share}, {report:?}");
            worst_share = worst_share.max(share);
        }
        assert!(worst_share > 0.8, "{corner}: the bound is needlessly loose: {worst_share}");
    }
}

/// The bound holds on the screen only if the vertex shader, too, puts the vertices where they belong.
#[test]
fn a_far_corner_is_drawn_on_the_same_pixels_as_the_origin() {
    let (folder, tile) = (tempfile::tempdir().unwrap(), Terrain::new(&TILE).unwrap());
    let mut renderer = renderer(&open_mosaic(&folder), "screen");
    // In a far corner, rounding to `f32` would move either coordinate by almost a metre.
    let (x, y) = (1461.2, 1619.2);
    let eye = [x, y, tile.height_at(x, y).unwrap().unwrap() + 2.0];
    let mut views_with_silhouette = 0;
    for [east, north] in [[1.0, 0.3], [-0.3, 1.0], [-1.0, -0.3], [0.3, -1.0]] {
        let view = TestCamera::new(eye, [x + east, y + north, eye[2]]);
        let [origin, far @ ..] = CORNERS.map(|corner| {
            let (picture, _) = renderer.picture(&moved_to(corner, &view).camera(), &with_tolerance(0.0)).unwrap();
            picture.rgba.chunks(4).map(|pixel| pixel[3] > 127).collect::<Vec<_>>()
        });
        views_with_silhouette += usize::from(origin.contains(&true) && origin.contains(&false));
        for is_ground in far {
            let different = is_ground.iter().zip(&origin).filter(|(far, origin)| far != origin).count();
            assert!(different <= 3, "{view:?}: {different} pixels differ");
        }
    }
    assert!(views_with_silhouette > 1, "{views_with_silhouette}");
}
