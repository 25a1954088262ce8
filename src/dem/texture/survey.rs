//! Chooses the [`Tone`] of a texture by examining a sample of its pixels.
//!
//! Satellite images use only a small part of the range of a 16-bit integer or a float, so their contrast is stretched.
//! Aerial photos often label their near-infrared band as alpha, which would make them half transparent, so such a band
//! is ignored. Both decisions are made once for all files, because separate decisions would make the edges of the tiles
//! visible.

use parking_lot::Mutex;

use super::colors::{ColorModel, Pixel, Tone};
use super::file::ImageReader;
use crate::Result;
use crate::dem::Window;
use crate::dem::bands::Samples;
use crate::dem::context::ReadContext;
use crate::dem::files::Input;

/// The maximum number of files that are examined.
const MAX_FILES: usize = 16;
/// The approximate number of pieces with visible pixels that are examined, over all files.
const MAX_PIECES: usize = 16;
/// The maximum number of pieces of one file that are read in search of pieces with visible pixels.
const MAX_TRIED_PIECES: usize = 256;
/// The approximate number of pixels per piece whose colours are kept for the contrast stretch.
const MAX_KEPT_PIXELS: usize = 1 << 15;
/// The fraction of the values that the contrast stretch clips to black. An equal fraction is clipped to white.
const CLIPPED_SHARE: f64 = 0.02;
/// The values that often fill the margin of an image without being declared as nodata. They are ignored when judging
/// the image's brightness.
const MARGIN_VALUES: [f32; 6] = [0.0, 65_535.0, 32_767.0, -9999.0, -32_767.0, -32_768.0];

/// Chooses a texture's tone by examining the files that [need a survey](ImageReader::needs_survey), and adds notes
/// about the decisions.
pub(super) fn tone(files: &[Input], context: &ReadContext) -> Result<Tone> {
    let (survey, mut has_floats) = (Mutex::new(Survey::default()), false);
    let step = files.len().div_ceil(MAX_FILES).max(1);
    for input in files.iter().step_by(step) {
        let file = ImageReader::open(input, context)?;
        has_floats |= file.header.sample_type.is_float();
        let (size, piece) = (file.header.size, file.piece_size());
        let mut pieces: Vec<_> = Window::whole(size).blocks(piece).collect();
        // Take the pieces in random order, because a regular step could stay in one column, such as an empty margin.
        fastrand::Rng::with_seed(0).shuffle(&mut pieces);
        let mut pieces_to_find = MAX_PIECES.div_ceil(files.len().div_ceil(step));
        for window in pieces.into_iter().take(MAX_TRIED_PIECES).map(|at| Window::of_block(at, piece, size)) {
            let (keep_every, visible_before) = ((window.len() / MAX_KEPT_PIXELS) | 1, survey.lock().visible);
            file.read(window, &|_, samples| {
                survey.lock().add(&file.colors, samples, keep_every);
                Ok(())
            })?;
            pieces_to_find -= usize::from(survey.lock().visible > visible_before);
            if pieces_to_find == 0 {
                break;
            }
        }
    }
    let survey = survey.into_inner();
    let ignores_alpha = survey.alpha.is_other_data();
    if ignores_alpha {
        context.note("the image's alpha band looks like infrared or other data, and not like a mask, so it is ignored");
    }
    Ok(Tone { range: survey.range(has_floats, context), ignores_alpha })
}

/// The statistics that have been collected from the examined pixels.
#[derive(Default)]
struct Survey {
    /// The number of pixels so far that have data and are not transparent.
    visible: usize,
    /// The colours of a subset of the pixels, from the images with more than 8 bits per channel.
    colors: Vec<[f32; 3]>,
    alpha: AlphaStatistics,
}

impl Survey {
    fn add(&mut self, model: &ColorModel, samples: &Samples, keep_every: usize) {
        model.for_each_pixel(samples, |pixel| {
            let Some(pixel) = pixel else { return };
            if pixel.opacity == 0.0 {
                self.alpha.hides_colors |= pixel.rgb != [0.0; 3];
                return;
            }
            if model.is_deep() && self.visible.is_multiple_of(keep_every) {
                let divisor = if model.bands.is_premultiplied { pixel.opacity } else { 1.0 };
                self.colors.push(pixel.rgb.map(|value| value / divisor));
            }
            if model.has_doubtful_alpha() {
                self.alpha.add(pixel, model);
            }
            self.visible += 1;
        });
    }

    /// Returns the values to show as black and as white, and adds a note if the contrast is stretched.
    fn range(&self, has_floats: bool, context: &ReadContext) -> [f32; 2] {
        // An 8-bit value that was widened to 16 bits is a multiple of 257. An image of such values needs no stretch.
        if self.colors.as_flattened().iter().all(|value| (0.0..=65_535.0).contains(value) && value % 257.0 == 0.0) {
            return [0.0, 65_535.0];
        }
        let without =
            |margins: &'static [f32]| self.colors.iter().filter(|rgb| !margins.iter().any(|it| **rgb == [*it; 3]));
        let [black, white] =
            [CLIPPED_SHARE, 1.0 - CLIPPED_SHARE].map(|share| percentile(without(&MARGIN_VALUES), share));
        let Some((mut black, white)) = black.zip(white) else { return [0.0, 65_535.0] };
        // If the darkest of the other values is near 0, pure black is taken as part of the picture and not as an empty
        // margin.
        if black < white / 4.0 {
            black = percentile(without(&MARGIN_VALUES[1..]), CLIPPED_SHARE).unwrap_or(black);
        }
        // An image that fills most of a standard range was made for display, and keeps its colours.
        let usual_whites: &[f32] = if has_floats { &[1.0, 255.0, 65_535.0] } else { &[255.0, 65_535.0] };
        if let Some(usual) = usual_whites.iter().find(|usual| black >= 0.0 && (*usual / 2.0..=**usual).contains(&white))
        {
            return [0.0, *usual];
        }
        let range @ [black, white] =
            if black < white { [black, white] } else { [white.min(0.0), white.abs().max(1e-9)] };
        context.note(format!(
            "the image has more than 8 bits, so its contrast is stretched, with {black} as black and {white} as white"
        ));
        range
    }
}

/// Returns a percentile of all the red, green and blue values together. `below` is the fraction of the values that do
/// not exceed the result.
fn percentile<'a>(colors: impl Iterator<Item = &'a [f32; 3]>, below: f64) -> Option<f32> {
    let mut values: Vec<f32> = colors.flatten().copied().collect();
    let rank = (values.len().checked_sub(1)? as f64 * below).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// Statistics that distinguish a real alpha band from other data. The counts cover the pixels whose alpha is above 0.
#[derive(Default)]
struct AlphaStatistics {
    pixels: usize,
    /// The highest opacity so far.
    highest: f32,
    /// The number of pixels that have the highest opacity.
    at_highest: usize,
    /// The number of pixels that are more opaque than both their neighbours.
    peaks: usize,
    /// The opacities of the last two pixels.
    previous: [f32; 2],
    /// The number of pixels whose colour is consistent with premultiplied alpha, in files that declare premultiplied
    /// alpha.
    premultiplied: usize,
    /// Whether any pixel that is not black has an alpha of 0.
    hides_colors: bool,
    is_deep: bool,
}

impl AlphaStatistics {
    fn add(&mut self, Pixel { rgb, opacity }: Pixel, model: &ColorModel) {
        if opacity > self.highest {
            (self.highest, self.at_highest) = (opacity, 0);
        }
        let white = match model.is_deep() {
            false => 255.0,
            true if model.bands.sample_type.is_float() => 1.0,
            true => 65_535.0,
        };
        let is_within_alpha = rgb.iter().all(|value| value / white <= opacity + 0.005);
        let [before, last] = self.previous;
        self.pixels += 1;
        self.at_highest += usize::from(opacity == self.highest);
        self.peaks += usize::from(last > before && last > opacity);
        self.premultiplied += usize::from(model.bands.is_premultiplied && is_within_alpha);
        (self.previous, self.is_deep) = ([last, opacity], model.is_deep());
    }

    /// Returns whether the alpha band seems to hold other data than opacity. A real alpha band has one value in most of
    /// the image, or else fades smoothly to opaque or to transparent.
    fn is_other_data(&self) -> bool {
        if self.premultiplied == self.pixels {
            return false;
        }
        let is_nearly_invisible = self.is_deep && self.highest < 0.25;
        let has_one_level = 2 * self.at_highest >= self.pixels;
        let fades = (self.highest == 1.0 || self.hides_colors) && 20 * self.peaks < self.pixels;
        is_nearly_invisible || !(has_one_level || fades)
    }
}
