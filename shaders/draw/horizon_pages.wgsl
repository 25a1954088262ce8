// Fills horizon pages, with one thread for each texel. `page_coding.wgsl` describes their contents.
//
// A thread looks for the horizon in eight directions. In each direction it looks up the ground at a series of
// distances. Each lookup is twice as far away as the previous one, and reads the next coarser mip level.
//
// Every lookup falls within one of the page's own ancestors, or within that ancestor's apron. Ancestors are always
// resident, so a horizon page is computed once, and does not depend on which other pages are resident.
//
// Injected by `src/gpu/draw/shaders.rs`: the constants HORIZON_SIDE, HORIZON_WORKGROUP and PAGE_CELLS.

#import draw/page_coding

// The slots whose horizon pages are to be filled, indexed by the z of the workgroup.
@group(1) @binding(0) var<storage> slots: array<u32>;
@group(1) @binding(1) var horizon_pages: texture_storage_2d<rgba8unorm, write>;

// The number of samples from one texel of a horizon page to the next.
const HORIZON_SPACING = PAGE_CELLS / (HORIZON_SIDE - 1u);
// The distance of each lookup from the texel, in samples of the mip level that the lookup reads.
const LOOKUP_DISTANCE = 1.5;

// Returns the value at a position in a page, filtered bilinearly.
fn value_at(slot: u32, in_page: vec2f) -> f32 {
    let stored = stored_heights_around(slot, vec2i(floor(in_page)));
    let t = fract(in_page);
    let north = mix(value_of(stored.x), value_of(stored.y), t.x);
    let south = mix(value_of(stored.z), value_of(stored.w), t.x);
    return mix(north, south, t.y);
}

// Returns the slope of the horizon as seen from `sample`, whose value is `value`. `direction` is a unit vector in
// cells.
fn horizon_slope(key: u32, sample: vec2u, value: f32, direction: vec2f) -> f32 {
    let page_origin = sample_of(key, vec2u(0u));
    var rise_per_cell = 0.0;
    // The last lookup is about a tenth of the terrain's width away.
    for (var mip_level = mip_level_of(key) + 1u; mip_level + 2u <= root_mip_level(); mip_level += 1u) {
        let ancestor_origin = page_origin & ~vec2u((PAGE_CELLS << mip_level) - 1u);
        let spacing = f32(1u << mip_level);
        let in_ancestor = vec2f(sample - ancestor_origin) / spacing + LOOKUP_DISTANCE * direction;
        let rise = value_at(find_page(page_origin, mip_level).slot, in_ancestor) - value;
        rise_per_cell = max(rise_per_cell, rise / (LOOKUP_DISTANCE * spacing));
    }
    return rise_per_cell * terrain.z_scale / length(direction * terrain.cell_size);
}

@compute @workgroup_size(HORIZON_WORKGROUP)
fn main(@builtin(global_invocation_id) thread: vec3u) {
    let texel = vec2u(thread.x % HORIZON_SIDE, thread.x / HORIZON_SIDE);
    if texel.y >= HORIZON_SIDE {
        return;
    }
    let slot = slots[thread.z];
    let key = page_tree[slot].key;
    let stored_height = stored_height_at(slot, vec2i(texel * HORIZON_SPACING));
    let sample = sample_of(key, texel * HORIZON_SPACING);

    // The four channels are east, south, west and north. Each is the mean of the two directions that lie 22.5° to
    // either side of it.
    var slopes = vec4f(0.0);
    for (var number = 0u; number < 8u; number += 1u) {
        let angle = radians(45.0 * f32(number) - 22.5);
        let slope = horizon_slope(key, sample, value_of(stored_height), vec2f(cos(angle), sin(angle)));
        slopes += select(vec4f(0.0), vec4f(0.5 * slope), vec4u(0u, 1u, 2u, 3u) == vec4u(number / 2u));
    }
    let codes = select(encode_horizons(slopes), vec4f(0.0), is_hole(stored_height));
    let corner = atlas_corner(textureDimensions(horizon_pages), HORIZON_SIDE, slot);
    textureStore(horizon_pages, vec2u(corner) + texel, codes);
}
