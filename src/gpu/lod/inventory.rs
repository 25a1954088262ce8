//! Lists the LOD shaders, and the structs that they share with Rust, for the tests in `gpu/tests/portability.rs`.

use super::buffers::LevelRange;
use super::capacity::{DISPATCH_ARGUMENTS_BYTES, MORPHED_BYTES, NODE_BYTES, SEGMENT_BYTES};
use super::coherence::Coherence;
use super::counters::{
    AuditCounters, COUNTERS_BYTES, FrameCounters, LevelCounter, MESH_REQUESTS_OFFSET, SKYLINE_OFFSET,
};
use super::passes::Variant;
use super::skyline::SkylineGrid;
use super::uniforms::{InputUniforms, SelectionUniforms, ViewUniforms};
use crate::ErrorShader;
use crate::gpu::util::layouts::StructLayout;

const STARTER_SHADER: &str = include_str!("../../../shaders/error/starter.wgsl");

/// The names and sizes of the WGSL structs that have no Rust counterpart, so that Rust knows only their sizes.
pub(crate) const SIZES: [(&str, u64); 4] = [
    ("PackedNode", NODE_BYTES),
    ("PackedSegment", SEGMENT_BYTES),
    ("MorphedVertex", MORPHED_BYTES),
    ("DispatchArguments", DISPATCH_ARGUMENTS_BYTES),
];
/// The byte offsets of the fields of the WGSL struct `SelectionState`.
pub(crate) const STATE_OFFSETS: [u64; 4] = [0, COUNTERS_BYTES, SKYLINE_OFFSET, MESH_REQUESTS_OFFSET];

pub(crate) fn shared_structs() -> Vec<(&'static str, StructLayout)> {
    vec![
        ("ViewUniforms", ViewUniforms::layout()),
        ("InputUniforms", InputUniforms::layout()),
        ("SelectionUniforms", SelectionUniforms::layout()),
        ("LevelCounter", LevelCounter::layout()),
        ("FrameCounters", FrameCounters::layout()),
        ("LevelRange", LevelRange::layout()),
        ("AuditCounters", AuditCounters::layout()),
        ("SkylineGrid", SkylineGrid::layout()),
    ]
}

fn variant(bits: u32, coherence: Coherence) -> Variant {
    let [sixteen_bit, has_holes, paged, budget, morph, occlusion] = std::array::from_fn(|bit| bits >> bit & 1 == 1);
    let terrain_flags = [("SIXTEEN_BIT", sixteen_bit), ("HAS_HOLES", has_holes), ("HAS_PAGE_LINKS", paged)];
    Variant { terrain_flags, coherence, levels: 10, paged, budget, morph, occlusion }
}

fn sources(variant: Variant, shader: &ErrorShader) -> Vec<String> {
    let kernels = variant.dispatches().into_iter().flatten().map(|(kernel, ..)| kernel);
    kernels.chain([variant.audit()]).map(|kernel| kernel.source(shader)).collect()
}

/// Returns the source of every pass under every combination of flags, and with every error shader that we ship.
pub(crate) fn every_variant() -> Vec<String> {
    let shaders =
        ErrorShader::built_in_names().map(ErrorShader::built_in).chain([ErrorShader::new("starter", STARTER_SHADER)]);
    let by_shader = shaders.flat_map(|shader| sources(variant(0, Coherence::Implicit), &shader.unwrap()));
    let by_flags = (0..64).flat_map(|bits| sources(variant(bits, Coherence::Implicit), &ErrorShader::default()));
    by_flags.chain(by_shader).collect()
}

/// Returns the source of every pass with all options on, for a Vulkan device with or without support for `@coherent`.
pub(crate) fn for_vulkan(has_coherent_attribute: bool) -> Vec<String> {
    let coherence = if has_coherent_attribute { Coherence::ByAttribute } else { Coherence::Unavailable };
    sources(variant(63, coherence), &ErrorShader::default())
}
