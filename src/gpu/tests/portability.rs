//! Checks portability to other GPUs, as far as that is possible without them. Every composed shader must translate to
//! SPIR-V, MSL and HLSL, and Rust and WGSL must agree on the layout of every struct that they share.

use std::collections::BTreeSet;
use std::mem::offset_of;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, GlobalUse, ValidationFlags, Validator};
use rayon::prelude::*;

use crate::gpu::paging::{PageTableShape, pool};
use crate::gpu::util::layouts::StructLayout;
use crate::gpu::{draw, lod, measure};
use crate::quadtree::NodeRecord;

fn parse(source: &str) -> naga::Module {
    naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)))
}

fn every_shader() -> BTreeSet<String> {
    lod::inventory::every_variant().into_iter().chain(draw::every_variant()).chain([measure::shader_source()]).collect()
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    let shaders = every_shader();
    assert!(!shaders.is_empty());
    shaders.par_iter().for_each(|source| {
        let module = parse(source);
        let info = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module);
        let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
        let words = spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let direct3d = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();

        assert!(!words.is_empty() && !module.entry_points.is_empty());
        assert_eq!(metal.entry_point_names.iter().flatten().count(), module.entry_points.len());
        assert_eq!(direct3d.entry_point_names.iter().flatten().count(), module.entry_points.len());
    });
}

/// Returns the layout of the named WGSL struct, from the first module that declares it.
fn layout_in(modules: &[naga::Module], name: &str) -> StructLayout {
    let mut types = modules.iter().flat_map(|module| module.types.iter());
    let Some(naga::TypeInner::Struct { members, span }) =
        types.find(|(_, ty)| ty.name.as_deref() == Some(name)).map(|(_, ty)| &ty.inner)
    else {
        panic!("no shader has a struct {name}");
    };
    let fields = members.iter().map(|member| (member.name.clone().unwrap(), member.offset.into()));
    StructLayout { fields: fields.collect(), size: (*span).into() }
}

#[test]
fn rust_and_wgsl_agree_on_every_shared_struct() {
    let modules: Vec<_> = every_shader().par_iter().map(|source| parse(source)).collect();
    let record = [
        ("center", offset_of!(NodeRecord, center)),
        ("edges", offset_of!(NodeRecord, north)),
        ("child_patterns", offset_of!(NodeRecord, child_patterns)),
    ];
    let record = StructLayout {
        fields: record.map(|(name, at)| (name.into(), at as u64)).into(),
        size: size_of::<NodeRecord>() as u64,
    };
    assert_eq!(offset_of!(NodeRecord, west), offset_of!(NodeRecord, north) + 4);

    let shared = [
        ("NodeRecord", record),
        ("TerrainUniforms", pool::TerrainUniforms::layout()),
        ("PageTableShape", PageTableShape::layout()),
        ("PageTreeNode", pool::PageTreeNode::layout()),
    ];
    let shared = shared.into_iter().chain(measure::shared_structs());
    for (name, layout) in shared.chain(lod::inventory::shared_structs()).chain(draw::shared_structs()) {
        assert_eq!(layout_in(&modules, name), layout, "{name}");
    }
    for (name, size) in lod::inventory::SIZES {
        assert_eq!(layout_in(&modules, name).size, size, "{name}");
    }
    let offsets: Vec<_> = layout_in(&modules, "SelectionState").fields.into_iter().map(|(_, offset)| offset).collect();
    assert_eq!(offsets, lod::inventory::STATE_OFFSETS);
}

/// Checks that on Vulkan, every buffer that is shared across a storage barrier is marked coherent. `lod/coherence.rs`
/// explains why that is needed.
#[test]
fn on_vulkan_no_storage_barrier_relies_on_a_buffer_that_is_not_coherent() {
    let with_barriers = |sources: Vec<String>| sources.into_iter().filter(|source| source.contains("storageBarrier("));
    let mut coherent_buffers = BTreeSet::new();
    for source in with_barriers([lod::inventory::for_vulkan(true), draw::every_variant()].concat()) {
        let module = parse(&source);
        let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
        let entry_points = module.entry_points.iter().enumerate();
        let is_top = |(_, entry_point): &(usize, &naga::EntryPoint)| entry_point.name.ends_with("_top");
        let (top, entry_point) = entry_points.clone().find(is_top).expect("no other pass has such a barrier");
        assert_eq!(source.matches("storageBarrier(").count(), count_barriers(&entry_point.function.body));
        if !source.contains("const COHERENT = true") {
            // Skip a source that is compiled for `select_level`. It contains the storage barriers of `select_top`,
            // which is in the same file, but never runs them.
            assert!(entry_point.name == "select_top");
            continue;
        }
        for (handle, variable) in module.global_variables.iter() {
            let usage = info.get_entry_point(top)[handle];
            let is_storage = matches!(variable.space, naga::AddressSpace::Storage { .. });
            let name = variable.name.clone().unwrap();
            // The dispatch arguments need no mark, because they are read only by atomic operations.
            if is_storage && usage.contains(GlobalUse::READ | GlobalUse::WRITE) && name != "dispatch_arguments" {
                assert!(variable.memory_decorations.contains(naga::MemoryDecorations::COHERENT), "{name}");
                coherent_buffers.insert(name);
            }
        }
    }
    assert_eq!(Vec::from_iter(coherent_buffers), ["morphed", "nodes", "segments", "state"]);

    // On a device without `@coherent`, `select_top` and `strip_top` loop over no levels, and only one of their threads
    // does any work.
    let without = lod::inventory::for_vulkan(false);
    assert!(without.iter().all(|source| !source.contains("@coherent")));
    assert_eq!(without.iter().filter(|source| source.contains("const TOP_LEVELS = 0u")).count(), 2);
}

/// Counts the storage barriers in a function's body, including those inside loops.
fn count_barriers(block: &naga::Block) -> usize {
    let count = |statement: &naga::Statement| match statement {
        naga::Statement::ControlBarrier(barrier) => barrier.contains(naga::Barrier::STORAGE).into(),
        naga::Statement::Block(body) | naga::Statement::Loop { body, .. } => count_barriers(body),
        _ => 0,
    };
    block.iter().map(count).sum()
}
