// A material gives the ground's colour, in linear light.
// Contours, water, haze and lines are drawn over it.
//
//   surface.color      the look's colour of the ground
//   surface.light      the look's light on it
//   surface.sunlight   from 0 in a shadow to 1
//   surface.height     in real metres
//   surface.normal     a unit vector; z is up
//   surface.position   x east, y north, z up, in metres
//   surface.from_eye   the position, seen from the camera
//   surface.uv         (0, 0) north-west, (1, 1) south-east

// Lower this height, in metres, to make it snow.
const SNOW_LINE = 9000.0;

fn material(surface: Surface) -> vec3f {
    let high = smoothstep(0.0, 60.0, surface.height - SNOW_LINE);
    let level = smoothstep(0.7, 0.85, surface.normal.z);
    let color = mix(surface.color, vec3f(0.9), high * level);
    return soften(color * surface.light);
}

// Keeps bright light below 1, as the built-in look does.
fn soften(light: vec3f) -> vec3f {
    let excess = max(light - 0.7, vec3f(0.0));
    return light - excess + 0.3 * excess / (excess + 0.3);
}
