struct Tint { color: vec3f, weights: array<vec4f, 2> }
@group(2) @binding(0) var<uniform> tint: Tint;
@group(2) @binding(1) var picture: texture_2d<f32>;
@group(2) @binding(2) var filtering: sampler;
@group(2) @binding(3) var<storage, read> table: array<f32>;
const BANDS = array(vec3f(0.1), vec3f(0.5, 0.4, 0.3));

fn material(surface: Surface) -> vec3f {
    if surface.height < table[arrayLength(&table) - 1u] { discard; }
    let drape = textureSample(picture, filtering, surface.uv).rgb * tint.weights[1].x;
    return mix(drape, BANDS[u32(surface.height) % 2], fwidth(surface.height)) * tint.color * surface.light;
}
