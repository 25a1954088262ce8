//! The form in which the reader of every vector format returns a file's content, still in the file's own coordinates.

use glam::DVec2;

use super::style::OverlayStyle;
use crate::dem::crs::Crs;

/// The maximum number of characters in a label.
const MAX_LABEL_CHARS: usize = 80;

/// The content of one vector file.
pub(super) struct Layer {
    pub features: Vec<Feature>,
    pub crs: StatedCrs,
    pub notes: Vec<String>,
}

/// The coordinate reference system that a file states or implies.
pub(super) enum StatedCrs {
    Known(Crs),
    /// The format prescribes WGS 84, but programs also write projected coordinates into it without saying so.
    ProbablyWgs84,
    Unknown,
}

/// One thing on the map, such as a road, a lake or a summit.
pub(super) struct Feature {
    pub parts: Vec<Part>,
    /// The label of the feature's points.
    pub name: String,
    pub style: OverlayStyle,
    pub marker_color: [u8; 4],
}

impl Feature {
    pub fn new(parts: Vec<Part>, name: &str, style: OverlayStyle) -> Self {
        let has_points = parts.iter().any(|part| part.role == Role::Points);
        Self { parts, name: if has_points { label(name) } else { String::new() }, style, marker_color: style.stroke }
    }
}

/// A list of positions, each with x towards the east and y towards the north.
pub(super) struct Part {
    pub role: Role,
    pub positions: Vec<DVec2>,
}

/// The meaning of the positions of a [`Part`]. A ring may run either way round, and may repeat its first position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Points,
    Line,
    OuterRing,
    Hole,
}

impl Role {
    /// Returns the role of the ring with this index in a polygon that lists its outer ring first.
    pub fn of_ring(index: usize) -> Self {
        if index == 0 { Self::OuterRing } else { Self::Hole }
    }

    pub fn is_ring(self) -> bool {
        matches!(self, Self::OuterRing | Self::Hole)
    }
}

/// Makes a label from a name: one line of limited length, without control characters.
fn label(name: &str) -> String {
    let words = name.split(|letter: char| letter.is_whitespace() || letter.is_control()).filter(|it| !it.is_empty());
    let line = words.take(MAX_LABEL_CHARS).collect::<Vec<_>>().join(" ");
    if line.chars().count() <= MAX_LABEL_CHARS {
        return line;
    }
    line.chars().take(MAX_LABEL_CHARS - 1).chain(['…']).collect()
}
