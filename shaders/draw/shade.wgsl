// The colour of a pixel of the ground. `user_material` is the host's, or else the plain one.
// Flags: BY_ERROR, CONTOURS, FROZEN, WATER.

#import draw/air
#import draw/color
#import draw/heat
#import draw/light
#import draw/surface

// What the pixel knows of its place.
struct Fragment {
    // It is inside the triangle even if the pixel's centre is not.
    point: vec3f,
    // To the next pixel, across and down.
    steps: mat2x3f,
    // Metres across it.
    pixel_size: f32,
    is_top: bool,
}

// `center` is the point at the pixel's centre, whose derivatives are sound at a triangle's edge too.
fn fragment_of(point: vec3f, center: vec3f, is_top: bool) -> Fragment {
    let w = dot(vec4f(eye.to_clip[0].w, eye.to_clip[1].w, eye.to_clip[2].w, eye.to_clip[3].w), vec4f(point, 1.0));
    return Fragment(point, mat2x3f(dpdx(center), dpdy(center)), w * paint.pixel_size, is_top);
}

fn steps_on_map(fragment: Fragment) -> mat2x2f {
    return mat2x2f(fragment.steps[0].xy, fragment.steps[1].xy);
}

fn surface_of(fragment: Fragment, grid_point: GridPoint, relief: Relief) -> Surface {
    let normal = normal_of(relief);
    let sunlight = sunlight_at(fragment.point, fragment.pixel_size);
    let under_eye = vec2f(vec2i(eye.sample.x, i32(terrain.last.y) - eye.sample.y)) * terrain.cell_size;
    let position = fragment.point + eye.offset + vec3f(under_eye, 0.0);
    let color = color_of(grid_point, relief, steps_on_map(fragment));
    return Surface(position, fragment.point, normal, uv_of(grid_point), relief.height, sunlight, color, light_on(normal, sunlight));
}

// The ink of lines at whole values of `count`, which changes by `rate` in a pixel. Crowded lines fade out.
fn contour_ink(count: f32, rate: f32, width: f32) -> f32 {
    // Ground that is level at a line's very height is just above it.
    let distance = abs(fract(count + 0.5001) - 0.5) / max(rate, 1e-9);
    return line_coverage(distance, width) * (1.0 - smoothstep(0.12, 0.4, rate));
}

fn with_contours(color: vec3f, fragment: Fragment, relief: Relief) -> vec3f {
    let count = relief.above_origin / paint.contour_interval + paint.contour_phase;
    let rate = length(relief.slope * steps_on_map(fragment)) / paint.contour_interval;
    let ink = max(0.55 * contour_ink(count, rate, 0.8), 0.85 * contour_ink(0.2 * count, 0.2 * rate, 1.4));
    return color * mix(vec3f(1.0), vec3f(0.12, 0.07, 0.04), ink * f32(relief.is_known));
}

// What lies between lit ground or water, and the picture.
fn seen(color: vec3f, point: vec3f) -> vec3f {
    let hazy = through_haze(color, point, ray_to(point));
    if FROZEN && !is_in_selectors_view((paint.to_selector * vec4f(point, 1.0)).xyz) {
        return 0.5 * mix(hazy, vec3f(dot(hazy, vec3f(0.2, 0.7, 0.1))), 0.55);
    }
    return hazy;
}

// The water's plane, as a height above the eye.
fn water_height() -> f32 {
    return paint.water_level * eye.exaggeration - eye.offset.z;
}

// Real metres. Ground at the water's very level comes out below it, however it was rounded.
fn above_water(vertex: StripVertex) -> f32 {
    return select(0.0, vertex.height - paint.water_level - 2e-7 * abs(paint.water_level), WATER);
}

// Ground that the water hides is not drawn at all, so the two cannot fight for a pixel.
fn is_flooded(fragment: Fragment, above_water: f32) -> bool {
    return ray_to(fragment.point).z < 0.0 && water_height() < 0.0 && above_water <= 0.0;
}

// The ground's colour. `own_color` stands in for the colouring's by as much as its alpha.
fn shade(fragment: Fragment, own_color: vec4f) -> vec3f {
    let grid_point = grid_point_under(fragment.point);
    var relief = relief_at(grid_point, footprint(ray_to(fragment.point), fragment.pixel_size));
    relief.height = select((fragment.point.z + eye.offset.z) / eye.exaggeration, relief.height, relief.is_known);
    var surface = surface_of(fragment, grid_point, relief);
    surface.color = mix(surface.color, own_color.rgb, own_color.a);
    if BY_ERROR {
        surface.color = heat_color(fragment.point);
    }

    var color = user_material(surface);
    if CONTOURS {
        color = with_contours(color, fragment, relief);
    }
    if WATER {
        // The shore is cut by whole pixels, so its last one fades.
        let above = abs(fragment.point.z - water_height()) / max(abs(fragment.steps[0].z) + abs(fragment.steps[1].z), 1e-20);
        color = mix(water_color(0.0) * light_on(UP, surface.sunlight), color, saturate(0.3 + above));
    }
    return seen(color * select(0.3, 1.0, fragment.is_top), fragment.point);
}
