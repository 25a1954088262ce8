//! The largest vertical distance between a node's triangles and the samples under them.

use glam::Vec4;

use crate::quadtree::finest::{larger, larger4};
use crate::quadtree::tree::{CENTER, ENDS, twice_area};
use crate::quadtree::{APRON, Node, PAGE_CELLS, PAGE_SIDE, Tree};

/// By side, the deviation from the triangle that its midpoint splits, and last, from the two
/// triangles that the centre splits. Samples without data, and triangles with such a corner, count as 0.
pub(super) type Deviations = [f32; 5];

/// The values of a finest page.
pub(super) struct Samples<'a> {
    /// The grid's column and row of the page's north-west sample.
    pub origin: [u32; 2],
    pub values: &'a [f32],
}

impl Samples<'_> {
    /// The values from the grid's sample in column `x` and row `y` on.
    #[inline(always)]
    fn from(&self, x: u32, y: u32) -> &[f32] {
        &self.values[((y - self.origin[1] + APRON) * PAGE_SIDE + x - self.origin[0] + APRON) as usize..]
    }
}

/// Measures the part of a node that lies in the page. `value` gives the node's heights by spot.
#[inline(always)]
pub(super) fn measure(tree: Tree, node: Node, value: impl Fn([u32; 2]) -> f32, samples: &Samples<'_>) -> Deviations {
    let side = 2 * tree.half_side(node.level);
    let [_, _, south, east] = tree.borders(node);
    if side <= PAGE_CELLS && !south && !east {
        let corners = [[0, 0], [2, 0], [0, 2], [2, 2], CENTER].map(value);
        let values = samples.from(node.cell[0] * side, node.cell[1] * side);
        let falling = node.diagonal()[0] == [0, 0];
        // With the side a constant, the compiler unrolls the two commonest sizes.
        return match side {
            4 => square(4, corners, falling, values),
            8 => square(8, corners, falling, values),
            _ => square(side as usize, corners, falling, values),
        };
    }
    let over = |local_vertices: [[u32; 2]; 3]| {
        triangle(
            local_vertices.map(|local_vertex| tree.sample(node, local_vertex)),
            local_vertices.map(&value),
            samples,
        )
    };
    let [north, west, south, east] = ENDS.map(|[from, to]| over([from, to, CENTER]));
    let [from, to] = node.diagonal();
    [north, west, south, east, over([from, to, [from[0], to[1]]]).max(over([from, to, [to[0], from[1]]]))]
}

/// Measures a whole, unclamped node, four samples at a time.
///
/// It leaves out the last column and row. They are the first of the neighbours, which share those
/// edges' midpoints, and the centre takes on the midpoints' errors.
#[inline(always)]
fn square(side: usize, [nw, ne, sw, se, center]: [f32; 5], falling: bool, values: &[f32]) -> Deviations {
    // u and v run from -1 to 1, east and south. Heights count from the north-west corner in the
    // halves, and from the centre in the quarters.
    let step = 2.0 / side as f32;
    let (u_slopes, v_slopes) = ([0.5 * (ne - nw), 0.5 * (se - sw)], [0.5 * (sw - nw), 0.5 * (se - ne)]);
    let rises = [nw + ne, nw + sw, sw + se, ne + se].map(|ends| 0.5 * ends - center);
    let on_diagonal = 0.5 * if falling { nw + se } else { ne + sw };
    let (upper_v_slope, lower_v_slope) = if falling { (v_slopes[1], v_slopes[0]) } else { (v_slopes[0], v_slopes[1]) };

    let mut most = [Vec4::ZERO; 5];
    for x in (0..side).step_by(4) {
        let u = (Vec4::new(0.0, 1.0, 2.0, 3.0) + x as f32) * step - 1.0;
        let in_west = u.cmplt(Vec4::ZERO);
        let either = |west: f32, east: f32| Vec4::select(in_west, Vec4::splat(west), Vec4::splat(east));
        let (across, beside, beside_slope) =
            (u.abs(), u.abs() * either(rises[1], rises[3]), either(v_slopes[0], v_slopes[1]));
        let diagonal_v = if falling { u } else { -u };
        let (upper, lower) = (u * u_slopes[0], u * u_slopes[1]);
        let mut most_beside = Vec4::ZERO;
        for (half, along) in [upper, lower].into_iter().enumerate() {
            for y in half * side / 2..(half + 1) * side / 2 {
                let v = Vec4::splat(y as f32 * step - 1.0);
                let z = Vec4::from_slice(&values[y * PAGE_SIDE as usize + x..]);
                let only = |mask, deviation: Vec4| Vec4::select(mask, deviation.abs(), Vec4::ZERO);

                let above_center = z - center;
                let quarter = only(across.cmple(v.abs()), above_center - along - v.abs() * rises[2 * half]);
                most[2 * half] = larger4(most[2 * half], quarter);
                most_beside =
                    larger4(most_beside, only(across.cmpge(v.abs()), above_center - beside - v * beside_slope));

                let plane = Vec4::select(v.cmple(diagonal_v), upper + v * upper_v_slope, lower + v * lower_v_slope);
                most[4] = larger4(most[4], (z - on_diagonal - plane).abs());
            }
        }
        most[1] = most[1].max(Vec4::select(in_west, most_beside, Vec4::ZERO));
        most[3] = most[3].max(Vec4::select(in_west, Vec4::ZERO, most_beside));
    }
    most.map(Vec4::max_element)
}

/// Measures the part of any triangle that lies in the page, row by row, its edges included.
fn triangle(mut corners: [[u32; 2]; 3], mut heights: [f32; 3], samples: &Samples<'_>) -> f32 {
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
    // Most of a large triangle's edges pass the page by: it is then all outside one, or all inside.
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

    let mut most = [0.0f32; PAGE_CELLS as usize + 1];
    for y in top..=bottom {
        let (mut first, mut last) = (f64::from(left), f64::from(right));
        for (from, to) in &crossing_edges {
            // The product is exact, so the crossing is a whole number just where it should be.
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
        let row = &samples.from(left, y)[columns.clone()];
        for ((most, z), rise) in most[columns.clone()].iter_mut().zip(row).zip(&ramp[columns]) {
            *most = larger(*most, (z - base - rise).abs());
        }
    }
    most[..ramp.len()].iter().copied().fold(0.0, larger)
}
