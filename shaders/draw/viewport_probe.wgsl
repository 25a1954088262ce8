// Measures the host's viewport with one small triangle, which writes neither colour nor depth.
// `src/gpu/draw/viewport.rs` says why.

struct MeasuredViewport {
    // In pixels.
    size: vec2f,
    // How far the viewport's depth range has moved `DEPTH`.
    depth_offset: f32,
}

@group(0) @binding(0) var<storage, read_write> measured: MeasuredViewport;

const DEPTH = 0.3;
// The triangle's side in NDC. It is an eighth of the viewport's, so snapping its vertices by a sixteenth of a pixel
// changes the measured size by half a pixel.
const SIDE = 0.25;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) ndc: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Varyings {
    let ndc = SIDE * (vec2f(vec2u(corner % 2u, corner / 2u)) - 0.3);
    return Varyings(vec4f(ndc, DEPTH, 1.0), ndc);
}

// All pixels write the same, but for rounding.
@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    measured = MeasuredViewport(2.0 / abs(vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y))), in.position.z - DEPTH);
    return vec4f(0.0);
}
