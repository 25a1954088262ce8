//! Tests of the camera controller, on a steep terrain with an exaggeration of 3.

use hqterrain::{Dem, Terrain};

use super::*;

const DRAG_MODES: [DragMode; 3] = [DragMode::Pan, DragMode::Orbit, DragMode::Look];

fn hills() -> Terrain {
    let height = |at: u32| 500.0 + 200.0 * ((at % 65) as f32 * 0.3).sin() * ((at / 65) as f32 * 0.2).cos();
    Terrain::new(&Dem::from_heights(65, 65, [30.0; 2], (0..65 * 65).map(height).collect()).unwrap()).unwrap()
}

fn start() -> (Ground, Navigator) {
    let pose = Pose::look_at([[900.0, -500.0, 4000.0], [900.0, 900.0, 1500.0]], 60.0);
    (Ground::new(&hills(), 3.0, false), Navigator::new(pose))
}

fn come_to_rest(navigator: &mut Navigator, ground: &Ground, seconds: f64) {
    assert!((0..1000).any(|_| !navigator.advance(ground, Steering::default(), seconds)), "it never stops");
}

#[test]
fn a_zoom_heads_for_the_ground_under_the_cursor_at_any_frame_rate() {
    for seconds in [0.004, 0.25] {
        let (ground, mut navigator) = start();
        let (eye, screen_pos) = (navigator.pose.eye, DVec2::new(0.3, -0.1));
        let point = ground.raycast(eye, navigator.pose.ray(screen_pos)).unwrap();
        navigator.zoom(&ground, screen_pos, 4f64.ln());
        come_to_rest(&mut navigator, &ground, seconds);
        assert!(navigator.pose.eye.abs_diff_eq(point.lerp(eye, 0.25), 1e-6));
    }
}

#[test]
fn the_speed_of_flight_follows_the_height_above_the_ground() {
    let [low, high] = [100.0, 1000.0].map(|altitude| {
        let (ground, mut navigator) = start();
        let eye = ground.clamp_above_floor(DVec3::new(900.0, 900.0, 0.0)) + (altitude - ground.clearance()) * DVec3::Z;
        (navigator.pose.eye, navigator.is_flying) = (eye, true);
        navigator.advance(&ground, Steering { thrust: DVec3::Y, ..Steering::default() }, 0.02);
        navigator.pose.eye.distance(eye)
    });
    assert!((high / low - 10.0).abs() < 1e-6, "{low} and {high}");
}

#[test]
fn no_input_takes_the_eye_under_the_ground_or_out_of_sight() {
    let (terrain, mut random, mut lowest) = (hills(), fastrand::Rng::with_seed(5), f64::MAX);
    let (ground, mut navigator) = start();
    for _ in 0..20_000 {
        let [x, y, z] = [(); 3].map(|()| 2.0 * random.f64() - 1.0);
        let (screen_pos, mut steering) = (DVec2::new(x, y), Steering::default());
        match random.u32(..40) {
            0..3 => navigator.begin_drag(&ground, DRAG_MODES[random.usize(..3)], screen_pos),
            3..8 => navigator.drag_to(&ground, screen_pos),
            8 => navigator.end_drag(9.0 * screen_pos),
            9..16 => navigator.zoom(&ground, screen_pos, 1.0 + 3.0 * z),
            16 => navigator.is_flying ^= true,
            17 => navigator.toggle_top_view(&ground),
            18 => navigator.jump_to(start().1.pose),
            _ => steering = Steering { thrust: 4.0 * screen_pos.extend(z - 0.5), turn: screen_pos },
        }
        navigator.advance(&ground, steering, 0.25 * random.f64());
        let eye = navigator.pose.eye;
        assert!(eye.distance(ground.center()) < 20.0 * ground.diagonal(), "{eye}");
        lowest = terrain.height_at(eye.x, eye.y).unwrap().map_or(lowest, |height| lowest.min(eye.z - 3.0 * height));
    }
    assert!((lowest - 1.8).abs() < 1e-6, "the eye came within {lowest} m");
    come_to_rest(&mut navigator, &ground, 0.016);
}
