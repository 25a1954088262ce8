//! Places and draws the markers and labels of overlays' points.
//!
//! A point is shown only if a ray from the eye reaches it without hitting the ground. Its label takes the first free
//! row above or below its marker, with a leader line unless that row is next to the marker. Higher points choose first.
//!
//! In motion, labels must not flicker. A label that is shown therefore keeps its row and chooses before any new label,
//! a new label waits until it has had room for a moment, and all of them fade in and out.

use std::collections::{BTreeMap, HashMap};

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Stroke, Vec2, pos2, vec2};
use glam::{DVec2, DVec3};
use hqterrain::program::project;
use hqterrain::{OverlayPoint, Terrain};

use super::{HALO_COLOR, Sight, TEXT_COLOR, outlined_text};

// The sizes in this file are in points before the look's `line_scale`, which is applied only when drawing.
const FONT_SIZE: f32 = 14.0;
const MARKER_RADIUS: f32 = 3.5;
/// The distance between the rows that a label can take, in points.
const ROW_HEIGHT: f32 = 22.0;
/// The rows in the order in which a label tries them. Row 1 is just above the marker, and row -1 just below it.
const ROWS: [i8; 8] = [1, 2, 3, -1, 4, 5, -2, -3];
/// The room that a new label needs around it, in points. A label that is shown starts to fade when it has only a third.
const SPACING: f32 = 3.0;
/// The height above a point, in pixels, that the eye must be able to see. The mesh is off by about that much.
const LIFT_PIXELS: f64 = 2.0;
/// Ground within this many cells of a point does not hide it, because a mapped summit is seldom exactly the grid's.
const NEAR_CELLS: f64 = 3.0;
/// The most hidden points that are tested in a square of the screen that is one row high. It limits a frame's rays.
const MAX_HIDDEN_PER_SQUARE: u8 = 6;
const FADE_SECONDS: f32 = 0.2;
/// The time for which a new label must have had room before it starts to fade in.
const WAIT_SECONDS: f32 = 0.4;

/// A point of an overlay, on the ground.
#[derive(Clone)]
pub struct Landmark {
    /// The position in real metres, without the exaggeration.
    position: DVec3,
    pub name: String,
    color: Color32,
}

impl Landmark {
    /// Puts a point on the ground. A point in a small hole gets the height of the highest ground around it. Returns
    /// `None` if there is no ground nearby.
    pub fn new(point: &OverlayPoint, terrain: &Terrain) -> hqterrain::Result<Option<Self>> {
        let (at, cell) = (DVec2::from(point.position), DVec2::from(terrain.layout().cell_size));
        let mut height = terrain.height_at(at.x, at.y)?;
        for radius in [1.0, 2.0, 4.0, 8.0] {
            if height.is_none() {
                let around = [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].map(|side| at + radius * cell * side);
                for beside in around {
                    height = height.into_iter().chain(terrain.height_at(beside.x, beside.y)?).reduce(f64::max);
                }
            }
        }
        let [red, green, blue, opacity] = point.color;
        let color = Color32::from_rgba_unmultiplied(red, green, blue, opacity);
        Ok(height.map(|height| Self { position: at.extend(height), name: point.name.clone(), color }))
    }

    /// Sorts landmarks into the order in which they choose their labels' places: those with a name, from the highest
    /// down, and then the others.
    pub fn sort(landmarks: &mut [Self]) {
        landmarks.sort_by(|a, b| a.name.is_empty().cmp(&b.name.is_empty()).then(b.position.z.total_cmp(&a.position.z)));
    }

    /// Returns the position as drawn, which is on the water if the ground is flooded.
    fn drawn_position(&self, Sight { settings, .. }: Sight<'_>) -> DVec3 {
        let height = self.position.z.max(settings.look.water_level.map_or(f64::MIN, f64::from));
        self.position.with_z(height * f64::from(settings.exaggeration))
    }

    /// Returns whether the ground hides the landmark. `pixel_size` is the width of a pixel there, in metres.
    fn is_hidden(&self, sight @ Sight { terrain, camera, settings, is_plan }: Sight<'_>, pixel_size: f64) -> bool {
        let to_real = DVec3::new(1.0, 1.0, 1.0 / f64::from(settings.exaggeration));
        let goal = (self.drawn_position(sight) + LIFT_PIXELS * pixel_size * DVec3::Z) * to_real;
        let eye = DVec3::from(camera.eye()) * to_real;
        let near = NEAR_CELLS * DVec2::from(terrain.layout().cell_size).max_element();
        let clear_distance = (eye.distance(goal) - near).max(0.5 * eye.distance(goal));
        let is_in_front = |hit: [f64; 3]| eye.distance(hit.into()) < clear_distance;
        !is_plan && terrain.raycast(eye.into(), (goal - eye).into()).is_ok_and(|hit| hit.is_some_and(is_in_front))
    }
}

/// How far a marker or a label has appeared.
#[derive(Clone, Copy, PartialEq)]
struct Fade {
    /// The time for which it has had room, in seconds. The value is negative while it is still waiting, and stops at
    /// `FADE_SECONDS`. It runs back while the marker or the label fades out.
    seconds: f32,
}

impl Fade {
    const ABSENT: Self = Self { seconds: -WAIT_SECONDS };

    fn opacity(self) -> f32 {
        (self.seconds / FADE_SECONDS).max(0.0)
    }

    fn advanced(self, is_wanted: bool, elapsed: f32) -> Self {
        match is_wanted {
            true => Self { seconds: (self.seconds + elapsed).min(FADE_SECONDS) },
            false if self.seconds > elapsed => Self { seconds: self.seconds - elapsed },
            false => Self::ABSENT,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Appearance {
    marker: Fade,
    label: Fade,
    /// The label's row, which is one of `ROWS`.
    row: i8,
}

/// The rectangles of the picture that are taken, in points.
#[derive(Default)]
struct Taken(HashMap<[i32; 2], Vec<Rect>>);

impl Taken {
    fn squares_of(rect: Rect) -> impl Iterator<Item = [i32; 2]> {
        let [[left, top], [right, bottom]] = [rect.min, rect.max].map(|at| [at.x, at.y].map(|at| (at / 64.0) as i32));
        (top..=bottom).flat_map(move |y| (left..=right).map(move |x| [x, y]))
    }

    fn is_free(&self, rect: Rect) -> bool {
        !Self::squares_of(rect).filter_map(|square| self.0.get(&square)).flatten().any(|other| other.intersects(rect))
    }

    fn add(&mut self, rect: Rect) {
        Self::squares_of(rect).for_each(|square| self.0.entry(square).or_default().push(rect));
    }
}

/// The markers and labels that the previous frame showed, by the index of their landmark.
#[derive(Clone, Default)]
pub struct Labels {
    shown: BTreeMap<usize, Appearance>,
    has_previous_frame: bool,
}

impl Labels {
    /// Draws the next frame, `elapsed` seconds after the previous one. The first frame shows its labels at once. The
    /// landmarks must be [sorted](Landmark::sort), and be the same in every frame. Nothing is drawn over the `reserved`
    /// rectangles. Returns whether anything is still fading, so that another frame will differ.
    pub fn paint(
        &mut self,
        painter: &Painter,
        landmarks: &[Landmark],
        sight: Sight<'_>,
        reserved: &[Rect],
        elapsed: f32,
    ) -> bool {
        let elapsed = if std::mem::replace(&mut self.has_previous_frame, true) { elapsed } else { f32::INFINITY };
        let zoom = sight.settings.look.line_scale;
        let (previous, picture) = (std::mem::take(&mut self.shown), painter.clip_rect() / zoom);
        let rank = |index: &usize| match previous.get(index) {
            Some(before) if before.label.opacity() > 0.0 => 0,
            Some(before) if before.marker.opacity() > 0.0 => 1,
            _ => 2,
        };
        let mut order: Vec<usize> = (0..landmarks.len()).collect();
        order.sort_by_cached_key(rank);
        let (mut taken, mut hidden, mut is_fading) = (Taken::default(), HashMap::<[i32; 2], u8>::new(), false);
        reserved.iter().for_each(|rect| taken.add(*rect / zoom));

        for index in order {
            let landmark = &landmarks[index];
            let Some(([x, y], pixel_size)) = project(sight.camera, landmark.drawn_position(sight).into()) else {
                continue;
            };
            let at = pos2(x as f32, y as f32) / (zoom * painter.pixels_per_point());
            let marker = Rect::from_center_size(at, Vec2::splat(2.0 * MARKER_RADIUS));
            if !picture.contains(at) || !taken.is_free(marker) {
                continue;
            }
            let hidden_nearby = hidden.entry([at.x, at.y].map(|at| (at / ROW_HEIGHT) as i32)).or_default();
            if *hidden_nearby >= MAX_HIDDEN_PER_SQUARE && !previous.contains_key(&index) {
                continue;
            }
            let is_visible = !landmark.is_hidden(sight, pixel_size);
            *hidden_nearby = hidden_nearby.saturating_add(u8::from(!is_visible));
            let before = previous.get(&index).copied();
            let mut now = before.unwrap_or(Appearance { marker: Fade::ABSENT, label: Fade::ABSENT, row: 1 });
            now.marker = now.marker.advanced(is_visible, elapsed);
            if !is_visible && now.marker == Fade::ABSENT {
                continue;
            }
            let (label, has_room) = match landmark.name.as_str() {
                "" => (None, false),
                name => {
                    let text = painter.layout_no_wrap(name.into(), FontId::proportional(FONT_SIZE * zoom), TEXT_COLOR);
                    place_label(&taken, picture, at, text.size() / zoom, &mut now)
                }
            };
            now.label =
                if label.is_some() { now.label.advanced(is_visible && has_room, elapsed) } else { Fade::ABSENT };
            taken.add(marker);
            if let Some([text, leader]) = label.filter(|_| has_room || now.label != Fade::ABSENT) {
                [text, leader].into_iter().for_each(|rect| taken.add(rect));
                paint_label(painter, zoom, at, text, &landmark.name, now);
            }
            paint_marker(painter, zoom, at, landmark.color, now.marker);
            is_fading |= before != Some(now);
            self.shown.insert(index, now);
        }
        is_fading || previous.len() != self.shown.len()
    }
}

/// Chooses the row of a label of this `size`, for a marker `at` a position. Returns the rectangles of its text and its
/// leader line, unless they would overlap something, and whether they also have enough room around them.
fn place_label(taken: &Taken, picture: Rect, at: Pos2, size: Vec2, now: &mut Appearance) -> (Option<[Rect; 2]>, bool) {
    let rects_in = |row: i8| {
        let (down, gap) = (-f32::from(row.signum()), MARKER_RADIUS + 2.0);
        let [start, end] = [gap, gap + ROW_HEIGHT * f32::from(row.abs() - 1)].map(|distance| at.y + down * distance);
        // A label at the side of the picture moves inwards, so that it stays whole.
        let left = (at.x - 0.5 * size.x).min(picture.right() - size.x - SPACING).max(picture.left() + SPACING);
        let leader = Rect::from_two_pos(pos2(at.x - 0.5, start), pos2(at.x + 0.5, end));
        [Rect::from_two_pos(pos2(left, end), pos2(left + size.x, end + down * size.y)), leader]
    };
    let fits = |row: i8, spacing: f32| {
        let [text, leader] = rects_in(row).map(|rect| rect.expand2(vec2(spacing, 0.5 * spacing)));
        text.top() >= picture.top() && text.bottom() <= picture.bottom() && taken.is_free(text) && taken.is_free(leader)
    };
    if now.label.opacity() > 0.0 {
        return (fits(now.row, 0.0).then(|| rects_in(now.row)), fits(now.row, SPACING / 3.0));
    }
    let Some(row) = ROWS.into_iter().find(|row| fits(*row, SPACING)) else { return (None, false) };
    now.row = row;
    (Some(rects_in(row)), true)
}

fn faded(painter: &Painter, fade: Fade) -> Painter {
    let mut painter = painter.clone();
    painter.set_opacity(fade.opacity());
    painter
}

fn paint_marker(painter: &Painter, zoom: f32, at: Pos2, color: Color32, fade: Fade) {
    for (growth, color) in [(0.7, HALO_COLOR.gamma_multiply(0.6)), (0.0, TEXT_COLOR), (-1.1, color)] {
        faded(painter, fade).circle_filled(at * zoom, (MARKER_RADIUS + growth) * zoom, color);
    }
}

fn paint_label(painter: &Painter, zoom: f32, at: Pos2, text: Rect, name: &str, now: Appearance) {
    let painter = faded(painter, now.label);
    if now.row.abs() > 1 {
        let leader = [pos2(at.x, text.y_range().clamp(at.y)) * zoom, at * zoom];
        painter.line_segment(leader, Stroke::new(2.4 * zoom, HALO_COLOR.gamma_multiply(0.55)));
        painter.line_segment(leader, Stroke::new(zoom, TEXT_COLOR));
    }
    outlined_text(&painter, text.min * zoom, Align2::LEFT_TOP, name, FONT_SIZE * zoom);
}
