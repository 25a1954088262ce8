//! Generates an endless procedural landscape, any part of which can be computed on its own.
//!
//! The landscape is built in levels, from coarse to fine. Each level upsamples the coarser level by 2, warps it, adds
//! noise, and erodes valleys where water would collect.
//!
//! Every stage reads only a few neighbours of each sample. A part therefore needs only a small margin, and a sample has
//! the same height in every window that contains it. All arithmetic is exactly rounded IEEE, so the result is the same
//! on every platform.

use std::f32::consts::FRAC_1_SQRT_2;

/// The index of the coarsest level. Level n has a sample every 2^n cells.
pub const COARSEST_LEVEL: usize = 9;

/// The amplitude of the noise that each level adds in the mountains.
const NOISE_METERS: [f32; COARSEST_LEVEL] = [0.0, 2.0, 4.5, 10.0, 24.0, 70.0, 190.0, 330.0, 350.0];
/// The number of iterations of flow accumulation in each level. Water moves by one sample in each iteration.
const FLOW_ITERATIONS: [usize; COARSEST_LEVEL] = [0, 2, 4, 6, 6, 8, 6, 4, 0];
/// The rate at which valleys deepen with their accumulated flow.
const EROSION_RATE: f32 = 0.115;

/// The constant part of the random weights that choose a stream's direction. With a lower value, streams wander more.
const STRAIGHTNESS: f32 = 3.0;
/// The finest level that is warped. Finer levels have too many samples to warp quickly.
const FINEST_WARPED_LEVEL: usize = 3;
/// The largest displacement of the domain warp, in samples.
const MAX_WARP_SAMPLES: usize = 2;

const NEIGHBORS: [[i32; 2]; 8] = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1]];

/// A rectangle of one level's samples.
struct Patch {
    corner: [i32; 2],
    width: usize,
    heights: Vec<f32>,
}

/// Fills `heights` with the samples of level `index` that start at `corner`, in rows of `width` samples. Level 0 is the
/// finest, and each coarser level has less detail. The heights are whole metres from 0 to 9000.
pub fn generate(seed: u64, index: usize, corner: [u32; 2], width: usize, heights: &mut [f32]) {
    if heights.is_empty() {
        return;
    }
    let seed = hash(hash(seed as u32) ^ (seed >> 32) as u32);
    let patch = level(seed, index, corner.map(|at| at as i32), [width, heights.len() / width]);
    for (target, height) in heights.iter_mut().zip(patch.heights) {
        // Adding and subtracting 2^23 rounds to a whole number.
        *target = (flatten_lowlands(height).min(9000.0) + 8_388_608.0) - 8_388_608.0;
    }
}

/// Remaps a height so that low ground is flattened into plains, while mountains keep their shape.
fn flatten_lowlands(height: f32) -> f32 {
    150.0 + 0.38 * (height + (height * height + 90_000.0).sqrt())
}

fn hash(mut bits: u32) -> u32 {
    bits = (bits ^ (bits >> 16)).wrapping_mul(0x85eb_ca6b);
    bits = (bits ^ (bits >> 13)).wrapping_mul(0xc2b2_ae35);
    bits ^ (bits >> 16)
}

/// Returns 32 random bits for each of `count` samples of row `y`, starting at column `x`.
fn random_bits(seed: u32, [x, y]: [i32; 2], count: usize) -> impl Iterator<Item = u32> {
    let first = hash(seed ^ hash(y as u32)).wrapping_add(x as u32);
    (0..count as u32).map(move |offset| hash(first.wrapping_add(offset)))
}

impl Patch {
    /// Adds noise to each height. The noise ranges from -1 to 1, and is multiplied by `amplitude(height)`.
    fn add_noise(&mut self, seed: u32, amplitude: impl Fn(f32) -> f32) {
        for (row, y) in self.heights.chunks_exact_mut(self.width).zip(self.corner[1]..) {
            for (height, bits) in row.iter_mut().zip(random_bits(seed, [self.corner[0], y], self.width)) {
                *height += amplitude(*height) * (bits as i32 as f32 / 2_147_483_648.0);
            }
        }
    }

    /// Returns a patch of the next finer level, computed from this patch by cubic interpolation.
    fn upsampled(&self, corner: [i32; 2], [width, height]: [usize; 2]) -> Self {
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

    /// Routes water by the D8 method. Returns the index offset from each sample to its *receiver*, which is the
    /// neighbour that it drains to, or 0 for a pit. The steepest descent is the likeliest choice, but random weights
    /// keep streams from running along the grid's axes.
    fn receivers(&self, seed: u32) -> Vec<i32> {
        let (width, count) = (self.width, self.heights.len());
        let inner = width + 1..count - width - 1;
        let rows = (self.corner[1]..).take(count / width).map(|y| random_bits(seed, [self.corner[0], y], width));
        let mut random = Vec::with_capacity(count);
        rows.for_each(|row| random.extend(row));
        let (mut best, mut receivers) = (vec![0.0f32; inner.len()], vec![0; count]);
        for (index, [dx, dy]) in NEIGHBORS.into_iter().enumerate() {
            let (offset, per_length) = (dy * width as i32 + dx, if dx * dy == 0 { 1.0 } else { FRAC_1_SQRT_2 });
            let neighbors = &self.heights[inner.start.wrapping_add_signed(offset as isize)..];
            let drops = self.heights[inner.clone()].iter().zip(neighbors).map(|(here, there)| here - there);
            let choices = best.iter_mut().zip(&mut receivers[inner.clone()]);
            for ((best, receiver), (drop, random)) in choices.zip(drops.zip(&random[inner.clone()])) {
                let score = drop * per_length * (STRAIGHTNESS + (random >> (4 * index) & 15) as f32);
                *receiver = if score > *best { offset } else { *receiver };
                *best = if score > *best { score } else { *best };
            }
        }
        receivers
    }

    /// Lowers each sample towards its receiver. The more water reaches a sample from within `iterations` samples
    /// upstream, the more the sample is lowered. The outer `iterations * 3 / 2 + 1` rows and columns become invalid.
    fn erode(&mut self, seed: u32, iterations: usize) {
        let receivers = self.receivers(seed);
        let receiver = |at: usize| at.wrapping_add_signed(receivers[at] as isize);
        let (mut flow, mut next_flow) = (vec![1u16; receivers.len()], vec![1u16; receivers.len()]);
        for _ in 0..iterations {
            next_flow.fill(1);
            flow.iter().enumerate().for_each(|(at, flow)| next_flow[receiver(at)] += flow);
            std::mem::swap(&mut flow, &mut next_flow);
        }
        let erosion: Vec<f32> = flow.iter().map(|flow| (EROSION_RATE * f32::from(flow - 1).sqrt()).min(0.8)).collect();
        for _ in 0..iterations / 2 {
            let lowered = |(at, (height, erosion)): (usize, (&f32, &f32))| {
                height + erosion * (self.heights[receiver(at)] - height)
            };
            self.heights = self.heights.iter().zip(&erosion).enumerate().map(lowered).collect();
        }
    }

    /// Displaces the samples by smooth noise (domain warping), so that ridges bend. The outer `MAX_WARP_SAMPLES` rows
    /// and columns become invalid.
    fn warp(&mut self, seed: u32) {
        let size = [self.width, self.heights.len() / self.width];
        let [east, south] = [seed, !seed].map(|seed| smooth_noise(hash(seed), 2, self.corner, size).heights);
        let moved = |at: usize| {
            // The displacements are shifted to be positive, so that casting them to integers rounds down.
            let [x, y] = [east[at], south[at]]
                .map(|displacement| (0.9 * displacement).clamp(-1.99, 1.99) + MAX_WARP_SAMPLES as f32);
            let first = (at + y as usize * self.width + x as usize).wrapping_sub(MAX_WARP_SAMPLES * (self.width + 1));
            let height = |offset: usize| self.heights.get(first.wrapping_add(offset)).copied().unwrap_or(0.0);
            let along = |row: usize| height(row) + (height(row + 1) - height(row)) * (x - x as u8 as f32);
            along(0) + (along(self.width) - along(0)) * (y - y as u8 as f32)
        };
        self.heights = (0..self.heights.len()).map(moved).collect();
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

/// Returns the corner and size of the patch of the next coarser level that is needed to interpolate the given patch.
fn support(corner: [i32; 2], size: [usize; 2]) -> ([i32; 2], [usize; 2]) {
    (corner.map(|at| (at >> 1) - 1), size.map(|side| side / 2 + 4))
}

/// Returns a patch of smooth noise from about -1 to 1, with an independent random value every 2^`doublings` samples.
fn smooth_noise(seed: u32, doublings: u32, corner: [i32; 2], size: [usize; 2]) -> Patch {
    if doublings > 0 {
        let (coarse_corner, coarse_size) = support(corner, size);
        return smooth_noise(seed, doublings - 1, coarse_corner, coarse_size).upsampled(corner, size);
    }
    let mut patch = Patch { corner, width: size[0], heights: vec![0.0; size[0] * size[1]] };
    patch.add_noise(seed, |_| 1.0);
    patch
}

/// Generates a patch of `size` samples, starting at `corner`, in the level that has a sample every 2^`index` cells.
fn level(seed: u32, index: usize, corner: [i32; 2], size: [usize; 2]) -> Patch {
    let level_seed = hash(seed.wrapping_add(index as u32));
    if index == COARSEST_LEVEL {
        let mut patch = smooth_noise(level_seed, 0, corner, size);
        patch.heights.iter_mut().for_each(|height| *height = 1100.0 + 1700.0 * *height);
        // Put a mountain at the origin, so that the smallest terrain has relief too.
        if let [Ok(x), Ok(y)] = corner.map(|at| usize::try_from(-at))
            && x < size[0]
            && y < size[1]
        {
            patch.heights[y * size[0] + x] = 2200.0;
        }
        return patch;
    }
    let (iterations, is_warped) = (FLOW_ITERATIONS[index], index >= FINEST_WARPED_LEVEL);
    let margin =
        if iterations == 0 { 0 } else { iterations * 3 / 2 + 1 } + if is_warped { MAX_WARP_SAMPLES } else { 0 };
    let (corner, size) = (corner.map(|at| at - margin as i32), size.map(|side| side + 2 * margin));
    let (coarse_corner, coarse_size) = support(corner, size);
    let mut patch = level(seed, index + 1, coarse_corner, coarse_size).upsampled(corner, size);
    if is_warped {
        patch.warp(level_seed);
    }
    if NOISE_METERS[index] > 0.0 {
        patch.add_noise(level_seed, |height| NOISE_METERS[index] * (0.4 + height / 2000.0).clamp(0.4, 1.2));
    }
    if iterations > 0 {
        patch.erode(!level_seed, iterations);
    }
    patch.without_margin(margin)
}
