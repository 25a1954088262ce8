//! Writes the list of one bucket, which holds the segments that its pixels must test. `shaders/draw/overlay.wgsl`
//! describes the texels.

use glam::DVec2;

use super::chains::{Chains, Vertex, bounds_of};
use super::{BUCKET_PIXELS, reach_of};
use crate::{OverlayStyle, srgb};

pub(super) type Texel = [u32; 4];

/// The furthest that simplification may move a line, in the smallest pixels that read the bucket.
const MAX_DEVIATION_PIXELS: f64 = 0.125;
/// The length, in texels, beyond which a simplified list is thinned.
const CROWDED_TEXELS: usize = 48;
/// The longest list, in texels. It limits the time that a pixel can take, whatever the shapes are.
const MAX_TEXELS: usize = 2048;

/// A square of the index. Its lengths are in units.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    pub corner: DVec2,
    pub side: f64,
}

impl Bucket {
    /// Returns the width, in units, of the largest pixel that reads this bucket.
    fn pixel_size(self) -> f64 {
        self.side / f64::from(BUCKET_PIXELS)
    }

    /// Returns the parts of the chains that can tint a pixel inside this bucket.
    pub fn clip<'a>(self, chains: &Chains<'a>) -> Chains<'a> {
        chains.clipped([self.corner, self.corner + self.side], |style| reach_of(style) * self.pixel_size())
    }

    /// Appends the bucket's list to `texels`. The list has every segment if `is_exact`, and is otherwise simplified.
    /// Returns false if the list was too long, so that shapes had to be left out that a pixel might have shown.
    pub fn write_list(self, chains: &Chains<'_>, is_exact: bool, texels: &mut Vec<Texel>) -> bool {
        let start = texels.len();
        let (tolerance, limit) =
            if is_exact { (-1.0, MAX_TEXELS) } else { (MAX_DEVIATION_PIXELS * self.pixel_size(), CROWDED_TEXELS) };
        if self.write_groups(chains, tolerance, None, limit, texels) {
            return true;
        }
        texels.truncate(start);
        self.write_groups(chains, tolerance, Some(Coverage::new(self)), MAX_TEXELS, texels) && !is_exact
    }

    /// Appends the chains to `texels`, from the top one down, without the vertices whose weight is at most `tolerance`.
    /// Neighbouring chains of one style form one group. With a `coverage`, segments and small rings are left out if
    /// others hide them. Returns false if it stopped before a chain, because the list would be longer than `limit`.
    fn write_groups(
        self,
        chains: &Chains<'_>,
        tolerance: f64,
        mut coverage: Option<Coverage>,
        limit: usize,
        texels: &mut Vec<Texel>,
    ) -> bool {
        let (end, mut kept, mut closing) = (texels.len() + limit, Vec::<Vertex>::new(), Vec::new());
        for group in chains.chains.chunk_by(|one, next| (one.style, one.is_ring) == (next.style, next.is_ring)).rev() {
            let (style, header) = (group[0].style, texels.len());
            let fill = if group[0].is_ring && group[0].style.fill[3] > 0 { style.fill } else { [0; 4] };
            let (is_filled, mut is_whole) = (fill[3] > 0, true);
            texels.push([0; 4]);
            for chain in group {
                kept.clear();
                kept.extend(chains.vertices_of(chain).iter().filter(|vertex| f64::from(vertex.weight) > tolerance));
                let lengths_before = (texels.len(), closing.len());
                // A filled ring needs all of its segments, so it is kept or left out as a whole.
                if is_filled && coverage.as_mut().is_some_and(|it| it.hides_ring(kept.iter().map(|vertex| vertex.at))) {
                    continue;
                }
                for pair in kept.windows(2) {
                    let [from, to] = [pair[0].at, pair[1].at];
                    let segment = [from.x, from.y, to.x, to.y].map(|units| units.round() as i32 as u32);
                    if pair[0].is_hidden {
                        // The shader counts the crossings of a ray towards the east, so only the eastern border counts.
                        let is_crossed = from.x.min(to.x) > self.corner.x + self.side && segment[1] != segment[3];
                        closing.extend((is_filled && is_crossed).then_some(segment));
                    } else if is_filled || coverage.as_mut().is_none_or(|it| it.add_segment(from, to)) {
                        texels.push(segment);
                    }
                }
                if texels.len() + closing.len() > end {
                    texels.truncate(lengths_before.0);
                    closing.truncate(lengths_before.1);
                    is_whole = false;
                    break;
                }
            }
            let counts = (texels.len() - header - 1) as u32 | (closing.len() as u32) << 16;
            texels[header] = header_of(counts, style, fill);
            texels.append(&mut closing);
            if counts == 0 {
                texels.pop();
            }
            if !is_whole {
                return false;
            }
        }
        true
    }
}

fn header_of(counts: u32, style: &OverlayStyle, fill: [u8; 4]) -> Texel {
    let packed = |[red, green, blue, opacity]: [u8; 4]| {
        let [red, green, blue] = [red, green, blue].map(|byte| (255.0 * srgb::decode(byte).sqrt()).round() as u8);
        u32::from_le_bytes([red, green, blue, opacity])
    };
    [counts, packed(style.stroke), packed(fill), style.stroke_width.to_bits()]
}

/// A coarse picture of the shapes that a crowded bucket has listed so far. It has a bit for each square that is one or
/// two pixels wide on the screen, and covers the bucket and half its side around it.
struct Coverage {
    corner: DVec2,
    square_size: f64,
    rows: [u16; 16],
}

impl Coverage {
    fn new(bucket: Bucket) -> Self {
        Self { corner: bucket.corner - 0.5 * bucket.side, square_size: bucket.side / 8.0, rows: [0; 16] }
    }

    /// Marks the squares along a segment, and returns whether any of them was empty.
    fn add_segment(&mut self, from: DVec2, to: DVec2) -> bool {
        let [from, to] = [from, to].map(|point| (point - self.corner) / self.square_size);
        let (steps, before) = ((to - from).abs().max_element().round().max(1.0), self.rows);
        for step in 0..steps as u32 {
            let square = from.lerp(to, (f64::from(step) + 0.5) / steps).clamp(DVec2::ZERO, DVec2::splat(15.0));
            self.rows[square.y as usize] |= 1 << square.x as u32;
        }
        self.rows != before
    }

    /// Returns whether a ring is no larger than a square, and lies in a square that is not empty. A ring of that size
    /// marks its square.
    fn hides_ring(&mut self, ring: impl Iterator<Item = DVec2>) -> bool {
        let [min, max] = bounds_of(ring);
        (max - min).max_element() <= self.square_size && !self.add_segment(min, max)
    }
}
