// Shades a pixel of the ground or the water. Start reading at `shade`, the last function.
//
// The function `user_material` is appended to this source. It comes from the host's material, or else from
// `default_material.wgsl`.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags ALL_WATER, BY_ERROR, CONTOURS, DATA_LAYER, FROZEN, GRAY_LIGHT,
// OVERLAYS, OVERLAY_FILLS, UNLIT and WATER. UP is declared in `uniforms.wgsl`, and ZENITH in `atmosphere.wgsl`.

#import draw/ambient_occlusion
#import draw/atmosphere
#import draw/color
#import draw/heat_map
#import draw/lighting
#import draw/lines
#import draw/output
#import draw/shore
#import draw/slopes
#import draw/surface
#if DATA_LAYER
#import draw/data_layer
#endif
#if OVERLAYS
#import draw/overlay
#endif

// The inputs that shading takes from the rasterised geometry. All its other inputs come from the grid's heights, and do
// not change with the mesh.
struct Fragment {
    // The camera-relative point on the mesh, or on the water's plane.
    point: vec3f,
    // The point's w in clip space, which is positive.
    w: f32,
    // The unit vector along which the camera sees the point.
    ray: vec3f,
    // The change in NDC from this pixel to the next, across and down.
    ndc_per_pixel: vec2f,
    // Whether the pixel shows the ground's top side, and not its underside.
    is_top: bool,
    is_on_water: bool,
}

// Returns the ray differentials: the metres east and north from a pixel to the next one across and the next one down,
// on a plane with `normal`. They are computed from the camera, because screen-space derivatives fail at a silhouette
// and reveal the mesh's triangles.
fn pixel_steps(fragment: Fragment, normal: vec3f) -> mat2x2f {
    let ray = fragment.ray;
    let scale = fragment.w * fragment.ndc_per_pixel;
    let across = uniforms.ndc_axes_per_w[0] * scale.x;
    let down = uniforms.ndc_axes_per_w[1] * scale.y;
    // Keep the cosine between the ray and the normal away from 0. Along a ridge the tangent plane is seen edge-on, and
    // the steps on it would be huge, although the real ground curves away from that plane within a pixel.
    let cosine = min(dot(normal, ray), -max(0.5 * abs(ray.z), 1e-4));
    let along_ray = vec2f(dot(normal, across), dot(normal, down)) / cosine;
    return mat2x2f(across.xy - along_ray.x * ray.xy, down.xy - along_ray.y * ray.xy);
}

// Returns the material's input for a pixel, with the albedo and the light that the look gives it.
fn surface_of(fragment: Fragment, at: Location, ground: HeightSample, steps: mat2x2f) -> Surface {
    let normal = ground.normal;
    let pixel_size = fragment.w * uniforms.pixel_size_per_w;
    let sunlight = sunlight_at(fragment.point, pixel_size);
    let eye_cells = vec2i(camera.eye_sample.x, i32(terrain.last.y) - camera.eye_sample.y);
    let position = fragment.point + camera.eye_offset + vec3f(vec2f(eye_cells) * terrain.cell_size, 0.0);
    var color = albedo(at.grid_point, ground, steps, pixel_size);
#if DATA_LAYER
    color = apply_data_layer(color, uv_of(at.grid_point), steps);
#endif
    let light = select(diffuse_light(normal, sunlight, sky_visibility(at)), vec3f(1.0), UNLIT);
    return Surface(position, fragment.point, normal, uv_of(at.grid_point), ground.height, sunlight, color, light);
}

// Returns the share of a pixel that contour lines cover. `intervals` is the height in contour intervals, with a line at
// each multiple of `spacing`, and `rate` is its change per pixel. Lines fade out where they are crowded.
fn contour_coverage(intervals: f32, rate: f32, spacing: f32, width: f32) -> f32 {
    // Level ground at exactly a contour's height counts as just above the contour. Otherwise the line would cover all
    // of that ground.
    let distance = abs(fract(intervals / spacing + 0.5001) - 0.5) * (spacing / max(rate, 1e-9));
    return line_coverage(distance, width * uniforms.line_scale)
        * (1.0 - smoothstep(0.12 * spacing, 0.4 * spacing, rate * uniforms.line_scale));
}

// Draws the contours over `color`. Every fifth line is a heavier index contour.
fn apply_contours(color: vec3f, ground: HeightSample, steps: mat2x2f) -> vec3f {
    let per_meter = 1.0 / uniforms.contour_interval;
    let intervals = ground.above_origin * per_meter + uniforms.contour_phase;
    let rate = length(ground.gradient * steps) * per_meter;
    let contour = 0.55 * contour_coverage(intervals, rate, 1.0, 0.8);
    let index_contour = 0.85 * contour_coverage(intervals, rate, 5.0, 1.4);
    return color * mix(vec3f(1.0), vec3f(0.12, 0.07, 0.04), max(contour, index_contour) * f32(ground.has_data));
}

// Returns the tone-mapped colour of ground that has an `albedo` and receives `light`.
//
// The coloured lights are strong enough for dark ground, so snow or bright imagery would be white on every sunlit
// slope. A bright albedo is therefore dimmed first, which keeps the ratios between its slopes. The grey lights are
// dimmer.
fn lit_color(albedo: vec3f, light: vec3f) -> vec3f {
    if UNLIT {
        return albedo;
    }
    let excess = select(max(max(albedo.r, max(albedo.g, albedo.b)) - 0.27, 0.0), 0.0, GRAY_LIGHT);
    return tone_map(albedo * light / (1.0 + 1.3 * excess));
}

// Applies haze to the lit colour of a point, and dims the colour if the point is outside a frozen camera's frustum.
fn apply_view_effects(color: vec3f, point: vec3f, ray: vec3f) -> vec3f {
    let hazy = apply_haze(color, point, ray);
    if FROZEN && !is_in_lod_frustum((uniforms.to_lod_screen * vec4f(point, 1.0)).xyz) {
        return 0.5 * mix(hazy, vec3f(dot(hazy, vec3f(0.2, 0.7, 0.1))), 0.55);
    }
    return hazy;
}

// Returns the camera-relative height of the water's plane.
fn water_z() -> f32 {
    return uniforms.water_level * camera.exaggeration - camera.eye_offset.z;
}

fn looks_down_on_water(ray: vec3f) -> bool {
    return ray.z < 0.0 && water_z() < 0.0;
}

fn fifth_power(x: f32) -> f32 {
    return (x * x) * (x * x) * x;
}

// Returns the colour of the water's surface over a `bed`: the light that the water scatters, transmits and reflects.
fn shade_water(ray: vec3f, ground: HeightSample, bed: Surface) -> vec3f {
    // Water over a hole in the terrain counts as deep.
    let depth = max(uniforms.water_level - ground.height, 0.0);
    let shallow = select(0.0, shallowness(depth / uniforms.water_clarity), ground.has_data);
    let scattered = water_color(shallow) * mix(diffuse_light(UP, bed.sunlight, 1.0), bed.light, 0.35);
    let transmitted = mix(scattered, bed.color * bed.light * vec3f(0.45, 0.8, 0.8), 0.35 * fifth_power(shallow));

    let reflected = vec3f(ray.xy, abs(ray.z));
    let grazing = 1.0 - reflected.z;
    let fresnel = 0.03 + 0.7 * fifth_power(grazing);
    let glint = fifth_power(fifth_power(saturate(1.0 + 3.5 * (dot(reflected, uniforms.sun_direction) - 1.0))));
    let sky = sky_gradient(reflected, ZENITH, grazing * grazing * grazing);
    return tone_map(mix(transmitted, sky, fresnel) + 0.4 * glint * bed.sunlight * uniforms.sun_light);
}

// Returns the linear colour of a pixel. `albedo_override` is blended over the look's colouring according to its alpha.
fn shade(fragment: Fragment, albedo_override: vec4f) -> vec3f {
    let ray = fragment.ray;
    let at = locate(fragment.point, fragment.w, ray);
    var ground = sample_ground(at);
    let mesh_height = (fragment.point.z + camera.eye_offset.z) / camera.exaggeration;
    ground.height = select(mesh_height, ground.height, ground.has_data);
    let steps = pixel_steps(fragment, ground.normal);
    var surface = surface_of(fragment, at, ground, steps);
    surface.color = mix(surface.color, albedo_override.rgb, albedo_override.a);
    if BY_ERROR {
        surface.color = select(heat_map_color(fragment.point), surface.color, fragment.is_on_water);
    }

    var color = user_material(surface) * select(0.3, 1.0, fragment.is_top);
    if CONTOURS {
        color = apply_contours(color, ground, steps);
    }
    if WATER {
        // Find the shore by comparing the grid's heights with the water level, whether the mesh or the water's plane is
        // in front. In a hole, or if the water or the ground is seen from below, `is_on_water` is used instead.
        let flooded = flooded_share(corners_around(at.grid_point, at.page), steps, fragment.is_on_water);
        let has_shore = !ALL_WATER && looks_down_on_water(ray) && fragment.is_top;
        let share = select(f32(fragment.is_on_water), flooded, has_shore);
        if share > 0.0 {
            color = mix(color, shade_water(ray, ground, surface), share);
        }
    }
#if OVERLAYS
    // The inside of a polygon is lit, so that it keeps the relief. A line is not, so that it stands out in shadow too.
    var overlay_steps = steps;
    var light = surface.light;
    if WATER && fragment.is_on_water {
        overlay_steps = pixel_steps(fragment, UP);
        light = diffuse_light(UP, surface.sunlight, 1.0);
    }
    let overlay = overlay_colors(at.grid_point, overlay_steps);
    if OVERLAY_FILLS {
        color = paint_over(color, lit_color(to_linear(overlay.fill), light), overlay.fill.a);
    }
    color = mix(color, to_linear(overlay.stroke), overlay.stroke.a);
#endif
    return apply_view_effects(color, fragment.point, ray);
}
