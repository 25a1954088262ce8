//! Lists the selector's shaders and shared structs, for the tests of portability.

use super::buffers::{MORPHED_BYTES, PART_BYTES, SELECTED_BYTES, SweepUniform, WORKGROUPS_BYTES};
use super::fan::Fan;
use super::passes::Variant;
use super::report::{Findings, HORIZON_OFFSET, Level, NEEDS_OFFSET, OUTCOME_BYTES, Outcome};
use super::request::{Request, View};
use crate::ErrorShader;
use crate::gpu::STARTER_SHADER;
use crate::gpu::layouts::StructLayout;

/// The structs of which Rust knows the size alone.
pub(crate) const SIZES: [(&str, u64); 4] =
    [("Selected", SELECTED_BYTES), ("Part", PART_BYTES), ("Morphed", MORPHED_BYTES), ("Workgroups", WORKGROUPS_BYTES)];
pub(crate) const STATE_OFFSETS: [u64; 4] = [0, OUTCOME_BYTES, HORIZON_OFFSET, NEEDS_OFFSET];

pub(crate) fn shared_structs() -> Vec<(&'static str, StructLayout)> {
    vec![
        ("View", View::layout()),
        ("Request", Request::layout()),
        ("Level", Level::layout()),
        ("Outcome", Outcome::layout()),
        ("Sweep", SweepUniform::layout()),
        ("Findings", Findings::layout()),
        ("Fan", Fan::layout()),
    ]
}

/// Every pass under every set of flags, and with every error shader that we ship.
pub(crate) fn every_variant() -> Vec<String> {
    let variant = |bits: u32| {
        let [sixteen_bit, has_holes, paged, budget, morph, occlusion] = std::array::from_fn(|bit| bits >> bit & 1 == 1);
        let terrain_flags = [("SIXTEEN_BIT", sixteen_bit), ("HAS_HOLES", has_holes)];
        Variant { terrain_flags, levels: 10, paged, budget, morph, occlusion }
    };
    let sources = |variant: Variant, shader: &ErrorShader| -> Vec<String> {
        let passes = variant.steps().into_iter().flatten().map(|(pass, ..)| pass);
        passes.chain([variant.audit()]).map(|pass| pass.source(shader)).collect()
    };
    let shaders =
        ErrorShader::built_in_names().map(ErrorShader::built_in).chain([ErrorShader::new("starter", STARTER_SHADER)]);
    let by_shader = shaders.flat_map(|shader| sources(variant(0), &shader.unwrap()));
    (0..64).flat_map(|bits| sources(variant(bits), &ErrorShader::default())).chain(by_shader).collect()
}
