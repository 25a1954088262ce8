// The material of a host that has none.

fn user_material(surface: Surface) -> vec3f {
    return shoulder(surface.color * surface.light);
}
