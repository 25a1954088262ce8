// Builds the skyline map, which `occlusion.wgsl` explains and reads for occlusion culling. The map divides the ground
// ahead of the eye into *sectors*, by direction, and *depth slices*, by distance ahead. `build_skyline` runs first, and
// then `fill_skyline_mips`.
//
// The map is built only from lower bounds of the ground and from this frame's camera. The previous frame's depth buffer
// would be cheaper, but it would be wrong in the first frame and after the camera jumps.
//
// Injected by `src/gpu/lod/constants.rs`: the constants DEPTH_SLICES, PAGE_CELLS and SECTORS.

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
    let page = find_page(cell, min(max(firstLeadingBit(radius + 1u), 1u) - 1u, root_mip_level()));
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

// Returns a lower bound of the slope from the eye to the ground where a depth slice crosses a sector.
fn lowest_slope(sector: u32, slice: u32) -> f32 {
    let grid = uniforms.skyline;
    let depth = depth_of_slice(slice);
    let right = vec2f(grid.ahead.y, -grid.ahead.x);
    let tan_azimuth = grid.max_tan_azimuth * ((2.0 * f32(sector) + 1.0) / f32(SECTORS) - 1.0);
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
    return slope;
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

// The running maximum of one sector's slopes. Each round of the scan reads one half of this array and writes the other.
var<workgroup> highest_slopes: array<array<f32, DEPTH_SLICES>, 2>;
var<workgroup> is_skyline_valid: bool;

// Builds the skyline of one sector in each workgroup, with a thread for each depth slice. The skyline is the running
// maximum of the ground's slope from the nearest depth slice to the furthest, which a parallel prefix scan finds.
@compute @workgroup_size(DEPTH_SLICES)
fn build_skyline(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) slice: u32) {
    if slice == 0u {
        is_skyline_valid = is_eye_over_ground();
    }
    var highest = lowest_slope(workgroup.x, slice);
    for (var round = 0u; (1u << round) < DEPTH_SLICES; round += 1u) {
        highest_slopes[round % 2u][slice] = highest;
        workgroupBarrier();
        highest = max(highest, highest_slopes[round % 2u][slice - min(1u << round, slice)]);
    }
    state.skyline[slice][workgroup.x] = select(-HUGE, highest, is_skyline_valid);
}

// The entries of one depth slice's mip levels, without its sectors.
var<workgroup> mip_entries: array<f32, SECTORS>;

// Fills the mip levels of one depth slice in each workgroup. A depth slice's row holds an entry for each sector,
// followed by the coarser mip levels in order. Each of their entries is the minimum of two entries of the level before.
@compute @workgroup_size(SECTORS / 2u)
fn fill_skyline_mips(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) thread: u32) {
    let row = &state.skyline[workgroup.x];
    var lowest = min((*row)[2u * thread], (*row)[2u * thread + 1u]);
    for (var count = SECTORS / 2u; count > 0u; count /= 2u) {
        let first = SECTORS - 2u * count;
        if thread < count {
            mip_entries[first + thread] = lowest;
            (*row)[SECTORS + first + thread] = lowest;
        }
        workgroupBarrier();
        if thread < count / 2u {
            lowest = min(mip_entries[first + 2u * thread], mip_entries[first + 2u * thread + 1u]);
        }
    }
}
