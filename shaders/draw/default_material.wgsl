// Defines the material that is used if the host has set none: the look's colour times its light, with tone mapping.

fn user_material(surface: Surface) -> vec3f {
    return lit_color(surface.color, surface.light);
}
