// Lists the triangles of the strip that touch a border of the terrain which faces the camera. `base.wgsl` draws the
// sides of the base from this list.
//
// Injected by `src/gpu/draw/shaders.rs`: the constant BORDER_WORKGROUP.

#import draw/vertex

// The arguments of an indexed, indirect draw.
struct DrawArguments {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    base_vertex: u32,
    first_instance: u32,
}

// The first two fields of the `DrawArguments` with which the list is drawn. The other fields stay 0.
struct ListArguments {
    index_count: atomic<u32>,
    instance_count: u32,
}

@group(1) @binding(2) var<storage> strip: array<u32>;
// The draw calls of the strip. There is only one, except for the baseline methods of the benchmarks.
@group(1) @binding(3) var<storage> draws: array<DrawArguments>;
@group(1) @binding(4) var<storage, read_write> list_arguments: ListArguments;
@group(1) @binding(5) var<storage, read_write> list: array<u32>;

// The fewest triangles that a thread checks. A run reads two more indices than it has triangles, so very short runs
// would read most indices several times.
const MIN_RUN = 8u;

// A corner of a triangle: its index in the strip's index buffer, and the column and row of its sample.
struct Corner {
    index: u32,
    sample: vec2u,
}

fn corner_at(draw: DrawArguments, position: u32) -> Corner {
    let index = strip[draw.first_index + position] + draw.base_vertex;
    return Corner(index, fetch_vertex(index).sample);
}

fn append_if_on_border(a: Corner, b: Corner, c: Corner) {
    let borders = camera.near_borders;
    let touches_border = any((a.sample == borders) | (b.sample == borders) | (c.sample == borders));
    let is_degenerate = all(a.sample == b.sample) || all(b.sample == c.sample) || all(a.sample == c.sample);
    if touches_border && !is_degenerate {
        let at = atomicAdd(&list_arguments.index_count, 3u);
        list[at] = a.index;
        list[at + 1u] = b.index;
        list[at + 2u] = c.index;
    }
}

// Appends the strip's border triangles to `list`. The y and z of a thread select a draw call, and its x selects the run
// of that call's consecutive triangles which the thread checks.
@compute @workgroup_size(BORDER_WORKGROUP)
fn main(@builtin(global_invocation_id) thread: vec3u, @builtin(num_workgroups) workgroups: vec3u) {
    let number = thread.z * workgroups.y + thread.y;
    if number >= arrayLength(&draws) {
        return;
    }
    let draw = draws[number];
    let triangles = max(draw.index_count, 2u) - 2u;
    let run = max(triangles / (workgroups.x * BORDER_WORKGROUP) + 1u, MIN_RUN);
    let start = thread.x * run;
    if start >= triangles {
        return;
    }
    var a = corner_at(draw, start);
    var b = corner_at(draw, start + 1u);
    for (var position = start; position < min(start + run, triangles); position += 1u) {
        let c = corner_at(draw, position + 2u);
        append_if_on_border(a, b, c);
        a = b;
        b = c;
    }
    if start == 0u {
        list_arguments.instance_count = 1u;
    }
}
