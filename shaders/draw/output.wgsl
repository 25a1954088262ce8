// Provides the last two stages from linear light to a pixel: tone mapping, and the colour encoding of the target.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag ENCODE_SRGB.

// Compresses light above 0.7 so that it approaches 1, and leaves dimmer light unchanged.
fn tone_map(light: vec3f) -> vec3f {
    return min(light, vec3f(0.7)) + (0.3 - 0.09 / (max(light, vec3f(0.7)) - 0.4));
}

// Blends a translucent `paint` over a colour. Both are linear, and are mixed nearly in sRGB, so that an opacity looks
// as it does on a web map or in a GIS. Mixing in linear light would make a thin paint look much stronger.
fn paint_over(color: vec3f, paint: vec3f, opacity: f32) -> vec3f {
    let mixed = mix(sqrt(max(color, vec3f(0.0))), sqrt(paint), opacity);
    return select(color, mixed * mixed, opacity > 0.0);
}

// Returns the opaque pixel for a linear colour. The colour is encoded as sRGB if the target holds sRGB values but does
// not encode them itself.
fn encode_output(color: vec3f) -> vec4f {
    if ENCODE_SRGB {
        let light = saturate(color);
        let encoded = select(1.055 * pow(light, vec3f(1.0 / 2.4)) - 0.055, 12.92 * light, light < vec3f(0.0031308));
        return vec4f(encoded, 1.0);
    }
    return vec4f(color, 1.0);
}

// Returns the output of a draw that covers only `share` of a pixel, to which other draws add their shares. Alpha is
// raised a little, because a device may round half of 255 down, and two halves must still make an opaque pixel.
fn encode_share(color: vec3f, share: f32) -> vec4f {
    return vec4f(encode_output(color).rgb * share, saturate(share * (256.0 / 255.0)));
}
