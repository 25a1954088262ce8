// Full detail under the cursor, and less away from it.

// The radius of the lens, in pixels.
@range(0, 2000) override radius: f32 = 120;
// The error that is allowed outside the lens, as a multiple of the tolerance.
@range(1, 100) override outside: f32 = 16;

fn node_error(node: Node, view: View) -> f32 {
    // Find the rectangle that the bounds cover in the picture. A parent's rectangle encloses those
    // of its children, so it is under the lens whenever one of them is.
    var low = vec2f(1e30);
    var high = vec2f(-1e30);
    var reaches_behind_eye = false;
    for (var number = 0u; number < 8u; number += 1u) {
        let is_high = (vec3u(number) & vec3u(1u, 2u, 4u)) != vec3u(0u);
        let corner = select(node.bounds_min, node.bounds_max, is_high);
        let pixel = to_screen(corner);
        low = min(low, pixel);
        high = max(high, pixel);
        reaches_behind_eye = reaches_behind_eye || dot(corner - view.eye, view.forward) <= 0.0;
    }
    let to_cursor = distance(clamp(view.cursor, low, high), view.cursor);
    let is_under_lens = reaches_behind_eye || to_cursor <= radius;
    return screen_error(node, view) / select(outside, 1.0, is_under_lens);
}
