// Compares a mesh with the terrain's samples, and with the previous frame's mesh. This shader shares no code with
// selection, so it is an independent check of any error shader. `src/gpu/measure` fills its buffers.
//
// Each page is divided into square *bins*, and each bin has a list of the triangles that overlap it. Each thread walks
// along one row of one page. For each sample, it searches the sample's bin for the triangle above or below the sample,
// and adds the result to the row's totals. The CPU adds up the rows.
//
// In arrays with an element for each frame, element 0 is for the measured frame, and element 1 for the previous frame.
//
// Injected by `src/gpu/measure/mod.rs`: the constants BIN_SIDE, NO_SAMPLE, PAGE_BINS, PAGE_SAMPLES and
// ROWS_PER_WORKGROUP.

struct MeasureUniforms {
    // For each frame, the matrix from a camera-relative position to (x·w, y·w, w), where x and y are pixels from the
    // picture's centre.
    to_screen: array<mat4x4f, 2>,
    // For each frame, half the picture's width and height, in pixels.
    half_size: array<vec4f, 2>,
    // The size of a cell in metres, east and north.
    cell_size: vec2f,
    exaggeration: f32,
    has_previous: u32,
}

struct MeasuredPage {
    // For each frame, the camera-relative position of the page's north-west sample, at a height of 0.
    from_eye: array<vec4f, 2>,
    // The grid column and row of the page's north-west sample.
    origin: vec2u,
    // The distance between neighbouring samples of the page, in cells of the grid.
    spacing: u32,
}

// A triangle of the mesh, with its corners counter-clockwise as seen from above.
struct MeasuredTriangle {
    columns: vec3u,
    rows: vec3u,
    // The heights of the corners, in real metres.
    heights: vec3f,
}

struct RowTotals {
    max_meters: f32,
    max_pixels: f32,
    sum_of_squared_pixels: f32,
    pop_pixels: f32,
    // The numbers of samples in view that have a triangle above or below them, and that have none.
    covered: u32,
    uncovered: u32,
}

@group(0) @binding(0) var<uniform> uniforms: MeasureUniforms;
@group(0) @binding(1) var<storage> pages: array<MeasuredPage>;
// The samples, indexed by page, row and column. Each is the bits of an f32 height in real metres, or NO_SAMPLE.
@group(0) @binding(2) var<storage> samples: array<u32>;
// The start of each bin's entries in `bin_entries`, indexed by page, frame and bin. A bin's entries end where the next
// bin's start.
@group(0) @binding(3) var<storage> bin_starts: array<u32>;
// The triangles of all bins, as indices into `triangles`.
@group(0) @binding(4) var<storage> bin_entries: array<u32>;
@group(0) @binding(5) var<storage> triangles: array<MeasuredTriangle>;
// The results, indexed by page and row.
@group(0) @binding(6) var<storage, read_write> totals: array<RowTotals>;

// Returns the barycentric weights of a sample in a triangle, multiplied by twice the triangle's area.
fn weights_in(triangle: MeasuredTriangle, sample: vec2u) -> vec3f {
    // Each corner's weight is the cross product of the opposite edge with the vector from that edge to the sample. Most
    // edges are a power of two long, which makes these products exact.
    let columns = vec3i(triangle.columns);
    let rows = vec3i(triangle.rows);
    return vec3f(rows.zxy - rows.yzx) * vec3f(i32(sample.x) - columns.yzx)
        - vec3f(columns.zxy - columns.yzx) * vec3f(i32(sample.y) - rows.yzx);
}

// Returns whether barycentric weights belong to a sample inside the triangle or on its edge, with a margin for
// rounding.
fn is_inside(weights: vec3f) -> bool {
    let total = weights.x + weights.y + weights.z;
    return total > 0.0 && all(weights >= vec3f(-2e-7 * total));
}

struct MeshOffset {
    is_covered: bool,
    // The height of the mesh above the sample, in real metres.
    meters: f32,
}

// Returns how far the mesh is above a sample. `triangle` is tried first, and is updated to the triangle that was found,
// because the next sample of the row is usually under the same triangle.
fn mesh_offset(triangle: ptr<function, MeasuredTriangle>, bin: u32, sample: vec2u, height: f32) -> MeshOffset {
    var weights = weights_in(*triangle, sample);
    if !is_inside(weights) {
        let end = bin_starts[bin + 1u];
        for (var entry = bin_starts[bin]; entry < end && !is_inside(weights); entry += 1u) {
            *triangle = triangles[bin_entries[entry]];
            weights = weights_in(*triangle, sample);
        }
    }
    let total = max(weights.x + weights.y + weights.z, 1.0);
    return MeshOffset(is_inside(weights), dot(weights, (*triangle).heights - height) / total);
}

// Returns whether a projected point is inside the picture of a frame.
fn is_in_view(projected: vec3f, frame: u32) -> bool {
    return projected.z > 0.0 && all(abs(projected.xy) <= uniforms.half_size[frame].xy * projected.z);
}

// Returns the number of pixels by which a projected point moves in the measured frame if it rises by `meters` real
// metres. If either position is behind the eye, the result is huge, but its square still fits an f32.
fn pixels_moved(projected: vec3f, meters: f32) -> f32 {
    let rise = meters * uniforms.exaggeration * uniforms.to_screen[0][2].xyz;
    let pixel = clamp(projected.xy / max(projected.z, 1e-9), vec2f(-1e9), vec2f(1e9));
    return min(length(rise.xy - pixel * rise.z) / max(projected.z + rise.z, 1e-9), 1e15);
}

// Measures one row of samples in each thread. `thread.x` is the row within the page, and `thread.y` is the page.
@compute @workgroup_size(ROWS_PER_WORKGROUP)
fn compare(@builtin(global_invocation_id) thread: vec3u) {
    let row = thread.x;
    if row >= PAGE_SAMPLES {
        return;
    }
    let page = pages[thread.y];
    let row_number = thread.y * PAGE_SAMPLES + row;
    let first_bin = (2u * thread.y * PAGE_BINS + row / BIN_SIDE) * PAGE_BINS;
    var total: RowTotals;
    var triangle: MeasuredTriangle;
    var previous_triangle: MeasuredTriangle;

    for (var column = 0u; column < PAGE_SAMPLES; column += 1u) {
        let bits = samples[row_number * PAGE_SAMPLES + column];
        if bits == NO_SAMPLE {
            continue;
        }
        let height = bitcast<f32>(bits);
        let cells = vec2u(column, row) * page.spacing;
        let bin = first_bin + column / BIN_SIDE;
        let offset = mesh_offset(&triangle, bin, page.origin + cells, height);
        total.max_meters = max(total.max_meters, select(0.0, abs(offset.meters), offset.is_covered));

        // Rows run south, and y runs north.
        let position = vec4f(vec2f(cells) * uniforms.cell_size * vec2f(1.0, -1.0), height * uniforms.exaggeration, 1.0);
        let projected = (uniforms.to_screen[0] * (position + page.from_eye[0])).xyz;
        if !is_in_view(projected, 0u) {
            continue;
        }
        if !offset.is_covered {
            total.uncovered += 1u;
            continue;
        }
        let pixels = pixels_moved(projected, offset.meters);
        total.max_pixels = max(total.max_pixels, pixels);
        total.sum_of_squared_pixels += pixels * pixels;
        total.covered += 1u;

        // Ground that has only just come into view was not drawn before, so it cannot be seen to jump.
        if uniforms.has_previous != 0u && is_in_view((uniforms.to_screen[1] * (position + page.from_eye[1])).xyz, 1u) {
            let before = mesh_offset(&previous_triangle, bin + PAGE_BINS * PAGE_BINS, page.origin + cells, height);
            let drawn = projected + offset.meters * uniforms.exaggeration * uniforms.to_screen[0][2].xyz;
            let jump = pixels_moved(drawn, before.meters - offset.meters);
            total.pop_pixels = max(total.pop_pixels, select(0.0, jump, before.is_covered));
        }
    }
    totals[row_number] = total;
}
