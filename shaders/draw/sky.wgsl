// Paints the sky on one triangle that covers the picture, behind all else.

#import draw/air

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) ray: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Varyings {
    let place = 4.0 * vec2f(vec2u(corner % 2u, corner / 2u)) - 1.0;
    return Varyings(vec4f(place, paint.furthest, 1.0), paint.to_ray * vec3f(place, 1.0));
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let ray = normalize(in.ray);
    let off_sun = distance(ray, paint.sun);
    let disc = 3.0 * (1.0 - smoothstep(0.008, 0.012, off_sun)) + 0.5 * exp(-14.0 * off_sun);
    let color = shoulder(sky_color(ray) + disc * smoothstep(-0.01, 0.0, ray.z) * vec3f(1.0, 0.85, 0.6));
    // Noise of about one step of 8 bits hides the bands of a slow gradient.
    let noise = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return output(color + 0.008 * noise * sqrt(max(color, vec3f(0.0))));
}
