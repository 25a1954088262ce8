// The material that is used if the host has set none.

fn user_material(surface: Surface) -> vec3f {
    return tone_map(surface.color * surface.light);
}
