// Occlusion culling: whether a bounding box is hidden behind the ground. `skyline.wgsl` makes the map that this reads.
//
// The ground ahead of the eye is cut into sectors, and each is crossed by slices of constant depth:
//
//       \  |  |  /    depth        is measured along the horizontal direction of the view,
//        \-+--+-/     tan_azimuth  is the distance to the right, divided by the depth,
//         \|--|/      slope        is the rise above the eye, divided by the depth.
//          eye
//
// For each sector and slice, the map has a slope under which every ray has met the ground by then.

#import lod/state
#import lod/tree

// From metres east and north of the eye, to the distance to the right and the depth.
fn to_skyline_frame(offset: vec2f) -> vec2f {
    let ahead = uniforms.skyline.ahead;
    return vec2f(dot(offset, vec2f(ahead.y, -ahead.x)), dot(offset, ahead));
}

fn depth_of_slice(slice: u32) -> f32 {
    return uniforms.skyline.first_depth * exp2(f32(slice) / uniforms.skyline.slices_per_octave);
}

// Each slice is a mip chain: its sectors, then the minimum of each two, of each four, and so on.
fn skyline_entry(mip: u32, sector: u32) -> u32 {
    return 2u * SECTORS - ((2u * SECTORS) >> mip) + (sector >> mip);
}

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
    // The margins are for the rounding of the divisions and the logarithm.
    let sector_span = (0.5 * tan_azimuths + 0.5) * f32(SECTORS) + vec2f(-0.01, 0.01);
    let sectors = vec2u(clamp(sector_span, vec2f(0.0), vec2f(f32(SECTORS - 1u))));
    let slices_before = log2(nearest / grid.first_depth) * grid.slices_per_octave - 0.01;
    let slice = u32(clamp(slices_before, 0.0, f32(DEPTH_SLICES - 1u)));

    // The finest mip level in which four entries span the sectors.
    let mip = firstLeadingBit(max((sectors.y - sectors.x + 2u) / 3u * 2u, 2u) - 1u);
    let first = skyline_entry(mip, sectors.x);
    let entries = min(first + ALL_FOUR, vec4u(skyline_entry(mip, sectors.y)));
    let row = &state.skyline[slice];
    let skyline = min(min((*row)[entries.x], (*row)[entries.y]), min((*row)[entries.z], (*row)[entries.w]));
    return is_in_grid && slices_before >= 0.0 && max(slopes.x, slopes.y) < skyline;
}
