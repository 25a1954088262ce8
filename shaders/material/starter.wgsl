// A material returns the ground's colour, in linear light.
// Contours, water, haze and lines are drawn over that colour.
//
//   surface.color      the ground's built-in colour
//   surface.light      the light that falls on the ground
//   surface.sunlight   0 in a shadow, up to 1 in full sun
//   surface.height     the height, in real metres
//   surface.normal     the unit normal; z is up
//   surface.position   x east, y north, z up, in metres
//   surface.from_eye   the position relative to the camera
//   surface.uv         (0, 0) north-west, (1, 1) south-east

// Lower this height, in metres, to make it snow.
const SNOW_LINE = 9000.0;

fn material(surface: Surface) -> vec3f {
    let high = smoothstep(0.0, 60.0, surface.height - SNOW_LINE);
    let level = smoothstep(0.7, 0.85, surface.normal.z);
    let color = mix(surface.color, vec3f(0.9), high * level);
    return soften(dim(color) * surface.light);
}

// Dims a bright colour, so that it keeps its relief in the sun.
fn dim(color: vec3f) -> vec3f {
    let brightness = max(color.r, max(color.g, color.b));
    return color / (1.0 + 1.3 * max(brightness - 0.27, 0.0));
}

// Keeps bright light below 1, as the built-in look does.
fn soften(light: vec3f) -> vec3f {
    let excess = max(light - 0.7, vec3f(0.0));
    return light - excess + 0.3 * excess / (excess + 0.3);
}
