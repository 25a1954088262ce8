// What every part of the picture knows of the frame, and how light becomes a pixel.
// Points count from the eye, in metres as drawn. Colours are linear.
// Flags: ENCODE_SRGB.

#import draw/vertex

struct Paint {
    // From a place in the picture (x and y from -1 to 1, and 1) to its ray's direction and start.
    to_ray: mat3x3f,
    to_start: mat3x3f,
    // From a point to the pixels of the camera that selects, from its centre, times the third number.
    to_selector: mat4x4f,
    // The direction of every ray of an orthographic camera. Zero with perspective.
    parallel_ray: vec3f,
    // Metres across a pixel, over clip space's w.
    pixel_size: f32,
    // Unit vectors to the sun and to the brightest part of the sky, and the light from each.
    sun: vec3f,
    // The depth of an empty pixel.
    furthest: f32,
    sun_light: vec3f,
    // Optical depth per metre at `haze_floor`. It falls by e in every `haze_height` above that.
    haze_density: f32,
    sky: vec3f,
    haze_floor: f32,
    sky_light: vec3f,
    haze_height: f32,
    // The light that reaches every face.
    ambient_light: vec3f,
    // This and the next two are real metres.
    contour_interval: f32,
    water_level: f32,
    // The depth at which water hides most of its bed.
    water_clarity: f32,
    // A value's place on the ramp is value × x + y.
    to_ramp: vec2f,
    beyond_ramp: vec3f,
    // Half the size of the selecting camera's picture, in pixels.
    selector_edge: vec2f,
    // The column and the row of the borders that are nearer to the eye.
    near_borders: vec2u,
    // The height of the block's foot, in real metres.
    base_level: f32,
    // 1 if level ground at height 0 is the sea's surface, and otherwise 0.
    has_sea: f32,
    // A value near the eye's height, in the source's units, and how many intervals it is above a heavy contour.
    contour_origin: f32,
    contour_phase: f32,
}

@group(1) @binding(2) var<uniform> paint: Paint;
@group(1) @binding(3) var bilinear: sampler;

const UP = vec3f(0.0, 0.0, 1.0);

// The unit vector along which the camera sees a point.
fn ray_to(point: vec3f) -> vec3f {
    return select(paint.parallel_ray, normalize(point), all(paint.parallel_ray == vec3f(0.0)));
}

// A sample at a height in real metres, as a point.
fn point_at(sample: vec2u, height: f32) -> vec3f {
    return from_eye(StripVertex(sample, height, 0u));
}

// `projected` comes from `to_selector`.
fn is_in_selectors_view(projected: vec3f) -> bool {
    return all(abs(projected.xy) <= paint.selector_edge * projected.z);
}

// Rolls bright light off towards 1, and leaves the rest as it is.
fn shoulder(light: vec3f) -> vec3f {
    let over = max(light - 0.7, vec3f(0.0));
    return light - over + 0.3 * over / (over + 0.3);
}

fn output(color: vec3f) -> vec4f {
    if ENCODE_SRGB {
        let light = saturate(color);
        return vec4f(select(1.055 * pow(light, vec3f(1.0 / 2.4)) - 0.055, 12.92 * light, light < vec3f(0.0031308)), 1.0);
    }
    return vec4f(color, 1.0);
}

// How much of a pixel a line covers, if its middle is `distance` pixels away.
fn line_coverage(distance: f32, width: f32) -> f32 {
    return saturate(0.5 * width + 0.5 - distance);
}
