// Provides the geometry that contours, overlays, the wireframe and the Hilbert curve share for drawing smooth lines.

// Returns the share of a pixel that a line covers. The line's `width`, and the `distance` from the pixel to the line's
// middle, are in pixels.
fn line_coverage(distance: f32, width: f32) -> f32 {
    return saturate(0.5 * width + 0.5 - distance);
}

// Returns the distance from the origin to a line segment.
fn distance_to_segment(start: vec2f, end: vec2f) -> f32 {
    let along = end - start;
    return length(start + along * saturate(-dot(start, along) / max(dot(along, along), 1e-12)));
}
