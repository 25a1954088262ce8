//! Indexes the lines and polygons of overlays, so that `shaders/draw/overlay.wgsl` can draw them while it shades the
//! ground.
//!
//! Nothing is rasterised. A pixel looks up the segments near its own position on the map, and measures its distance to
//! them on the screen. A line therefore lies on whatever mesh is drawn, and keeps its width in pixels.
//!
//! The index is a quadtree over the grid, separate from the terrain's. Its nodes are called *buckets*. A pixel reads
//! the bucket that is at least [`BUCKET_PIXELS`] wide at its distance, so a bucket can list a simplified copy of the
//! shapes that leaves out whatever is too small to see. A bucket with few segments lists them exactly, and has no
//! children.
//!
//! ```text
//!   shapes ─► chains, with a weight for each vertex ─► clipped to each bucket ─► simplified, thinned ─► texels
//!             `chains.rs`                              `index.rs`                `list.rs`
//! ```
//!
//! Positions are integers, called *units*, of which the root bucket has 2^[`OVERLAY_UNIT_BITS`] along a side. They run
//! east and south like the grid's columns and rows, and a cell is a power of two of them wide.

mod chains;
mod index;
mod list;

use glam::DVec2;

use crate::gpu::util::layouts;
use crate::quadtree::Header;
use crate::{Error, GpuTerrain, Overlay, OverlayStyle, Result};
use chains::Chains;

/// The base-2 logarithm of the root bucket's side, in units. The other bits of an `i32` hold the buckets' margins.
pub(super) const OVERLAY_UNIT_BITS: u32 = 28;
/// The smallest width, in pixels, that a bucket has on the screen when a pixel reads it.
pub(super) const BUCKET_PIXELS: u32 = 8;
/// The deepest level whose buckets are all stored in a table, so that a pixel finds them without descending the tree.
pub(super) const BUCKET_TABLE_LEVEL: u32 = 8;
/// The width of the index's texture, in texels.
pub(super) const OVERLAY_COLUMNS: u32 = 4096;

/// Returns the distance in pixels from the middle of a line to the furthest pixel that the line can tint.
fn reach_of(style: &OverlayStyle) -> f64 {
    0.5 * f64::from(style.stroke_width) + 1.0
}

/// The index of a renderer's overlays, on the device.
pub(crate) struct OverlayTexture {
    pub view: wgpu::TextureView,
    /// The base-2 logarithm of the number of units along a side of a cell.
    pub cell_bits: u32,
    /// The largest [reach](reach_of) of any line, in pixels.
    pub reach: f32,
    /// Whether any polygon has an inside to draw.
    pub has_fills: bool,
    /// Whether the index has every shape that can be seen.
    #[cfg_attr(not(feature = "bench"), expect(dead_code, reason = "only the program reads it"))]
    pub is_complete: bool,
}

impl OverlayTexture {
    /// Builds and uploads the index of the overlays. Returns `None` if they have no line and no polygon.
    pub fn new(terrain: &GpuTerrain, overlays: &[Overlay]) -> Result<Option<Self>> {
        let shapes = || overlays.iter().flat_map(|overlay| overlay.shapes.iter());
        let Some(reach) = shapes().map(|shape| reach_of(&shape.style)).reduce(f64::max) else { return Ok(None) };
        let Header { layout, tree, .. } = terrain.header();
        let cell_bits = OVERLAY_UNIT_BITS - tree.levels;
        let north_west = DVec2::new(0.0, layout.extent()[1]);
        let units_per_meter = DVec2::new(1.0, -1.0) * f64::from(1 << cell_bits) / DVec2::from(layout.cell_size);
        let chains = Chains::of_shapes(shapes(), |point| (point - north_west) * units_per_meter);

        let max_rows = terrain.device.limits().max_texture_dimension_2d.min(8192);
        let last_sample = DVec2::from(tree.last.map(|cells| f64::from(cells << cell_bits)));
        let Some((mut texels, is_complete)) = index::build(&chains, last_sample, (max_rows * OVERLAY_COLUMNS) as usize)
        else {
            return Err(Error::Gpu("the overlays have too many segments for the device; simplify them".into()));
        };
        if !is_complete {
            log::warn!("the overlays have thousands of segments in one place, and some are not drawn");
        }
        let rows = texels.len().div_ceil(OVERLAY_COLUMNS as usize);
        texels.resize(rows * OVERLAY_COLUMNS as usize, [0; 4]);
        let [width, height] = [OVERLAY_COLUMNS, rows as u32];
        let view =
            layouts::data_texture(&terrain.device, "overlays", [width, height, 1], wgpu::TextureFormat::Rgba32Uint);
        layouts::write_texels(&terrain.queue, &view, [0; 3], [width, height], bytemuck::cast_slice(&texels));
        let has_fills = shapes().any(|shape| shape.is_polygon && shape.style.fill[3] > 0);
        Ok(Some(Self { view, cell_bits, reach: reach as f32, has_fills, is_complete }))
    }
}
