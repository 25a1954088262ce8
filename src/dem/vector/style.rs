//! The colours and the line width with which the shapes of an overlay are drawn.

use crate::dem::files::text::excerpt;
use crate::{Error, Result};

/// The widest line, in pixels.
pub(super) const MAX_STROKE_WIDTH: f32 = 64.0;

/// The look of a line, a polygon or a point. Each colour is red, green and blue in sRGB, followed by an opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OverlayStyle {
    /// The colour of a line, of a polygon's outline, and of a point's marker.
    pub stroke: [u8; 4],
    /// The width of a line or an outline, from 0 to 64 pixels.
    pub stroke_width: f32,
    /// The colour inside a polygon.
    pub fill: [u8; 4],
}

impl Default for OverlayStyle {
    fn default() -> Self {
        Self { stroke: [230, 40, 40, 255], stroke_width: 2.5, fill: [230, 40, 40, 50] }
    }
}

impl OverlayStyle {
    /// Parses a CSS colour, such as `#f80`, `#ff8800`, `#ff880080`, `orange` or `rgb(255, 136, 0)`. The `#` may be left
    /// out.
    pub(crate) fn parse_color(text: &str) -> Result<[u8; 4]> {
        let text = text.trim();
        match color::parse_color(text).or_else(|_| color::parse_color(&format!("#{text}"))) {
            Ok(color) => Ok(color.to_alpha_color::<color::Srgb>().to_rgba8().to_u8_array()),
            Err(_) => {
                Err(Error::Invalid(format!("`{}` is not a colour such as #ff8800, #ff880080 or orange", excerpt(text))))
            }
        }
    }

    /// Fails if the width is out of range.
    pub(super) fn check(&self) -> Result<()> {
        if (0.0..=MAX_STROKE_WIDTH).contains(&self.stroke_width) {
            return Ok(());
        }
        let rule = format!("the width of a line must be from 0 to {MAX_STROKE_WIDTH} pixels");
        Err(Error::out_of_range(rule, self.stroke_width))
    }
}
