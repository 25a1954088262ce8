// Occlusion culling, which tests whether a bounding box is hidden behind the ground. The test reads the skyline map,
// which `skyline.wgsl` builds at the start of each frame.
//
// The map divides the ground ahead of the eye into sectors, and crosses them with slices of constant depth:
//
//       \  |  |  /    depth        is measured along the horizontal direction of the view,
//        \-+--+-/     tan_azimuth  is the distance to the right, divided by the depth,
//         \|--|/      slope        is the rise above the eye, divided by the depth.
//          eye
//
// For each sector and slice, the map holds the skyline as a slope. Every ray in the sector with a lower slope hits the
// ground before it passes that slice.
//
// Injected by `src/gpu/lod/constants.rs`: the constants DEPTH_SLICES and SECTORS.

#import lod/state
#import lod/tree

// Converts an offset from the eye, in metres east and north, to a distance to the right and a depth.
fn to_skyline_frame(offset: vec2f) -> vec2f {
    let ahead = uniforms.skyline.ahead;
    return vec2f(dot(offset, vec2f(ahead.y, -ahead.x)), dot(offset, ahead));
}

fn depth_of_slice(slice: u32) -> f32 {
    return uniforms.skyline.first_depth * exp2(f32(slice) / uniforms.skyline.slices_per_octave);
}

// Returns the index of the entry that covers a sector at a mip level, within one depth slice's row of the skyline map.
// Each row is a mip chain: first the sectors, then the minimum of every two, then of every four, and so on.
fn skyline_entry(mip: u32, sector: u32) -> u32 {
    return 2u * SECTORS - ((2u * SECTORS) >> mip) + (sector >> mip);
}

// Returns whether a bounding box lies wholly below the skyline of the ground in front of it.
fn is_occluded(bounds_min: vec3f, bounds_max: vec3f) -> bool {
    let grid = uniforms.skyline;
    let center = to_skyline_frame(0.5 * (bounds_min.xy + bounds_max.xy) - uniforms.view.eye.xy);
    let half_extent = 0.5 * (bounds_max.xy - bounds_min.xy);
    let rotated_extent = vec2f(dot(half_extent, abs(grid.ahead.yx)), dot(half_extent, abs(grid.ahead)));
    let nearest = max(center.y - rotated_extent.y, 1e-12);
    let per_depth = 1.0 / vec2f(nearest, max(center.y + rotated_extent.y, nearest));

    let lefts = (center.x - rotated_extent.x) * per_depth;
    let rights = (center.x + rotated_extent.x) * per_depth;
    let slopes = (bounds_max.z - uniforms.view.eye.z) * per_depth;
    let tan_azimuths = vec2f(min(lefts.x, lefts.y), max(rights.x, rights.y)) / grid.max_tan_azimuth;
    let is_in_grid = grid.covers_view != 0u || all(abs(tan_azimuths) < vec2f(1.0));
    // The margins of 0.01 allow for rounding in the divisions and the logarithm.
    let sector_span = (0.5 * tan_azimuths + 0.5) * f32(SECTORS) + vec2f(-0.01, 0.01);
    let sectors = vec2u(clamp(sector_span, vec2f(0.0), vec2f(f32(SECTORS - 1u))));
    let slices_before = log2(nearest / grid.first_depth) * grid.slices_per_octave - 0.01;
    let slice = u32(clamp(slices_before, 0.0, f32(DEPTH_SLICES - 1u)));

    // Choose the finest mip level at which four entries cover all of the box's sectors.
    let mip = firstLeadingBit(max((sectors.y - sectors.x + 2u) / 3u * 2u, 2u) - 1u);
    let first = skyline_entry(mip, sectors.x);
    let entries = min(first + ALL_FOUR, vec4u(skyline_entry(mip, sectors.y)));
    let row = &state.skyline[slice];
    let skyline = min(min((*row)[entries.x], (*row)[entries.y]), min((*row)[entries.z], (*row)[entries.w]));
    return is_in_grid && slices_before >= 0.0 && max(slopes.x, slopes.y) < skyline;
}
