// Whether a box is hidden behind the ground. `horizon.wgsl` makes the map that this reads.
//
// The ground ahead of the eye is cut into sectors, and each is crossed by rings:
//
//       \  |  |  /    depth    is measured along the level direction of the view,
//        \-+--+-/     bearing  is the way to the right, over the depth,
//         \|--|/      slope    is the rise above the eye, over the depth.
//          eye
//
// For each sector and ring, the map has a slope under which every ray has met the ground by then.

#import common/selection

// A point less the eye, as its way to the right and its depth.
fn to_fan(line: vec2f) -> vec2f {
    let ahead = request.fan.ahead;
    return vec2f(dot(line, vec2f(ahead.y, -ahead.x)), dot(line, ahead));
}

fn depth_of_ring(ring: u32) -> f32 {
    return request.fan.first_depth * exp2(f32(ring) / request.fan.rings_per_octave);
}

// A ring has its sectors, then the least of each two, of each four, and so on.
fn horizon_entry(tier: u32, sector: u32) -> u32 {
    return 2u * SECTORS - ((2u * SECTORS) >> tier) + (sector >> tier);
}

fn is_hidden(bounds_min: vec3f, bounds_max: vec3f) -> bool {
    let fan = request.fan;
    let centre = to_fan(0.5 * (bounds_min.xy + bounds_max.xy) - request.view.eye.xy);
    let radius = 0.5 * (bounds_max.xy - bounds_min.xy);
    let spread = vec2f(dot(radius, abs(fan.ahead.yx)), dot(radius, abs(fan.ahead)));
    let nearest = max(centre.y - spread.y, 1e-12);
    let per_depth = 1.0 / vec2f(nearest, max(centre.y + spread.y, nearest));

    let lefts = (centre.x - spread.x) * per_depth;
    let rights = (centre.x + spread.x) * per_depth;
    let slopes = (bounds_max.z - request.view.eye.z) * per_depth;
    let bearings = vec2f(min(lefts.x, lefts.y), max(rights.x, rights.y)) / fan.widest_bearing;
    let is_in_fan = fan.covers_view != 0u || all(abs(bearings) < vec2f(1.0));
    // The margins are for the rounding of the divisions and the logarithm.
    let sectors = vec2u(clamp((0.5 * bearings + 0.5) * f32(SECTORS) + vec2f(-0.01, 0.01), vec2f(0.0), vec2f(f32(SECTORS - 1u))));
    let rings_before = log2(nearest / fan.first_depth) * fan.rings_per_octave - 0.01;
    let ring = u32(clamp(rings_before, 0.0, f32(RINGS - 1u)));

    // The finest tier in which four entries span the sectors.
    let tier = firstLeadingBit(max((sectors.y - sectors.x + 2u) / 3u * 2u, 2u) - 1u);
    let first = horizon_entry(tier, sectors.x);
    let entries = min(first + ALL_FOUR, vec4u(horizon_entry(tier, sectors.y)));
    let row = &state.horizon[ring];
    let horizon = min(min((*row)[entries.x], (*row)[entries.y]), min((*row)[entries.z], (*row)[entries.w]));
    return is_in_fan && rings_before >= 0.0 && max(slopes.x, slopes.y) < horizon;
}
