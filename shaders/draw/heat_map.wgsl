// The heat map of the mesh's error, which is measured anew in each pixel. Flags: ERROR_IN_PIXELS.

#import draw/color

// The barycentric weights of a cell's four corners, in whichever of its two triangles the position is.
fn triangle_weights(corners: CellCorners) -> vec4f {
    // A cell with a rising diagonal is the mirror image of one without.
    let is_mirrored = corners.has_rising_diagonal;
    let t = vec2f(select(corners.fraction.x, 1.0 - corners.fraction.x, is_mirrored), corners.fraction.y);
    let weights = vec4f(1.0 - max(t.x, t.y), max(t.x - t.y, 0.0), max(t.y - t.x, 0.0), min(t.x, t.y));
    return select(weights, weights.yxwz, is_mirrored);
}

// The distance from a point of the mesh to the finest resident surface: in the LOD camera's pixels, or in real metres.
fn error_at(point: vec3f) -> f32 {
    let corners = corners_around(grid_point_under(point), 0u);
    let weights = triangle_weights(corners);
    if any(corners.holes & (weights > vec4f(0.0))) {
        return 0.0;
    }
    let vertical_error = dot(weights, corners.heights * camera.exaggeration - camera.eye_offset.z) - point.z;
    if !ERROR_IN_PIXELS {
        return abs(vertical_error) / camera.exaggeration;
    }
    // The tolerance holds only for ground that the LOD camera sees.
    let drawn = (uniforms.to_lod_screen * vec4f(point, 1.0)).xyz;
    let to_true = vertical_error * uniforms.to_lod_screen[2].xyz;
    let is_in_view = is_in_lod_frustum(drawn + to_true) && drawn.z > 0.0;
    return select(0.0, length(to_true.xy - drawn.xy / drawn.z * to_true.z) / (drawn.z + to_true.z), is_in_view);
}

fn heat_map_color(point: vec3f) -> vec3f {
    let error = error_at(point);
    // The rasteriser snaps vertices to subpixels, so an error of exactly the tolerance can seem a little above it.
    return select(ramp_color(error), uniforms.over_range_color, error * uniforms.ramp_scale > 1.03);
}
