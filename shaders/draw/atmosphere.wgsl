// The atmosphere: the colour of the sky, and the haze between the eye and the ground. Flags: HAZE.
// Each `ray` is a unit vector away from the camera.

#import draw/uniforms

const ZENITH = vec3f(0.07, 0.2, 0.56);
const HORIZON = vec3f(0.6, 0.71, 0.85);
const NADIR = vec3f(0.075, 0.11, 0.18);

// Sunlight that the atmosphere scatters forward. The lower the sun, the redder it is.
fn sun_glow(ray: vec3f) -> vec3f {
    let toward_sun = 0.5 + 0.5 * dot(ray, uniforms.sun_direction);
    let squared = toward_sun * toward_sun;
    let tint = mix(vec3f(0.75, 0.26, -0.16), vec3f(0.3, 0.2, 0.06), saturate(2.2 * uniforms.sun_direction.z));
    return tint * squared * squared * squared;
}

// `pole` is the colour of the zenith or the nadir, and `near_horizon` is from 0 there to 1.
fn sky_gradient(ray: vec3f, pole: vec3f, near_horizon: f32) -> vec3f {
    return mix(pole, HORIZON, near_horizon) + sun_glow(ray) * (0.25 + 0.75 * near_horizon);
}

// Below the horizon, the sky is a backdrop that darkens downward.
fn sky_color(ray: vec3f) -> vec3f {
    let is_up = ray.z > 0.0;
    let near_horizon = exp2(select(5.0 * ray.z * sqrt(abs(ray.z)), -5.5 * ray.z, is_up));
    return sky_gradient(ray, select(NADIR, ZENITH, is_up), near_horizon);
}

// Exponential height fog over the `color` of a point.
fn apply_haze(color: vec3f, point: vec3f, ray: vec3f) -> vec3f {
    if !HAZE {
        return color;
    }
    // The density falls exponentially with height, and is integrated between the altitudes of the ray's two ends.
    let distance = max(dot(point, ray), 0.0);
    let above_floor = max(vec2f(point.z, point.z - distance * ray.z) - uniforms.haze_floor, vec2f(0.0));
    let altitudes = above_floor / uniforms.haze_scale_height;
    let lowest = min(altitudes[0], altitudes[1]);
    let climb = max(abs(altitudes[1] - altitudes[0]), 1e-2);
    let optical_depth = uniforms.haze_density * distance * exp(-lowest) * (1.0 - exp(-climb)) / climb;
    // Blue scatters most, so the distance turns blue before it turns pale.
    return mix(HORIZON + sun_glow(ray), color, exp(-optical_depth * vec3f(0.72, 0.92, 1.25)));
}
