// Lists the screen tiles that have a partial pixel, which is one that the terrain covers only in part. Each thread
// checks one screen tile. `src/gpu/draw/partial_pixels.rs` explains why the list is needed.
//
// Injected by `src/gpu/draw/shaders.rs`: the constants PARTIAL_PIXELS_TILE and PARTIAL_PIXELS_WORKGROUP_SIDE.

#import draw/depth_samples

const PREPASS_GROUP = 1u;

struct PartialPixelList {
    // The first four fields are the arguments of an indirect draw, with two triangles for each screen tile.
    vertex_count: atomic<u32>,
    instance_count: u32,
    first_vertex: u32,
    first_instance: u32,
    // The screen tiles that contain a partial pixel, each packed as `(row << 16) | column`.
    tiles: array<u32>,
}

@group(1) @binding(2) var<storage, read_write> list: PartialPixelList;

@compute @workgroup_size(PARTIAL_PIXELS_WORKGROUP_SIDE, PARTIAL_PIXELS_WORKGROUP_SIDE)
fn main(@builtin(global_invocation_id) thread: vec3u) {
    let corner = vec2i(thread.xy * PARTIAL_PIXELS_TILE);
    var is_listed = false;
    var number = 0u;
    loop {
        let in_tile = vec2i(vec2u(number % PARTIAL_PIXELS_TILE, number / PARTIAL_PIXELS_TILE));
        let covered = coverage_of(load_samples(min(corner + in_tile, deferred.size - 1)));
        is_listed |= any(covered) && !all(covered);
        number += 1u;
        if number == PARTIAL_PIXELS_TILE * PARTIAL_PIXELS_TILE {
            break;
        }
    }
    if is_listed && all(corner < deferred.size) {
        list.tiles[atomicAdd(&list.vertex_count, 6u) / 6u] = (thread.y << 16u) | thread.x;
        list.instance_count = 1u;
    }
}
