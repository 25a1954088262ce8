// Measures the host's viewport by drawing one small triangle, which writes neither colour nor depth.
// `src/gpu/draw/viewport.rs` explains why.

struct MeasuredViewport {
    // The viewport's width and height, in pixels.
    size: vec2f,
    // The rasterised depth of the probe's triangle minus `DEPTH`. It is 0 if the viewport's depth range is 0 to 1.
    depth_offset: f32,
}

@group(0) @binding(0) var<storage, read_write> measured: MeasuredViewport;

const DEPTH = 0.3;
// The side of the probe's triangle, in NDC. It is an eighth of the viewport's side, so when the rasteriser snaps the
// vertices by a sixteenth of a pixel, the measured size changes by only half a pixel.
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

// Writes the measurement. The pixels can race with each other safely, because they all write the same values apart from
// rounding.
@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    measured = MeasuredViewport(2.0 / abs(vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y))), in.position.z - DEPTH);
    return vec4f(0.0);
}
