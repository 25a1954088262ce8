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
    return lit(color, surface.light);
}

// Lights a colour as the built-in tints are lit, so that
// bright ground keeps its relief and stays below 1.
fn lit(color: vec3f, light: vec3f) -> vec3f {
    let glare = max(max(color.r, max(color.g, color.b)) - 0.35, 0.0);
    return soften(color * light / (1.0 + 1.2 * glare * light.g));
}

fn soften(light: vec3f) -> vec3f {
    let excess = max(light - 0.7, vec3f(0.0));
    return light - excess + 0.3 * excess / (excess + 0.3);
}
