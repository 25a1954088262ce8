// The heat map of the mesh's error, measured anew in each pixel.
// Flags: ERROR_IN_PIXELS.

#import draw/color

// The weights of a cell's corners at a point of its two triangles.
fn triangle_weights(corners: Corners) -> vec4f {
    let t = vec2f(select(corners.within.x, 1.0 - corners.within.x, corners.rises), corners.within.y);
    let weights = vec4f(1.0 - max(t.x, t.y), max(t.x - t.y, 0.0), max(t.y - t.x, 0.0), min(t.x, t.y));
    return select(weights, weights.yxwz, corners.rises);
}

// How far a point of the mesh is from the finest surface on the device.
fn error_at(point: vec3f) -> f32 {
    let corners = corners_around(grid_point_under(point), 0u);
    let weights = triangle_weights(corners);
    if any(corners.holes & (weights > vec4f(0.0))) {
        return 0.0;
    }
    let rise = dot(weights, corners.heights * eye.exaggeration - eye.offset.z) - point.z;
    if !ERROR_IN_PIXELS {
        return abs(rise) / eye.exaggeration;
    }
    // The promise is of the ground in view.
    let drawn = (paint.to_selector * vec4f(point, 1.0)).xyz;
    let shift = rise * paint.to_selector[2].xyz;
    let counts = is_in_selectors_view(drawn + shift) && drawn.z > 0.0;
    return select(0.0, length(shift.xy - drawn.xy / drawn.z * shift.z) / (drawn.z + shift.z), counts);
}

fn heat_color(point: vec3f) -> vec3f {
    let error = error_at(point);
    // The rasteriser rounds vertices, so an error at the very tolerance can seem a little above it.
    return select(ramp_color(error), paint.beyond_ramp, error * paint.to_ramp.x > 1.03);
}
