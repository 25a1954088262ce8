// Computes the colour of the sky, and the haze between the eye and the ground. In this file, a `ray` is a unit vector
// that points away from the camera.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag HAZE.

#import draw/uniforms

const ZENITH = vec3f(0.07, 0.2, 0.56);
const LOW_SKY = vec3f(0.6, 0.71, 0.85);
const NADIR = vec3f(0.075, 0.11, 0.18);

// Returns the glow around the sun, which is sunlight that the atmosphere scatters forward.
fn sun_glow(ray: vec3f) -> vec3f {
    let toward_sun = 0.5 + 0.5 * dot(ray, uniforms.sun_direction);
    let squared = toward_sun * toward_sun;
    return uniforms.sun_glow * (squared * squared * squared);
}

// Returns the sky's colour along a ray, as a blend between `pole`, the colour of the zenith or the nadir, and the
// colour of the low sky. `low_sky_share` is 0 at the pole, and 1 for a level ray.
fn sky_gradient(ray: vec3f, pole: vec3f, low_sky_share: f32) -> vec3f {
    return mix(pole, LOW_SKY, low_sky_share) + sun_glow(ray) * (0.25 + 0.75 * low_sky_share);
}

// Returns the sky's colour along a ray. Below the horizontal, the sky is a backdrop that darkens downward.
fn sky_color(ray: vec3f) -> vec3f {
    let is_up = ray.z > 0.0;
    let low_sky_share = exp2(select(5.0 * ray.z * sqrt(abs(ray.z)), -5.5 * ray.z, is_up));
    return sky_gradient(ray, select(NADIR, ZENITH, is_up), low_sky_share);
}

// Returns the `color` of a point as it is seen through the haze, which is exponential height fog.
fn apply_haze(color: vec3f, point: vec3f, ray: vec3f) -> vec3f {
    if !HAZE {
        return color;
    }
    // The density falls exponentially with height. Integrate it between the altitudes of the ray's two ends.
    let distance = max(dot(point, ray), 0.0);
    let ends = vec2f(point.z, point.z - distance * ray.z);
    let halvings = max(ends * uniforms.haze_halvings_per_meter + uniforms.haze_halvings_at_eye, vec2f(0.0));
    let climb = max(abs(halvings[1] - halvings[0]), 0.015);
    let mean_density = exp2(-min(halvings[0], halvings[1])) * (1.0 - exp2(-climb)) / (log(2.0) * climb);
    let optical_depth = uniforms.haze_density * distance * mean_density;
    // Blue light scatters most, so distant ground turns blue before it turns pale.
    return mix(LOW_SKY + sun_glow(ray), color, exp2(optical_depth * (vec3f(-0.72, -0.92, -1.25) / log(2.0))));
}
