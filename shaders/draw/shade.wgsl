// Shades a pixel of the ground. Start at `shade`, which is last. Flags: BY_ERROR, CONTOURS, FROZEN, WATER.
//
// `user_material` is appended to this source. It is the host's material, or else `default_material.wgsl`.

#import draw/atmosphere
#import draw/color
#import draw/heat_map
#import draw/lighting
#import draw/output
#import draw/surface

// The geometry of a pixel on the mesh.
struct Fragment {
    // It is inside the triangle even if the pixel's centre is not.
    point: vec3f,
    // The point's screen-space derivatives, in metres per pixel across and down.
    derivatives: mat2x3f,
    // The pixel's width in metres.
    pixel_size: f32,
    // Whether the ground is seen from above.
    is_top: bool,
}

// `center` is the point at the pixel's centre. Unlike the centroid's, its derivatives hold at a triangle's edge too.
fn fragment_of(point: vec3f, center: vec3f, is_top: bool) -> Fragment {
    let w_row = vec4f(camera.to_clip[0].w, camera.to_clip[1].w, camera.to_clip[2].w, camera.to_clip[3].w);
    let w = dot(w_row, vec4f(point, 1.0));
    return Fragment(point, mat2x3f(dpdx(center), dpdy(center)), w * uniforms.pixel_size_per_w, is_top);
}

// Metres east and north per pixel, across and down.
fn horizontal_derivatives(fragment: Fragment) -> mat2x2f {
    return mat2x2f(fragment.derivatives[0].xy, fragment.derivatives[1].xy);
}

// The material's input.
fn surface_of(fragment: Fragment, grid_point: GridPoint, ground: HeightSample) -> Surface {
    let normal = normal_of(ground);
    let sunlight = sunlight_at(fragment.point, fragment.pixel_size);
    let eye_cells = vec2i(camera.eye_sample.x, i32(terrain.last.y) - camera.eye_sample.y);
    let position = fragment.point + camera.eye_offset + vec3f(vec2f(eye_cells) * terrain.cell_size, 0.0);
    let color = albedo(grid_point, ground, horizontal_derivatives(fragment));
    let light = diffuse_light(normal, sunlight);
    return Surface(position, fragment.point, normal, uv_of(grid_point), ground.height, sunlight, color, light);
}

// The share of a pixel that a line covers. Its `width` and the `distance` to its middle are in pixels.
fn line_coverage(distance: f32, width: f32) -> f32 {
    return saturate(0.5 * width + 0.5 - distance);
}

// The coverage by lines at whole values of `intervals`, which changes by `rate` per pixel. Crowded lines fade out.
fn contour_coverage(intervals: f32, rate: f32, width: f32) -> f32 {
    // Level ground at exactly a contour's height counts as just above it, or the line would cover all of it.
    let distance = abs(fract(intervals + 0.5001) - 0.5) / max(rate, 1e-9);
    return line_coverage(distance, width) * (1.0 - smoothstep(0.12, 0.4, rate));
}

// Draws the contours over `color`. Every fifth is a heavier index contour.
fn apply_contours(color: vec3f, fragment: Fragment, ground: HeightSample) -> vec3f {
    let intervals = ground.above_origin / uniforms.contour_interval + uniforms.contour_phase;
    let rate = length(ground.gradient * horizontal_derivatives(fragment)) / uniforms.contour_interval;
    let contour = 0.55 * contour_coverage(intervals, rate, 0.8);
    let index_contour = 0.85 * contour_coverage(0.2 * intervals, 0.2 * rate, 1.4);
    return color * mix(vec3f(1.0), vec3f(0.12, 0.07, 0.04), max(contour, index_contour) * f32(ground.has_data));
}

// Applies haze to the lit colour of a point, and dims it if it is outside a frozen camera's frustum.
fn apply_view_effects(color: vec3f, point: vec3f) -> vec3f {
    let hazy = apply_haze(color, point, view_ray_to(point));
    if FROZEN && !is_in_lod_frustum((uniforms.to_lod_screen * vec4f(point, 1.0)).xyz) {
        return 0.5 * mix(hazy, vec3f(dot(hazy, vec3f(0.2, 0.7, 0.1))), 0.55);
    }
    return hazy;
}

// The camera-relative height of the water's plane.
fn water_z() -> f32 {
    return uniforms.water_level * camera.exaggeration - camera.eye_offset.z;
}

// In real metres. Ground at exactly the water's level comes out below it, however it was rounded.
fn height_above_water(vertex: StripVertex) -> f32 {
    return select(0.0, vertex.height - uniforms.water_level - 2e-7 * abs(uniforms.water_level), WATER);
}

// Ground that the water hides is discarded, so there is no z-fighting between the two.
fn is_hidden_by_water(fragment: Fragment, above_water: f32) -> bool {
    return view_ray_to(fragment.point).z < 0.0 && water_z() < 0.0 && above_water <= 0.0;
}

// The linear colour of a pixel of the ground. `albedo_override` is blended over the look's colouring by its alpha.
fn shade(fragment: Fragment, albedo_override: vec4f) -> vec3f {
    let grid_point = grid_point_under(fragment.point);
    var ground = sample_heightmap(grid_point, pixel_footprint(view_ray_to(fragment.point), fragment.pixel_size));
    let mesh_height = (fragment.point.z + camera.eye_offset.z) / camera.exaggeration;
    ground.height = select(mesh_height, ground.height, ground.has_data);
    var surface = surface_of(fragment, grid_point, ground);
    surface.color = mix(surface.color, albedo_override.rgb, albedo_override.a);
    if BY_ERROR {
        surface.color = heat_map_color(fragment.point);
    }

    var color = user_material(surface);
    if CONTOURS {
        color = apply_contours(color, fragment, ground);
    }
    if WATER {
        // Discarding cuts the shore by whole pixels, so the last pixel fades to the water's colour for antialiasing.
        let rise_per_pixel = max(abs(fragment.derivatives[0].z) + abs(fragment.derivatives[1].z), 1e-20);
        let pixels_from_shore = abs(fragment.point.z - water_z()) / rise_per_pixel;
        color = mix(water_color(0.0) * diffuse_light(UP, surface.sunlight), color, saturate(0.3 + pixels_from_shore));
    }
    return apply_view_effects(color * select(0.3, 1.0, fragment.is_top), fragment.point);
}
