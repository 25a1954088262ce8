//! Reads the placemarks of a KML document, with their colours and line widths.

use std::collections::HashMap;
use std::mem::take;

use glam::DVec2;

use super::feature::{Feature, Layer, Part, Role, StatedCrs};
use super::style::{MAX_STROKE_WIDTH, OverlayStyle};
use super::xml::{self, Element};
use crate::dem::crs::Crs;
use crate::dem::files::text::excerpt;

/// The settings of a `<Style>`, each of which may be absent.
#[derive(Clone, Copy, Default)]
struct Style {
    line_color: Option<[u8; 4]>,
    line_width: Option<f32>,
    fill_color: Option<[u8; 4]>,
    icon_color: Option<[u8; 4]>,
    has_no_fill: bool,
    has_no_outline: bool,
}

impl Style {
    fn apply_to(&self, feature: &mut Feature) {
        let style = &mut feature.style;
        style.stroke = self.line_color.unwrap_or(style.stroke);
        style.stroke_width = self.line_width.unwrap_or(style.stroke_width);
        style.fill = self.fill_color.unwrap_or(style.fill);
        feature.marker_color = self.icon_color.unwrap_or(feature.marker_color);
        if self.has_no_fill {
            style.fill[3] = 0;
        }
        if self.has_no_outline && feature.parts.iter().all(|part| part.role != Role::Line) {
            style.stroke_width = 0.0;
        }
    }
}

#[derive(Default)]
struct Placemark {
    name: String,
    parts: Vec<Part>,
    /// The `id` of the shared style or style map that the placemark refers to.
    style_id: String,
    own_style: Style,
}

/// The state of reading a document. Styles are applied at the end, because a style may follow its placemarks.
#[derive(Default)]
struct Document {
    placemarks: Vec<Placemark>,
    /// The shared styles, by their `id`. A style map that holds its normal style in itself is here too.
    styles: HashMap<String, Style>,
    /// The `id` of each style map's normal style, by the map's `id`.
    style_maps: HashMap<String, String>,
    has_links: bool,
    has_images: bool,
    /// The placemark that is being read.
    placemark: Placemark,
    /// The style that is being read.
    style: Style,
    /// The positions so far of the `<gx:Track>` that is being read.
    track: Vec<DVec2>,
    /// Whether the pair of a style map that is being read is for a placemark under the pointer.
    is_highlight: bool,
}

/// Reads a KML document. On failure, returns a message for the user.
pub(super) fn read(text: &str, default_style: &OverlayStyle) -> Result<Layer, String> {
    let mut document = Document::default();
    xml::walk(text, |element| document.visit(element))?;
    let mut features = Vec::new();
    for Placemark { name, parts, style_id, own_style } in document.placemarks {
        let mut feature = Feature::new(parts, &name, *default_style);
        if let Some(shared) = document.styles.get(document.style_maps.get(&style_id).unwrap_or(&style_id)) {
            shared.apply_to(&mut feature);
        }
        own_style.apply_to(&mut feature);
        features.push(feature);
    }
    let mut notes = Vec::new();
    if document.has_links {
        notes.push("the KML file's network links are not followed".into());
    }
    if document.has_images {
        notes.push("the KML file's ground overlays are left out, because an image can only be a texture".into());
    }
    Ok(Layer { features, crs: StatedCrs::Known(Crs::wgs84()), notes })
}

impl Document {
    fn visit(&mut self, element: &Element<'_>) -> Result<(), String> {
        let text = element.text;
        let id = |levels: usize| element.attribute(levels, "id").map(String::from);
        let referenced_id = || text.trim_start_matches('#').to_owned();
        let is_off = || matches!(text, "0" | "false");
        match (element.name(1), element.name(0)) {
            (_, b"Placemark") => self.placemarks.push(take(&mut self.placemark)),
            (b"Placemark", b"name") => self.placemark.name = text.to_owned(),
            (b"Placemark", b"styleUrl") => self.placemark.style_id = referenced_id(),
            (b"Placemark", b"Style") => self.placemark.own_style = take(&mut self.style),

            (geometry @ (b"Point" | b"LineString" | b"LinearRing"), b"coordinates") => {
                let role = match element.name(2) {
                    _ if geometry == b"Point" => Role::Points,
                    b"outerBoundaryIs" => Role::OuterRing,
                    b"innerBoundaryIs" => Role::Hole,
                    _ => Role::Line,
                };
                self.placemark.parts.push(Part { role, positions: coordinates(text)? });
            }
            // A photo has a point too, which must not become a part of the next placemark.
            (_, b"PhotoOverlay") => self.placemark = Placemark::default(),
            // An empty element marks a moment for which the track has no position.
            (b"Track", b"coord") if !text.is_empty() => {
                self.track.push(position(text.split([' ', '\t', ',']).filter(|it| !it.is_empty()), text)?);
            }
            (_, b"Track") => self.placemark.parts.push(Part { role: Role::Line, positions: take(&mut self.track) }),

            (b"LineStyle", b"color") => self.style.line_color = color(text),
            (b"PolyStyle", b"color") => self.style.fill_color = color(text),
            (b"IconStyle", b"color") => self.style.icon_color = color(text),
            (b"LineStyle", b"width") => {
                let width = text.parse().ok().filter(|width: &f32| *width >= 0.0);
                self.style.line_width = width.map(|width| width.min(MAX_STROKE_WIDTH));
            }
            (b"PolyStyle", b"fill") => self.style.has_no_fill = is_off(),
            (b"PolyStyle", b"outline") => self.style.has_no_outline = is_off(),
            (b"Pair", b"key") => self.is_highlight = text == "highlight",
            (b"Pair", b"styleUrl") if !self.is_highlight => self.style_maps.extend(id(2).zip(Some(referenced_id()))),
            (parent, b"Style") => {
                let id = match parent {
                    b"Pair" if self.is_highlight => None,
                    b"Pair" => id(2),
                    // Google Earth on the web wraps each style in this element, which has the `id`.
                    b"CascadingStyle" => id(1),
                    _ => id(0),
                };
                self.styles.extend(id.zip(Some(take(&mut self.style))));
            }

            (_, b"NetworkLink") => self.has_links = true,
            (_, b"GroundOverlay") => self.has_images = true,
            _ => {}
        }
        Ok(())
    }
}

/// Parses tuples of `longitude,latitude[,altitude]` that are separated by white space. Google Earth also accepts spaces
/// around the commas, so a space next to a comma does not end a tuple.
fn coordinates(text: &str) -> Result<Vec<DVec2>, String> {
    let (mut positions, mut tuple) = (Vec::new(), String::new());
    let mut words = text.split_whitespace().peekable();
    while let Some(word) = words.next() {
        tuple += word;
        let continues = words.peek().is_some_and(|next| word.ends_with(',') || next.starts_with(','));
        if !continues {
            positions.push(position(tuple.trim_end_matches(',').split(','), &tuple)?);
            tuple.clear();
        }
    }
    Ok(positions)
}

/// Parses a longitude and a latitude, which an altitude may follow. `tuple` is the text that an error quotes.
fn position<'a>(mut numbers: impl Iterator<Item = &'a str>, tuple: &str) -> Result<DVec2, String> {
    let mut degrees = || fast_float2::parse(numbers.next()?).ok();
    match (degrees(), degrees(), numbers.nth(1)) {
        (Some(longitude), Some(latitude), None) => Ok(DVec2::new(longitude, latitude)),
        _ => Err(format!("`{}` is not a longitude, a latitude and an optional altitude", excerpt(tuple))),
    }
}

/// Parses a KML colour, whose eight hexadecimal digits are in the order opacity, blue, green, red.
fn color(text: &str) -> Option<[u8; 4]> {
    let digits = Some(text.trim_start_matches('#')).filter(|digits| digits.len() == 8)?;
    u32::from_str_radix(digits, 16).ok().map(u32::to_le_bytes)
}
