//! Builds the quadtree of buckets from the top down, as the texels that `shaders/draw/overlay.wgsl` describes.

use glam::DVec2;

use super::chains::Chains;
use super::list::{Bucket, Texel};
use super::{BUCKET_TABLE_LEVEL, OVERLAY_UNIT_BITS};

/// A bucket with at most this many segments has no children.
const MAX_LEAF_SEGMENTS: usize = 8;
/// The base-2 logarithm of the side of the smallest bucket, in units.
const MIN_BUCKET_BITS: u32 = 6;
/// The smallest bucket's side is the lines' total length divided by the number of segments, or by this if it is larger.
const MIN_BUCKETS_ALONG_LINES: usize = 1 << 16;

/// Returns the index in the table of the first bucket of a level.
const fn table_start(level: u32) -> usize {
    (1 << (2 * level)) / 3
}

/// Builds the index of chains on a grid that ends at `last_sample`, in units. Returns its texels and whether they
/// have every shape that can be seen, or `None` if the index needs more than `max_texels`.
pub(super) fn build(chains: &Chains<'_>, last_sample: DVec2, max_texels: usize) -> Option<(Vec<Texel>, bool)> {
    let root = Bucket { corner: DVec2::ZERO, side: f64::from(1 << OVERLAY_UNIT_BITS) };
    let chains = root.clip(chains);
    // Dividing a bucket never separates lines that run together, such as many walks along one path. The size of the
    // buckets is therefore limited, so that their number stays in proportion to the number of segments.
    let (count, length) =
        chains.visible_segments().fold((0, 0.0), |(count, length), [from, to]| (count + 1, length + from.distance(to)));
    let min_side = (length / usize::max(count, MIN_BUCKETS_ALONG_LINES) as f64).max(f64::from(1 << MIN_BUCKET_BITS));
    let texels = vec![[0; 4]; table_start(BUCKET_TABLE_LEVEL + 1)];
    let mut builder = Builder { texels, max_texels, last_sample, min_side, is_complete: true };
    builder.texels[0] = builder.add(root, &chains)?;
    fill_table(&mut builder.texels);
    Some((builder.texels, builder.is_complete))
}

struct Builder {
    texels: Vec<Texel>,
    max_texels: usize,
    last_sample: DVec2,
    /// The side of the smallest bucket that may be made, in units.
    min_side: f64,
    /// Whether every list so far has all the shapes that can be seen in its bucket.
    is_complete: bool,
}

impl Builder {
    /// Adds a bucket's list and all its descendants, and returns the bucket's own texel. `chains` must already be
    /// clipped to the bucket. Returns `None` if the index has grown too large.
    fn add(&mut self, bucket: Bucket, chains: &Chains<'_>) -> Option<Texel> {
        let half = 0.5 * bucket.side;
        let is_leaf = half < self.min_side || chains.visible_segments().nth(MAX_LEAF_SEGMENTS).is_none();
        let start = self.texels.len();
        self.is_complete &= bucket.write_list(chains, is_leaf, &mut self.texels);
        let (end, mut children) = (self.texels.len(), 0);
        if !is_leaf {
            children = end;
            self.texels.extend([[0; 4]; 4]);
            for (quadrant, offset) in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().enumerate() {
                let child = Bucket { corner: bucket.corner + half * offset, side: half };
                let is_on_grid = child.corner.cmple(self.last_sample).all();
                let inside = if is_on_grid { child.clip(chains) } else { Chains::default() };
                self.texels[children + quadrant] = self.add(child, &inside)?;
            }
        }
        let side_bits = (bucket.side as u32).ilog2();
        (self.texels.len() <= self.max_texels).then_some([start as u32, end as u32, children as u32, side_bits])
    }
}

/// Fills the table at the start of the index, whose first texel must be the root. Each place of each level gets a copy
/// of its bucket, or of the leaf that covers it.
fn fill_table(texels: &mut [Texel]) {
    for level in 1..=BUCKET_TABLE_LEVEL {
        for at in 0..1 << (2 * level) {
            let [x, y] = [at % (1 << level), at >> level];
            let parent @ [_, _, children, _] = texels[table_start(level - 1) + ((y / 2) << (level - 1)) + x / 2];
            let quadrant = x % 2 + 2 * (y % 2);
            texels[table_start(level) + at] = if children == 0 { parent } else { texels[children as usize + quadrant] };
        }
    }
}
