//! An endless landscape, of which any part can be made on its own.
//!
//! It is built coarse to fine. Each level doubles the samples of the one above, adds noise, and lets
//! rain cut valleys along its steepest descents. Every step looks only a few samples far, so a part
//! needs only a margin around it, and comes out the same whichever window asks for it. All of it is
//! exactly rounded IEEE arithmetic, so it is the same on every platform.

/// The coarsest level has a sample every 2^TOP cells.
const TOP: usize = 9;

/// By level: the noise in the mountains, in metres.
const NOISE: [f32; TOP] = [0.0, 3.0, 11.0, 26.0, 60.0, 130.0, 260.0, 420.0, 600.0];
/// By level: how many samples far the rain runs.
const RUNOFF: [usize; TOP] = [0, 0, 3, 5, 6, 6, 5, 0, 0];
/// How fast valleys deepen with the rain that they gather.
const EROSION: f32 = 0.22;

/// A rectangle of one level's samples.
struct Patch {
    corner: [i32; 2],
    width: usize,
    heights: Vec<f32>,
}

/// Fills `heights`, which are rows of `width` from `corner`, with whole metres from 0 to 9000.
pub fn generate(seed: u64, corner: [u32; 2], width: usize, heights: &mut [f32]) {
    if heights.is_empty() {
        return;
    }
    let seed = hash(hash(seed as u32) ^ (seed >> 32) as u32);
    let patch = level(seed, 0, corner.map(|at| at as i32), [width, heights.len() / width]);
    for (target, height) in heights.iter_mut().zip(patch.heights) {
        // Adding and taking away 2^23 rounds to a whole number.
        *target = (lowland(height).min(9000.0) + 8_388_608.0) - 8_388_608.0;
    }
}

/// Flattens what is low into plains, and leaves the mountains as they are.
fn lowland(height: f32) -> f32 {
    200.0 + 0.5 * (height + (height * height + 40_000.0).sqrt())
}

fn hash(mut bits: u32) -> u32 {
    bits = (bits ^ (bits >> 16)).wrapping_mul(0x85eb_ca6b);
    bits = (bits ^ (bits >> 13)).wrapping_mul(0xc2b2_ae35);
    bits ^ (bits >> 16)
}

impl Patch {
    /// Adds noise from -1 to 1, times what `amplitude` makes of the height and the place.
    fn roughen(&mut self, seed: u32, amplitude: impl Fn(f32) -> f32) {
        for (row, y) in self.heights.chunks_exact_mut(self.width).zip(self.corner[1]..) {
            let first = hash(seed ^ hash(y as u32)).wrapping_add(self.corner[0] as u32);
            for (x, height) in row.iter_mut().enumerate() {
                *height += amplitude(*height) * (hash(first.wrapping_add(x as u32)) as i32 as f32 / 2_147_483_648.0);
            }
        }
    }

    /// A part of the next finer level, by cubic interpolation.
    fn refined(&self, corner: [i32; 2], [width, height]: [usize; 2]) -> Self {
        let between = |a: f32, b: f32, c: f32, d: f32| 0.5625 * (b + c) - 0.0625 * (a + d);
        let (mut heights, mut coarse) = (Vec::with_capacity(width * height), vec![0.0; self.width]);
        let mut fine = vec![[0.0; 2]; self.width - 3];
        let first = (corner[0] - 2 * (self.corner[0] + 1)) as usize;
        for y in (corner[1]..).take(height) {
            let row =
                |offset: i32| &self.heights[((y >> 1) + offset - self.corner[1]) as usize * self.width..][..self.width];
            if y & 1 == 0 {
                coarse.copy_from_slice(row(0));
            } else {
                let (a, b, c, d) = (row(-1), row(0), row(1), row(2));
                coarse.iter_mut().enumerate().for_each(|(x, height)| *height = between(a[x], b[x], c[x], d[x]));
            }
            fine.iter_mut()
                .zip(coarse.windows(4))
                .for_each(|(pair, at)| *pair = [at[1], between(at[0], at[1], at[2], at[3])]);
            heights.extend_from_slice(&fine.as_flattened()[first..first + width]);
        }
        Self { corner, width, heights }
    }

    /// Lowers each sample towards its steepest neighbour, the further the more rain reaches it within
    /// `steps` samples. The outer `steps + 2` rows and columns come out wrong.
    fn erode(&mut self, steps: usize) {
        let (width, count) = (self.width, self.heights.len());
        let inner = width + 1..count - width - 1;
        let (mut slopes, mut outlets) = (vec![0.0f32; count], vec![0i32; count]);
        for (dx, dy) in [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)] {
            let (offset, per_length) =
                (dy * width as i32 + dx, if dx * dy == 0 { 1.0 } else { std::f32::consts::FRAC_1_SQRT_2 });
            let neighbours = &self.heights[inner.start.wrapping_add_signed(offset as isize)..];
            let heights = self.heights[inner.clone()].iter().zip(neighbours);
            for ((steepest, outlet), (here, there)) in
                slopes[inner.clone()].iter_mut().zip(&mut outlets[inner.clone()]).zip(heights)
            {
                let slope = (here - there) * per_length;
                *outlet = if slope > *steepest { offset } else { *outlet };
                *steepest = if slope > *steepest { slope } else { *steepest };
            }
        }
        let outlet = |at: usize| at.wrapping_add_signed(outlets[at] as isize);
        let (mut rain, mut gathered) = (vec![1u16; count], vec![1u16; count]);
        for _ in 0..steps {
            gathered.fill(1);
            rain.iter().enumerate().for_each(|(at, rain)| gathered[outlet(at)] += rain);
            std::mem::swap(&mut rain, &mut gathered);
        }
        for ((height, slope), rain) in self.heights.iter_mut().zip(slopes).zip(rain) {
            *height -= slope * (EROSION * f32::from(rain - 1).sqrt()).min(1.5);
        }
    }

    fn without_margin(self, margin: usize) -> Self {
        if margin == 0 {
            return self;
        }
        let rows: Vec<_> = self.heights.chunks_exact(self.width).map(|row| &row[margin..self.width - margin]).collect();
        let heights = rows[margin..rows.len() - margin].concat();
        Self { corner: self.corner.map(|at| at + margin as i32), width: self.width - 2 * margin, heights }
    }
}

/// The samples of `size` from `corner`, in the level that has one every 2^`index` cells.
fn level(seed: u32, index: usize, corner: [i32; 2], size: [usize; 2]) -> Patch {
    let level_seed = hash(seed.wrapping_add(index as u32));
    if index == TOP {
        let mut patch = Patch { corner, width: size[0], heights: vec![700.0; size[0] * size[1]] };
        patch.roughen(level_seed, |_| 1500.0);
        // A range at the origin, so that the smallest terrain has relief too.
        if let [Ok(x), Ok(y)] = corner.map(|at| usize::try_from(-at))
            && x < size[0]
            && y < size[1]
        {
            patch.heights[y * size[0] + x] = 1800.0;
        }
        return patch;
    }
    let margin = if RUNOFF[index] == 0 { 0 } else { RUNOFF[index] + 2 };
    let (corner, size) = (corner.map(|at| at - margin as i32), size.map(|side| side + 2 * margin));
    let coarse = level(seed, index + 1, corner.map(|at| (at >> 1) - 1), size.map(|side| side / 2 + 4));
    let mut patch = coarse.refined(corner, size);
    if NOISE[index] > 0.0 {
        patch.roughen(level_seed, |height| NOISE[index] * (0.4 + height / 2000.0).clamp(0.4, 1.2));
    }
    if margin > 0 {
        patch.erode(RUNOFF[index]);
    }
    patch.without_margin(margin)
}
