// Shades one side of the terrain in a colour-only frame, from the marks that `base.wgsl` and `water_side.wgsl` have
// left in the depth prepass. Instance 0 is the east or west side, and instance 1 is the north or south side.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag WATER, and the constant OUTLINE_VERTICES.

#import draw/prepass_varyings
#import draw/sides

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) axis: u32) -> Varyings {
    return varyings_at(vertex_of_pair(deferred.side_outlines[(axis * OUTLINE_VERTICES + index) / 2u], index), axis);
}

// Returns the point where a fragment's view ray meets its side. If the side is seen almost edge-on, the ray through a
// pixel's centre may pass far from it, so the point is kept on the terrain's border.
fn point_on_side(in: Varyings) -> vec3f {
    let origin = uniforms.ndc_to_ray_origin * vec3f(in.position * deferred.ndc_per_pixel, 1.0);
    let approach = select(in.ray.y, in.ray.x, in.axis == 0u);
    let to_side = (point_at(camera.near_borders, 0.0) - origin)[in.axis] / select(approach, 1e-20, approach == 0.0);
    let point = origin + in.ray * clamp(to_side, -1e12, 1e12);
    let south_west = point_at(vec2u(0u, terrain.last.y), 0.0).xy;
    let north_east = point_at(vec2u(terrain.last.x, 0u), 0.0).xy;
    return vec3f(clamp(point.xy, south_west, north_east), point.z);
}

// Returns the share of a pixel's samples that show the base, or the water's cross-section, on the side with this axis.
// `first_mark` is BASE_MARK or WATER_SIDE_MARK, and chooses between the two.
fn share_with_mark(depths: vec4f, first_mark: f32, axis: u32) -> f32 {
    return share_of(abs(depths - (first_mark + MARK_STEP * f32(axis))) < vec4f(0.5 * MARK_STEP));
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let axis = in.axis;
    let depths = load_depths(prepass_pixel_under(in));
    let base_share = share_with_mark(depths, BASE_MARK, axis);
    let water_share = select(0.0, share_with_mark(depths, WATER_SIDE_MARK, axis), WATER);
    if base_share + water_share == 0.0 {
        discard;
    }
    let point = point_on_side(in);
    var color = encode_share(shade_base(point, axis), base_share);
    if WATER {
        color += encode_share(shade_water_side(point), water_share);
    }
    return color;
}
