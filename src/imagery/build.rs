//! Cuts an image into the pages of a mip pyramid, one level at a time, on all cores and in bounded memory.

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec4;
use rayon::prelude::*;

use super::{IMAGE_BORDER, IMAGE_PAGE_PIXELS, ImageHeader, ImagePage};
use crate::dem::{DrapedImage, Pixels, Rgba, ScratchImage, ScratchSpace, Window};
use crate::quadtree::PageId;
use crate::{Progress, Result, srgb};

/// A callback that receives each finished page. It may be called from any thread.
pub(crate) type Sink<'a> = dyn Fn(PageId, &ImagePage) -> Result<()> + Sync + 'a;

/// Builds the pyramid of an image, passes its pages to `sink`, and returns its header. Fully transparent pages without
/// children are left out, except for the root. All pages of one mip level come before any page of the next coarser
/// level.
pub(crate) fn build(
    image: &DrapedImage,
    space: ScratchSpace<'_>,
    progress: &Progress,
    sink: &Sink<'_>,
) -> Result<ImageHeader> {
    let mut header = ImageHeader::of(image);
    let (mut reduced, mut finer, root) = (None::<ScratchImage>, HashSet::new(), header.root_page());
    let (done, mut estimated_pages) = (AtomicU64::new(0), None);
    for mip_level in 0..=root.mip_level {
        let level: &dyn Pixels = reduced.as_ref().map_or(&*image.pixels, |reduced| reduced);
        let mut candidates = pages_near(level, mip_level);
        candidates.extend(finer.iter().map(|id: &PageId| id.parent()));
        if mip_level == root.mip_level {
            candidates.insert(root);
        }
        let total = *estimated_pages.get_or_insert(candidates.len() as u64 * 4 / 3);
        let coarser_texels = candidates.len() as u64 * u64::from(IMAGE_PAGE_PIXELS / 2).pow(2);
        let coarser = ScratchImage::new(header.size_at(mip_level + 1), space.storage_for(coarser_texels)?);
        let finish = |id: PageId| {
            progress.report("Building the texture", done.fetch_add(1, Ordering::Relaxed), total);
            let children = [0, 1, 2, 3].map(|quadrant| mip_level > 0 && finer.contains(&id.child(quadrant)));
            let window = header.window_of(id);
            let page = ImagePage { size: header.page_size(id), pixels: read_with_border(level, window)?, children };
            if id != root && children == [false; 4] && page.pixels.iter().all(|pixel| pixel[3] == 0) {
                return Ok(None);
            }
            let [width, height] = [window.width, window.height].map(|side| side.div_ceil(2));
            let halved = Window { x: window.x / 2, y: window.y / 2, width, height };
            coarser.write_under(halved, &halve(&page, [width, height]))?;
            sink(id, &page).map(|()| Some(id))
        };
        let finished = candidates.into_iter().par_bridge().map(finish).collect::<Result<Vec<_>>>()?;
        finer = finished.into_iter().flatten().collect();
        header.pages += finer.len() as u64;
        reduced = Some(coarser);
    }
    Ok(header)
}

/// Returns the pages of a mip level that may contain some of the image, even if only in their borders.
fn pages_near(level: &dyn Pixels, mip_level: u32) -> BTreeSet<PageId> {
    let blocks =
        level.coverage().into_iter().flat_map(|window| grown(window, level.size()).blocks([IMAGE_PAGE_PIXELS; 2]));
    blocks.map(|[x, y]| PageId { mip_level, x, y }).collect()
}

/// Returns a window that is widened by a page's border on each side, and clipped to an image of `size` pixels.
fn grown(window: Window, size: [u32; 2]) -> Window {
    let [x, y] = [window.x, window.y].map(|first| first.saturating_sub(IMAGE_BORDER));
    let right = (window.x + window.width + IMAGE_BORDER).min(size[0]);
    let bottom = (window.y + window.height + IMAGE_BORDER).min(size[1]);
    Window { x, y, width: right.saturating_sub(x), height: bottom.saturating_sub(y) }
}

/// Reads the pixels of a window and of the border around it. Beyond the image's edge, the nearest pixel is repeated.
fn read_with_border(level: &dyn Pixels, window: Window) -> Result<Vec<Rgba>> {
    let inside = grown(window, level.size());
    let (read, width) = (level.read(inside)?, (window.width + 2 * IMAGE_BORDER) as usize);
    let missing_left = (IMAGE_BORDER - (window.x - inside.x)) as usize;
    let mut pixels = Vec::with_capacity(width * (window.height + 2 * IMAGE_BORDER) as usize);
    for y in window.y..window.y + window.height + 2 * IMAGE_BORDER {
        let y = y.saturating_sub(IMAGE_BORDER).min(inside.y + inside.height - 1) - inside.y;
        let (row, start) = (&read[(y * inside.width) as usize..][..inside.width as usize], pixels.len());
        pixels.resize(start + missing_left, row[0]);
        pixels.extend_from_slice(row);
        pixels.resize(start + width, row[row.len() - 1]);
    }
    Ok(pixels)
}

/// Downsamples a page, without its border, to `width` × `height` texels. Each is the mean of 2 × 2 texels of the page.
fn halve(page: &ImagePage, [width, height]: [u32; 2]) -> Vec<Rgba> {
    let row = |y: u32| {
        let start = ((IMAGE_BORDER + y) * page.size[0] + IMAGE_BORDER) as usize;
        page.pixels[start..][..2 * width as usize].as_chunks::<2>().0
    };
    let mut means = Vec::with_capacity((width * height) as usize);
    for y in 0..height {
        means.extend(row(2 * y).iter().zip(row(2 * y + 1)).map(|(&[a, b], &[c, d])| mean([a, b, c, d])));
    }
    means
}

/// Returns the mean of four colours, weighted by their alpha. It is computed in linear light, because the mean of sRGB
/// bytes would be too dark.
fn mean(pixels: [Rgba; 4]) -> Rgba {
    let weighted = |[red, green, blue, alpha]: Rgba| {
        Vec4::new(srgb::decode(red), srgb::decode(green), srgb::decode(blue), 1.0) * f32::from(alpha)
    };
    let sum: Vec4 = pixels.into_iter().map(weighted).sum();
    let [red, green, blue] = (sum.truncate() / sum.w.max(1.0)).to_array().map(srgb::encode);
    [red, green, blue, (0.25 * sum.w + 0.5) as u8]
}
