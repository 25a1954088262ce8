//! Measures the largest vertical distance between a node's triangles and the samples under them.

use glam::Vec4;

use crate::quadtree::finest::{fast_max, fast_max4};
use crate::quadtree::pattern::{EAST, WEST};
use crate::quadtree::tree::{CENTER, EDGE_ENDS, twice_area};
use crate::quadtree::{APRON, Node, PAGE_CELLS, PAGE_SIDE, Tree};

/// The errors of a node's own triangles, before nesting, in the source's units. A sample without data adds no error,
/// and a triangle with such a sample as a corner has an error of 0.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct TriangleErrors {
    /// For each side, the error of the triangle that the side's midpoint splits. That triangle is a quarter of the
    /// node.
    pub midpoints: [f32; 4],
    /// The error of the two triangles that the centre splits, which are the node's halves.
    pub center: f32,
}

impl TriangleErrors {
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        let midpoints = std::array::from_fn(|side| fast_max(self.midpoints[side], other.midpoints[side]));
        Self { midpoints, center: fast_max(self.center, other.center) }
    }
}

/// The heights of one page of mip level 0, against which triangles are measured.
pub(super) struct Samples<'a> {
    /// The grid's column and row of the page's north-west sample.
    pub origin: [u32; 2],
    pub values: &'a [f32],
}

impl Samples<'_> {
    /// Returns the page's heights, from the sample in the grid's column `x` and row `y` onwards.
    #[inline(always)]
    fn starting_at(&self, x: u32, y: u32) -> &[f32] {
        &self.values[((y - self.origin[1] + APRON) * PAGE_SIDE + x - self.origin[0] + APRON) as usize..]
    }
}

/// Measures the errors of a node's triangles, as far as they lie over `samples`. `value` returns the height of each of
/// the node's local vertices.
#[inline(always)]
pub(super) fn measure_node(
    tree: Tree,
    node: Node,
    value: impl Fn([u32; 2]) -> f32,
    samples: &Samples<'_>,
) -> TriangleErrors {
    let side = 2 * tree.half_side(node.level);
    let [_, _, south, east] = tree.on_border(node);
    if side <= PAGE_CELLS && !south && !east {
        let corners = [[0, 0], [2, 0], [0, 2], [2, 2], CENTER].map(value);
        let values = samples.starting_at(node.coords[0] * side, node.coords[1] * side);
        let from_north_west = node.diagonal()[0] == [0, 0];
        // Passing the two commonest sizes as constants lets the compiler unroll their loops.
        return match side {
            4 => measure_square(4, corners, from_north_west, values),
            8 => measure_square(8, corners, from_north_west, values),
            _ => measure_square(side as usize, corners, from_north_west, values),
        };
    }
    let over = |local_vertices: [[u32; 2]; 3]| {
        measure_triangle(
            local_vertices.map(|local_vertex| tree.sample(node, local_vertex)),
            local_vertices.map(&value),
            samples,
        )
    };
    let midpoints = EDGE_ENDS.map(|[from, to]| over([from, to, CENTER]));
    let [from, to] = node.diagonal();
    TriangleErrors { midpoints, center: over([from, to, [from[0], to[1]]]).max(over([from, to, [to[0], from[1]]])) }
}

/// Measures a node of `side` cells that lies wholly in one page and is not clamped. This is the fast path, which
/// handles four samples at a time. `from_north_west` says whether the node's diagonal starts at its north-west corner.
///
/// The node's last column and row of samples are skipped, because its east and south neighbours measure them as their
/// first. No error is lost: this node shares the midpoints of those sides with the neighbours, and nesting raises its
/// centre's error to that of its midpoints.
#[inline(always)]
fn measure_square(
    side: usize,
    [nw, ne, sw, se, center]: [f32; 5],
    from_north_west: bool,
    values: &[f32],
) -> TriangleErrors {
    // u and v run from -1 to 1 across the node, eastwards and southwards. For the node's halves, heights are relative
    // to the middle of the diagonal. For its quarters, they are relative to the centre. `rises` has, for each side, the
    // mean height of the side's two corners minus the height of the centre.
    let step = 2.0 / side as f32;
    let (u_slopes, v_slopes) = ([0.5 * (ne - nw), 0.5 * (se - sw)], [0.5 * (sw - nw), 0.5 * (se - ne)]);
    let rises = [nw + ne, nw + sw, sw + se, ne + se].map(|ends| 0.5 * ends - center);
    let on_diagonal = 0.5 * if from_north_west { nw + se } else { ne + sw };
    let (upper_v_slope, lower_v_slope) =
        if from_north_west { (v_slopes[1], v_slopes[0]) } else { (v_slopes[0], v_slopes[1]) };

    let (mut midpoint_errors, mut center_error) = ([Vec4::ZERO; 4], Vec4::ZERO);
    for x in (0..side).step_by(4) {
        let u = (Vec4::new(0.0, 1.0, 2.0, 3.0) + x as f32) * step - 1.0;
        let in_west = u.cmplt(Vec4::ZERO);
        let either = |west: f32, east: f32| Vec4::select(in_west, Vec4::splat(west), Vec4::splat(east));
        let (across, west_east, west_east_slope) =
            (u.abs(), u.abs() * either(rises[WEST], rises[EAST]), either(v_slopes[0], v_slopes[1]));
        let diagonal_v = if from_north_west { u } else { -u };
        let (upper, lower) = (u * u_slopes[0], u * u_slopes[1]);
        let mut west_east_error = Vec4::ZERO;
        for (half, along) in [upper, lower].into_iter().enumerate() {
            for y in half * side / 2..(half + 1) * side / 2 {
                let v = Vec4::splat(y as f32 * step - 1.0);
                let z = Vec4::from_slice(&values[y * PAGE_SIDE as usize + x..]);
                let only = |mask, error: Vec4| Vec4::select(mask, error.abs(), Vec4::ZERO);

                // The north and south quarters are where |u| <= |v|, and the other two where |u| >= |v|.
                let above_center = z - center;
                let quarter = only(across.cmple(v.abs()), above_center - along - v.abs() * rises[2 * half]);
                midpoint_errors[2 * half] = fast_max4(midpoint_errors[2 * half], quarter);
                west_east_error = fast_max4(
                    west_east_error,
                    only(across.cmpge(v.abs()), above_center - west_east - v * west_east_slope),
                );

                let plane = Vec4::select(v.cmple(diagonal_v), upper + v * upper_v_slope, lower + v * lower_v_slope);
                center_error = fast_max4(center_error, (z - on_diagonal - plane).abs());
            }
        }
        midpoint_errors[WEST] = midpoint_errors[WEST].max(Vec4::select(in_west, west_east_error, Vec4::ZERO));
        midpoint_errors[EAST] = midpoint_errors[EAST].max(Vec4::select(in_west, Vec4::ZERO, west_east_error));
    }
    TriangleErrors { midpoints: midpoint_errors.map(Vec4::max_element), center: center_error.max_element() }
}

/// Returns the largest vertical distance between a triangle and those of `samples` that are under it or on its edges.
/// This is the general path, which handles any triangle, row by row.
fn measure_triangle(mut corners: [[u32; 2]; 3], mut heights: [f32; 3], samples: &Samples<'_>) -> f32 {
    if twice_area(corners) < 0 {
        corners.swap(0, 1);
        heights.swap(0, 1);
    }
    let area = twice_area(corners) as f64;
    let span = |axis: usize| {
        let [a, b, c] = corners.map(|corner| corner[axis]);
        (a.min(b).min(c).max(samples.origin[axis]), a.max(b).max(c).min(samples.origin[axis] + PAGE_CELLS))
    };
    let ((left, right), (top, bottom)) = (span(0), span(1));
    if area == 0.0 || left > right || top > bottom || heights.iter().any(|z| z.is_nan()) {
        return 0.0;
    }
    // Test each row only against the edges that cross the page, which few edges of a large triangle do. For any other
    // edge, the page lies wholly on its inner side, or wholly outside the triangle.
    let box_corners = [[left, top], [right, top], [left, bottom], [right, bottom]];
    let mut crossing_edges = Vec::new();
    for (from, to) in [0, 1, 2].map(|at| (corners[at], corners[(at + 1) % 3])) {
        match box_corners.iter().filter(|corner| twice_area([from, to, **corner]) >= 0).count() {
            0 => return 0.0,
            4 => {}
            _ => crossing_edges.push((from.map(f64::from), to.map(f64::from))),
        }
    }
    let [a, b, c] = corners.map(|corner| corner.map(f64::from));
    let [za, zb, zc] = heights.map(f64::from);
    let x_slope = ((b[1] - a[1]) * (zc - za) - (c[1] - a[1]) * (zb - za)) / area;
    let y_slope = ((c[0] - a[0]) * (zb - za) - (b[0] - a[0]) * (zc - za)) / area;
    let mut ramp = [0.0f32; PAGE_CELLS as usize + 1];
    let ramp = &mut ramp[..=(right - left) as usize];
    ramp.iter_mut().enumerate().for_each(|(x, rise)| *rise = (x as f64 * x_slope) as f32);

    // Keep one maximum for each column, so that the inner loop vectorises.
    let mut max_errors = [0.0f32; PAGE_CELLS as usize + 1];
    for y in top..=bottom {
        let (mut first, mut last) = (f64::from(left), f64::from(right));
        for (from, to) in &crossing_edges {
            // Multiplying before dividing keeps the product exact, so an edge that passes through a sample yields
            // exactly that sample's column.
            let crossing = || from[0] + (to[0] - from[0]) * (f64::from(y) - from[1]) / (to[1] - from[1]);
            if to[1] > from[1] {
                first = first.max(crossing());
            } else if to[1] < from[1] {
                last = last.min(crossing());
            }
        }
        if first > last {
            continue;
        }
        let columns = (first as u32 + u32::from(f64::from(first as u32) < first) - left) as usize
            ..(last as u32 + 1 - left) as usize;
        let base = (za + (f64::from(left) - a[0]) * x_slope + (f64::from(y) - a[1]) * y_slope) as f32;
        let row = &samples.starting_at(left, y)[columns.clone()];
        for ((max_error, z), rise) in max_errors[columns.clone()].iter_mut().zip(row).zip(&ramp[columns]) {
            *max_error = fast_max(*max_error, (z - base - rise).abs());
        }
    }
    max_errors[..ramp.len()].iter().copied().fold(0.0, fast_max)
}
