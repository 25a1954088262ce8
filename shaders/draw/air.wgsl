// The colour of the sky, and the haze that lies between the eye and the ground.
// Flags: HAZE.

#import draw/paint

const ZENITH = vec3f(0.07, 0.2, 0.56);
const HORIZON = vec3f(0.6, 0.71, 0.85);
const NADIR = vec3f(0.075, 0.11, 0.18);

// Light that the air scatters forward from the sun. It is the redder, the lower the sun.
fn glow(ray: vec3f) -> vec3f {
    let toward = 0.5 + 0.5 * dot(ray, paint.sun);
    let squared = toward * toward;
    let tint = mix(vec3f(0.75, 0.26, -0.16), vec3f(0.3, 0.2, 0.06), saturate(2.2 * paint.sun.z));
    return tint * squared * squared * squared;
}

// Below the horizon, the sky is a backdrop that darkens downward.
fn sky_color(ray: vec3f) -> vec3f {
    let is_up = ray.z > 0.0;
    let low = exp2(select(5.0 * ray.z * sqrt(abs(ray.z)), -5.5 * ray.z, is_up));
    return mix(select(NADIR, ZENITH, is_up), HORIZON, low) + glow(ray) * (0.25 + 0.75 * low);
}

fn through_haze(color: vec3f, point: vec3f, ray: vec3f) -> vec3f {
    if !HAZE {
        return color;
    }
    // The mean of a density that falls exponentially with height, between the two ends of the ray.
    let distance = max(dot(point, ray), 0.0);
    let ends = max(vec2f(point.z, point.z - distance * ray.z) - paint.haze_floor, vec2f(0.0)) / paint.haze_height;
    let climb = max(abs(ends.y - ends.x), 1e-2);
    let depth = paint.haze_density * distance * exp(-min(ends.x, ends.y)) * (1.0 - exp(-climb)) / climb;
    // Blue scatters most, so the distance turns blue before it turns pale.
    return mix(HORIZON + glow(ray), color, exp(-depth * vec3f(0.72, 0.92, 1.25)));
}
