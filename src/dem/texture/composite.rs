//! Resamples several layers of a texture onto one image that covers the terrain.

use std::collections::BTreeSet;

use glam::{DVec2, I64Vec2};
use rayon::prelude::*;

use super::colors::Tone;
use super::mapping::Mapping;
use super::pixels::Pixels;
use super::placement::Layer;
use super::scratch::{ScratchImage, ScratchSpace};
use super::warp::Warped;
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::{Layout, Window, workload};

/// The side, in pixels, of the block of the output image that one parallel job resamples.
const BLOCK_SIDE: u32 = 256;

/// Resamples the layers into one image of `size` pixels that covers the terrain. Earlier layers lie on top of later
/// ones. Only one layer is decoded at a time.
pub(super) fn composite(
    layers: &[Layer],
    size: [u32; 2],
    layout: &Layout,
    tone: Tone,
    space: ScratchSpace<'_>,
    context: &ReadContext,
) -> Result<ScratchImage> {
    let [width, height] = size;
    let enlargement = |layer: &Layer| (DVec2::from(size.map(f64::from)) / layer.native_size).element_product();
    let pixels = layers.iter().map(|layer| layer.window.len() as f64 * enlargement(layer)).sum::<f64>() as u64;
    let pixels = pixels.min(u64::from(width) * u64::from(height));
    let description = format!("at the resolution of its finest tile, the texture has {width}x{height} pixels");
    let files = layers.iter().flat_map(|layer| &layer.source.tiles).map(|(input, _)| input);
    workload::check(&layers[0].source.path, &description, pixels, files, context)?;

    let (image, silent) = (ScratchImage::new(size, space.storage_for(pixels)?), context.without_progress());
    for (index, Layer { source, window, .. }) in layers.iter().enumerate() {
        context.options.progress.report("Reading the texture", index as u64, layers.len() as u64);
        let Some(decoded) = source.decode(*window, I64Vec2::ZERO, source.size, tone, space, &silent)? else { continue };
        let warped = Warped::with_size(Box::new(decoded), Mapping::new(source, layout)?, size);
        let blocks: BTreeSet<_> = warped.coverage().into_iter().flat_map(|it| it.blocks([BLOCK_SIDE; 2])).collect();
        blocks.into_par_iter().try_for_each(|block| {
            let window = Window::of_block(block, [BLOCK_SIDE; 2], size);
            image.write_under(window, &warped.read(window)?)
        })?;
    }
    Ok(image)
}
