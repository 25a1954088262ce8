// The last steps from linear light to a pixel: tone mapping, and the target's colour encoding. Flags: ENCODE_SRGB.

// Rolls light above 0.7 off towards 1, and leaves the rest as it is.
fn tone_map(light: vec3f) -> vec3f {
    let excess = max(light - 0.7, vec3f(0.0));
    return light - excess + 0.3 * excess / (excess + 0.3);
}

// An opaque pixel of a linear colour. It is encoded as sRGB if the target holds sRGB and does not encode by itself.
fn encode_output(color: vec3f) -> vec4f {
    if ENCODE_SRGB {
        let light = saturate(color);
        let encoded = select(1.055 * pow(light, vec3f(1.0 / 2.4)) - 0.055, 12.92 * light, light < vec3f(0.0031308));
        return vec4f(encoded, 1.0);
    }
    return vec4f(color, 1.0);
}
