// Builds the skyline map, which `occlusion.wgsl` explains and reads for occlusion culling. The map divides the ground
// ahead of the eye into *sectors*, by direction, and *depth slices*, by distance ahead. The three entry points run in
// order: `sample_skyline`, `raise_skyline` and `fill_skyline_mips`.
//
// The map is built only from lower bounds of the ground and from this frame's camera. The previous frame's depth buffer
// would be cheaper, but it would be wrong in the first frame and after the camera jumps.
//
// Injected by `src/gpu/lod/constants.rs`: the constants DEPTH_SLICES, PAGE_CELLS, SECTORS and WORKGROUP.

#import lod/occlusion
#import lod/error_bounds

// Converts an offset from the eye, in metres east and north, to a fractional column and row of the grid.
fn cells_of(offset: vec2f) -> vec2f {
    let east_north = (uniforms.view.eye.xy + offset) / terrain.cell_size;
    return vec2f(east_north.x, f32(terrain.last.y) - east_north.y);
}

// Returns the error bounds of the centre of the node in `page` that covers a cell.
fn bounds_over(cell: vec2u, page: ResidentPage) -> ErrorBounds {
    let level = terrain.levels - 2u - page.mip_level;
    return stored_center_bounds(NodeAddress(cell >> vec2u(page.mip_level + 2u), level, page.slot, 0u));
}

// Returns a lower bound of the ground's height in the rectangle between two samples, in the source file's units.
fn lowest_between(first: vec2u, last: vec2u) -> f32 {
    // Choose a mip level at which one node's error bounds cover the whole rectangle. In a page of mip level m, the
    // bounds of a node reach 2^(m + 2) - 2 cells beyond the node's square.
    let cell = min((first + last) / 2u, terrain.last - 1u);
    let radius = max(last.x - first.x, last.y - first.y) / 2u;
    let page = find_page(cell, max(firstLeadingBit(radius + 1u), 1u) - 1u);
    let bound = select(bounds_over(cell, page).low, terrain.lowest, (4u << page.mip_level) < radius + 2u);

    // For up to 3×3 samples, the heights themselves give a tighter bound.
    let corner = vec2i(cell / PAGE_CELLS * PAGE_CELLS);
    var lowest = HUGE;
    for (var number = 0u; number < 9u; number += 1u) {
        let sample = min(first + vec2u(number % 3u, number / 3u), last);
        let near_page = clamp(vec2i(sample) - corner, vec2i(-1), vec2i(i32(PAGE_CELLS) + 1));
        lowest = min(lowest, value_of(stored_height_at(page.slot, near_page)));
    }
    return select(bound, lowest, page.mip_level == 0u && all(last - first <= vec2u(2u)));
}

// Finds a lower bound of the slope from the eye to the ground where a depth slice crosses a sector. `thread.x` is the
// sector, and `thread.y` is the depth slice.
@compute @workgroup_size(WORKGROUP)
fn sample_skyline(@builtin(global_invocation_id) thread: vec3u) {
    let grid = uniforms.skyline;
    let depth = depth_of_slice(thread.y);
    let right = vec2f(grid.ahead.y, -grid.ahead.x);
    let tan_azimuth = grid.max_tan_azimuth * ((2.0 * f32(thread.x) + 1.0) / f32(SECTORS) - 1.0);
    let middle = cells_of(depth * (grid.ahead + tan_azimuth * right));
    let epsilon = uniforms.bounds_epsilon;
    let half = (abs(right) * depth * grid.max_tan_azimuth / f32(SECTORS) + 2.0 * epsilon.xy) / terrain.cell_size;

    var slope = -HUGE;
    if all(middle - half >= vec2f(0.0)) && all(middle + half <= vec2f(terrain.last)) {
        let lowest = lowest_between(vec2u(middle - half), vec2u(ceil(middle + half)));
        slope = (meters_of(lowest) * uniforms.view.exaggeration - epsilon.z - uniforms.view.eye.z) / depth;
        // Lower the skyline by the tolerance, because a ridge may be drawn that much too low. The ground that would
        // then show behind the ridge must not be culled.
        slope -= uniforms.view.tolerance / uniforms.view.pixels_per_radian
            * (1.0 + tan_azimuth * tan_azimuth + slope * slope);
    }
    state.skyline[thread.y][thread.x] = slope;
}

// Returns whether the eye is over the terrain and above the ground. The skyline is only valid then, because from under
// the ground, or from beside the terrain, a ray can pass under a ridge without hitting anything.
fn is_eye_over_ground() -> bool {
    let at = cells_of(vec2f(0.0));
    let cell = min(vec2u(max(at, vec2f(0.0))), terrain.last - 1u);
    let page = find_page(cell, 0u);
    var ground = bounds_over(cell, page).high;
    var steepness = 0.0;
    if page.mip_level == 0u {
        // Mirror the cell so that its diagonal runs from 0,0 to 1,1.
        let flip = i32((cell.x + cell.y) & 1u);
        let in_cell = vec2f(abs(f32(flip) - (at.x - f32(cell.x))), at.y - f32(cell.y));
        let corner = vec2i(cell % PAGE_CELLS);
        let start = value_of(stored_height_at(page.slot, corner + vec2i(flip, 0)));
        let end = value_of(stored_height_at(page.slot, corner + vec2i(1 - flip, 1)));
        let third_corner = select(vec2i(flip, 1), vec2i(1 - flip, 0), in_cell.x > in_cell.y);
        let between = value_of(stored_height_at(page.slot, corner + third_corner));
        ground = start + max(in_cell.x, in_cell.y) * (between - start) + min(in_cell.x, in_cell.y) * (end - between);
        steepness = abs(between - start) + abs(end - between);
    }
    let margin = steepness * length(uniforms.bounds_epsilon.xy / terrain.cell_size);
    let min_eye_height = meters_of(ground + margin) * uniforms.view.exaggeration + uniforms.bounds_epsilon.z;
    return uniforms.view.eye.z > min_eye_height && all(at >= vec2f(0.0)) && all(at <= vec2f(terrain.last));
}

// Turns the slopes from `sample_skyline` into a skyline, by taking their running maximum from the nearest depth slice
// to the furthest. Each thread handles one sector.
@compute @workgroup_size(SECTORS)
fn raise_skyline(@builtin(local_invocation_index) thread: u32) {
    let is_valid = is_eye_over_ground();
    var highest = -HUGE;
    for (var slice = 0u; slice < DEPTH_SLICES; slice += 1u) {
        highest = max(highest, select(-HUGE, state.skyline[slice][thread], is_valid));
        state.skyline[slice][thread] = highest;
    }
}

// Fills the mip levels of the skyline map, with a thread for each depth slice. A depth slice's row holds an entry for
// each sector, followed by the coarser mip levels in order. Entry SECTORS + i is the minimum of the entries 2i and 2i +
// 1.
@compute @workgroup_size(DEPTH_SLICES)
fn fill_skyline_mips(@builtin(local_invocation_index) slice: u32) {
    let row = &state.skyline[slice];
    for (var pair = 0u; pair < SECTORS - 1u; pair += 1u) {
        (*row)[SECTORS + pair] = min((*row)[2u * pair], (*row)[2u * pair + 1u]);
    }
}
