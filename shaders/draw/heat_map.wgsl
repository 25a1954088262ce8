// Colours the ground with a heat map of the mesh's error. The error is measured in each pixel, against the finest
// resident heights.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag ERROR_IN_PIXELS, and the constant RAMP_TEXELS.

#import draw/color

// Returns the distance from a point of the mesh to the finest resident surface. It is in pixels of the LOD camera with
// ERROR_IN_PIXELS, and in real metres otherwise.
fn error_at(point: vec3f) -> f32 {
    let grid_point = grid_point_under(point);
    let corners = corners_around(grid_point, find_page(grid_point.cell, 0u));
    if interpolate_on_triangle(corners, vec4f(corners.holes)).x > 0.0 {
        return 0.0;
    }
    let above_eye = (corners.values * terrain.z_scale + terrain.z_offset) * camera.exaggeration - camera.eye_offset.z;
    let vertical_error = interpolate_on_triangle(corners, above_eye).x - point.z;
    if !ERROR_IN_PIXELS {
        return abs(vertical_error) / camera.exaggeration;
    }
    // The tolerance holds only for ground that the LOD camera sees, so any other ground is shown with no error.
    let drawn = (uniforms.to_lod_screen * vec4f(point, 1.0)).xyz;
    let to_true = vertical_error * uniforms.to_lod_screen[2].xyz;
    let is_in_view = is_in_lod_frustum(drawn + to_true) && drawn.z > 0.0;
    return select(0.0, length(to_true.xy - drawn.xy / drawn.z * to_true.z) / (drawn.z + to_true.z), is_in_view);
}

fn heat_map_color(point: vec3f) -> vec3f {
    let error = error_at(point);
    // Allow 3% over the tolerance. The rasteriser snaps vertices to subpixels, so an error of exactly the tolerance can
    // seem a little larger.
    return select(ramp_color(error), uniforms.over_range_color, error * uniforms.ramp_scale > 1.03 * f32(RAMP_TEXELS));
}
