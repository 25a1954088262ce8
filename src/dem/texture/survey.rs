//! Finds the [`Tone`] of a texture from a sample of its pixels.
//!
//! Satellite images use only a small part of the range of 16 bits or of a float, so their contrast is stretched. Aerial
//! photos often label their near infrared band as alpha, which would make them half transparent. Both are decided once
//! for all files, because a decision for each would show the edges of the tiles.

use parking_lot::Mutex;

use super::colors::{ColorModel, Pixel, Tone};
use super::file::ImageReader;
use crate::Result;
use crate::dem::Window;
use crate::dem::bands::Samples;
use crate::dem::context::ReadContext;
use crate::dem::files::Input;

/// The most files that are looked at, and about the most pieces of them in all.
const MAX_FILES: usize = 16;
const MAX_PIECES: usize = 16;
/// The most pieces of one file that are tried, while they turn out to be empty.
const MAX_TRIED_PIECES: usize = 256;
/// About the most pixels of a piece whose colours are kept.
const MAX_KEPT_PIXELS: usize = 1 << 15;
/// The share of the values that the stretch makes black, and the share that it makes white.
const CLIPPED_SHARE: f64 = 0.02;
/// The values that fill the margin of an image without being declared as nodata. They say nothing about its brightness.
const MARGIN_VALUES: [f32; 6] = [0.0, 65_535.0, 32_767.0, -9999.0, -32_767.0, -32_768.0];

/// Surveys the files that [need it](ImageReader::needs_survey), and notes what it decides.
pub(super) fn tone(files: &[Input], context: &ReadContext) -> Result<Tone> {
    let (survey, mut has_floats) = (Mutex::new(Survey::default()), false);
    let step = files.len().div_ceil(MAX_FILES).max(1);
    for input in files.iter().step_by(step) {
        let file = ImageReader::open(input, context)?;
        has_floats |= file.header.sample_type.is_float();
        let (size, piece) = (file.header.size, file.piece_size());
        let mut pieces: Vec<_> = Window::whole(size).blocks(piece).collect();
        // A regular step could keep to one column, such as an empty margin.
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

#[derive(Default)]
struct Survey {
    /// The pixels so far that have data and are not transparent.
    visible: usize,
    /// The colours of some pixels of the deep images.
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

    /// The values to show as black and as white.
    fn range(&self, has_floats: bool, context: &ReadContext) -> [f32; 2] {
        // A level of 8 bits that has been widened to 16 has the same byte twice.
        if self.colors.as_flattened().iter().all(|value| (0.0..=65_535.0).contains(value) && value % 257.0 == 0.0) {
            return [0.0, 65_535.0];
        }
        let without =
            |margins: &'static [f32]| self.colors.iter().filter(|rgb| !margins.iter().any(|it| **rgb == [*it; 3]));
        let [black, white] =
            [CLIPPED_SHARE, 1.0 - CLIPPED_SHARE].map(|share| percentile(without(&MARGIN_VALUES), share));
        let Some((mut black, white)) = black.zip(white) else { return [0.0, 65_535.0] };
        // Pure black is part of the picture if the other values come near it.
        if black < white / 4.0 {
            black = percentile(without(&MARGIN_VALUES[1..]), CLIPPED_SHARE).unwrap_or(black);
        }
        // An image that fills most of a usual range has been made for display, and keeps its colours.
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

/// The value that the share `below` of all red, green and blue values does not exceed.
fn percentile<'a>(colors: impl Iterator<Item = &'a [f32; 3]>, below: f64) -> Option<f32> {
    let mut values: Vec<f32> = colors.flatten().copied().collect();
    let rank = (values.len().checked_sub(1)? as f64 * below).round() as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// Counts over the pixels whose alpha is above 0, which tell a real alpha band from other data.
#[derive(Default)]
struct AlphaStatistics {
    pixels: usize,
    /// The highest opacity, and the number of pixels that have it.
    highest: f32,
    at_highest: usize,
    /// The pixels that are more opaque than both their neighbours, and the opacities of the last two pixels.
    peaks: usize,
    previous: [f32; 2],
    /// The pixels whose colour can have been multiplied by their alpha, in a file that says so.
    premultiplied: usize,
    /// Whether a pixel that is not black has an alpha of 0.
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

    /// A real alpha band has one level in most of the image, or else it fades smoothly to opaque or to transparent.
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
