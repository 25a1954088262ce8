// Maps the horizon around the eye, for `common/occlusion.wgsl`.
//
// The map comes from lower bounds of the ground and from this frame's camera alone. A depth buffer of
// the frame before would be cheaper, but wrong in the first frame and after a jump.

#import common/occlusion
#import common/summary

// A point less the eye, in columns and rows.
fn cells_of(line: vec2f) -> vec2f {
    let east_north = (request.view.eye.xy + line) / terrain.cell_size;
    return vec2f(east_north.x, f32(terrain.last.y) - east_north.y);
}

// The summary of the node with a record in `page` that lies over a cell.
fn summary_over(cell: vec2u, page: FoundPage) -> Summary {
    return stored_centre(Place(cell >> vec2u(page.shift + 2u), terrain.levels - 2u - page.shift, page.slot, 0u));
}

// A value that the ground is nowhere under, between two samples.
fn least_between(first: vec2u, last: vec2u) -> f32 {
    // The bounds of a node of shift s reach 2^(s + 2) - 2 cells beyond its square.
    let cell = min((first + last) / 2u, terrain.last - 1u);
    let reach = max(last.x - first.x, last.y - first.y) / 2u;
    let page = find_page(cell, max(firstLeadingBit(reach + 1u), 1u) - 1u);
    let bound = select(summary_over(cell, page).low, terrain.lowest, (4u << page.shift) < reach + 2u);

    // Up to three samples a side give a tighter one themselves.
    let corner = vec2i(cell / PAGE_CELLS * PAGE_CELLS);
    var least = HUGE;
    for (var number = 0u; number < 9u; number += 1u) {
        let sample = min(first + vec2u(number % 3u, number / 3u), last);
        let near_page = clamp(vec2i(sample) - corner, vec2i(-1), vec2i(i32(PAGE_CELLS) + 1));
        least = min(least, value_of(texel_at(page.slot, near_page)));
    }
    return select(bound, least, page.shift == 0u && all(last - first <= vec2u(2u)));
}

// A thread for each sector and ring: the least slope of the ground along that piece of the ring.
@compute @workgroup_size(WORKGROUP)
fn sample_horizon(@builtin(global_invocation_id) thread: vec3u) {
    let fan = request.fan;
    let depth = depth_of_ring(thread.y);
    let right = vec2f(fan.ahead.y, -fan.ahead.x);
    let bearing = fan.widest_bearing * ((2.0 * f32(thread.x) + 1.0) / f32(SECTORS) - 1.0);
    let middle = cells_of(depth * (fan.ahead + bearing * right));
    let half = (abs(right) * depth * fan.widest_bearing / f32(SECTORS) + 2.0 * request.slack.xy) / terrain.cell_size;

    var slope = -HUGE;
    if all(middle - half >= vec2f(0.0)) && all(middle + half <= vec2f(terrain.last)) {
        let least = least_between(vec2u(middle - half), vec2u(ceil(middle + half)));
        slope = (metres_of(least) * request.view.exaggeration - request.slack.z - request.view.eye.z) / depth;
        // The ridge itself may be drawn too low by the tolerance. What would show there stays refined.
        slope -= request.view.tolerance / request.view.pixels_per_radian * (1.0 + bearing * bearing + slope * slope);
    }
    state.horizon[thread.y][thread.x] = slope;
}

// From under the ground, or from beside the terrain, a ray can pass under a ridge and meet nothing.
fn is_eye_over_ground() -> bool {
    let at = cells_of(vec2f(0.0));
    let cell = min(vec2u(max(at, vec2f(0.0))), terrain.last - 1u);
    let page = find_page(cell, 0u);
    var ground = summary_over(cell, page).high;
    var steepness = 0.0;
    if page.shift == 0u {
        // Mirror the cell so that its diagonal runs from 0,0 to 1,1.
        let flip = i32((cell.x + cell.y) & 1u);
        let in_cell = vec2f(abs(f32(flip) - (at.x - f32(cell.x))), at.y - f32(cell.y));
        let corner = vec2i(cell % PAGE_CELLS);
        let start = value_of(texel_at(page.slot, corner + vec2i(flip, 0)));
        let end = value_of(texel_at(page.slot, corner + vec2i(1 - flip, 1)));
        let between = value_of(texel_at(page.slot, corner + select(vec2i(flip, 1), vec2i(1 - flip, 0), in_cell.x > in_cell.y)));
        ground = start + max(in_cell.x, in_cell.y) * (between - start) + min(in_cell.x, in_cell.y) * (end - between);
        steepness = abs(between - start) + abs(end - between);
    }
    let doubt = steepness * length(request.slack.xy / terrain.cell_size);
    let is_above = request.view.eye.z > metres_of(ground + doubt) * request.view.exaggeration + request.slack.z;
    return is_above && all(at >= vec2f(0.0)) && all(at <= vec2f(terrain.last));
}

// A thread for each sector raises its horizon from ring to ring. Then they fill the coarser tiers.
@compute @workgroup_size(SECTORS)
fn raise_horizon(@builtin(local_invocation_index) thread: u32) {
    let is_sound = is_eye_over_ground();
    var highest = -HUGE;
    for (var ring = 0u; ring < RINGS; ring += 1u) {
        highest = max(highest, select(-HUGE, state.horizon[ring][thread], is_sound));
        state.horizon[ring][thread] = highest;
    }
    for (var tier = 1u; (SECTORS >> tier) >= 2u; tier += 1u) {
        storageBarrier();
        let width = SECTORS >> tier;
        for (var item = thread; item < RINGS * width; item += SECTORS) {
            let row = &state.horizon[item / width];
            let sector = (item % width) << tier;
            let finer = horizon_entry(tier - 1u, sector);
            (*row)[horizon_entry(tier, sector)] = min((*row)[finer], (*row)[finer + 1u]);
        }
    }
}
