//! Tests of the labels' places, in a still picture and in motion.

use std::collections::HashMap;

use egui::{Context, Pos2, RawInput, Rect, Shape};
use hqterrain::{Camera, Dem, OpenOptions, Overlay, OverlayStyle, Settings, Terrain};

use super::{Labels, Landmark, Sight, TEXT_COLOR};

const SIZE: [u32; 2] = [640, 360];

/// Returns the sample terrain with 300 named points scattered over it.
fn terrain_and_landmarks() -> (Terrain, Vec<Landmark>) {
    let terrain = Terrain::new(&Dem::open(&["sample"], &OpenOptions::default()).unwrap()).unwrap();
    let (mut random, [east, north]) = (fastrand::Rng::with_seed(1), terrain.layout().extent());
    let waypoint = |number: u32| {
        let [lon, lat] = terrain.layout().lon_lat(east * random.f64(), north * random.f64()).unwrap();
        format!("<wpt lon='{lon}' lat='{lat}'><name>Summit {number}</name></wpt>")
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("<gpx>{}</gpx>", (0..300).map(waypoint).collect::<String>())).unwrap();
    let overlay = Overlay::open(&file, terrain.layout(), &OverlayStyle::default()).unwrap();
    let mut landmarks: Vec<_> =
        overlay.points().iter().flat_map(|point| Landmark::new(point, &terrain).unwrap()).collect();
    Landmark::sort(&mut landmarks);
    (terrain, landmarks)
}

#[test]
fn labels_in_motion_neither_overlap_nor_flicker_and_come_to_rest() {
    let ((terrain, landmarks), context, mut labels) = (terrain_and_landmarks(), Context::default(), Labels::default());
    let reserved = Rect::from_min_size(Pos2::new(0.0, 150.0), [200.0, 60.0].into());
    // Returns the rectangle and the opacity of each label of a frame, and whether any is fading.
    let mut frame = |east: f64| {
        let camera = Camera::look_at([east, 0.0, 2000.0], [15_000.0, 15_000.0, 500.0], 40.0, SIZE).unwrap();
        let sight = Sight { terrain: &terrain, camera: &camera, settings: &Settings::default(), is_plan: false };
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, SIZE.map(|side| side as f32).into()));
        let mut is_fading = false;
        let mut output = context.run_ui(RawInput { screen_rect, ..Default::default() }, |root| {
            is_fading = labels.paint(root.painter(), &landmarks, sight, &[reserved], 1.0 / 30.0);
        });
        output.textures_delta.clear();
        let texts = output.shapes.into_iter().filter_map(|clipped| match clipped.shape {
            Shape::Text(text) if text.fallback_color == TEXT_COLOR && text.opacity_factor > 0.0 => {
                Some((text.galley.text().to_owned(), Rect::from_min_size(text.pos, text.galley.size()).shrink(0.6)))
            }
            _ => None,
        });
        (texts.collect::<HashMap<_, _>>(), is_fading)
    };
    let frames: Vec<_> = (0..150).map(|step| frame(5000.0 + 40.0 * f64::from(step)).0).collect();
    for shown in &frames {
        assert!(shown.len() > 10, "{}", shown.len());
        for (name, rect) in shown {
            assert!(
                !rect.intersects(reserved) && shown.iter().all(|(other, at)| other == name || !at.intersects(*rect)),
                "{name}"
            );
        }
    }
    for landmark in &landmarks {
        let rects: Vec<_> = frames.iter().map(|shown| shown.get(&landmark.name)).collect();
        // A label never jumps, and once it has gone it stays away for a while.
        let jumps = |pair: &[Option<&Rect>]| pair[0].zip(pair[1]).is_some_and(|(a, b)| a.min.distance(b.min) > 15.0);
        assert!(!rects.windows(2).any(jumps), "{}", landmark.name);
        let runs: Vec<_> = rects.chunk_by(|one, next| one.is_some() == next.is_some()).collect();
        let inner_runs = runs.get(1..runs.len() - 1).unwrap_or_default();
        assert!(inner_runs.iter().all(|run| run[0].is_some() || run.len() >= 10), "{}", landmark.name);
    }
    assert_ne!(frames[0].len(), frames[0].keys().filter(|name| frames[149].contains_key(*name)).count());
    assert!((0..90).any(|_| !frame(11_000.0).1), "the labels never come to rest");
}
