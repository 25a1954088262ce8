//! The embedded WGSL files, and how they are put together.
//!
//! A line `#import common/tree` brings in `shaders/common/tree.wgsl`, once. `#import constants` brings
//! in the numbers that Rust and WGSL share. Flags are `const` booleans, so each variant of a pass is
//! a module of its own, with one path through it.

use std::fmt::Write;

use super::{error_shader, layouts, painter, pool, selector};
use crate::quadtree::pattern::PatternByte;
use crate::quadtree::{self, coding, screen, tree};

macro_rules! embed {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../shaders/", $name, ".wgsl"))),)*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "audit",
    "budget",
    "common/contract",
    "common/helpers",
    "common/judge",
    "common/morphed",
    "common/occlusion",
    "common/request",
    "common/selection",
    "common/strip",
    "common/summary",
    "common/terrain",
    "common/tree",
    "common/vertex",
    "count",
    "draw/air",
    "draw/base",
    "draw/color",
    "draw/frustum",
    "draw/ground",
    "draw/heat",
    "draw/jumps",
    "draw/light",
    "draw/order",
    "draw/paint",
    "draw/plain",
    "draw/relief",
    "draw/shade",
    "draw/sky",
    "draw/spot",
    "draw/surface",
    "draw/sweep",
    "draw/tank",
    "draw/triangles",
    "draw/water",
    "horizon",
    "morph",
    "select",
    "strip_top",
    "write",
];

/// A file with all that it imports, after its flags.
pub(crate) fn compose(name: &str, flags: &[(&str, bool)]) -> String {
    let mut source: String = flags.iter().map(|(flag, value)| format!("const {flag} = {value};\n")).collect();
    import(name, &mut Vec::new(), &mut source);
    source
}

fn import<'a>(name: &'a str, imported: &mut Vec<&'a str>, source: &mut String) {
    if imported.contains(&name) {
        return;
    }
    imported.push(name);
    if name == "constants" {
        return write_constants(source);
    }
    let (_, text) = FILES.iter().find(|(file, _)| *file == name).expect("every imported shader is embedded");
    for line in text.lines() {
        match line.strip_prefix("#import ") {
            Some(other) => import(other.trim(), imported, source),
            None => source.extend([line, "\n"]),
        }
    }
}

fn write_constants(source: &mut String) {
    macro_rules! named {
        ($($module:ident::{$($name:ident),*}),*) => { [$($((stringify!($name), $module::$name)),*),*] };
    }
    let shared = named!(
        quadtree::{APRON, PAGE_CELLS, PAGE_NODES, PAGE_SIDE, RECORD_SIDE},
        coding::{BOUND_DROPS, ERROR_DROPS, HOLES_BIT, NO_DATA_WORD},
        screen::{MOST_SIZE_PER_DISTANCE, OUTLINE_LEVELS},
        layouts::{TABLE_WIDTH},
        painter::{FRUSTUM_ENDS, SHADOW_LEVELS, SHADOW_SIDE, SWEEP_WORKGROUP, WATER_CELLS},
        pool::{ATLAS_COLUMNS, DIRECTORY_HASH, NO_PAGE_KEY, PAGE_ABSENT, PAGE_MISSING, ROOT_SLOT, SLOT_SHIFT},
        error_shader::{LOOP_TURNS, PARAMETER_VECTORS},
        selector::{BINS, BIN_WIDTH, HISTOGRAM_ROWS, LEVEL_SLOTS, MORPH_BAND, PRIORITY_DROPS, RANKS_PER_BIN, TOP_PRIORITY},
        selector::{MOST_WORKGROUPS, RINGS, SECTORS, TOP_LEVELS, TOP_WORKGROUP, WORKGROUP}
    );
    let pack = |items: Vec<u32>, bits: u32| items.into_iter().rev().fold(0, |word, item| word << bits | item);
    let ring = (0..4).flat_map(|side| [tree::ENDS[side][0], tree::MIDPOINTS[side]]).map(|[x, y]| x | y << 2);
    let orders = (0..4).flat_map(|pattern| PatternByte(pattern).quadrants()).map(|quadrant| quadrant as u32);
    let derived = [
        ("RING", pack(ring.collect(), 4)),
        ("QUADRANT_ORDERS", pack(orders.collect(), 2)),
        ("ROOT_PATTERN_BYTE", PatternByte::ROOT.0.into()),
    ];
    for (name, value) in shared.into_iter().chain(derived) {
        let _ = writeln!(source, "const {name} = {value}u;");
    }
}

pub(crate) fn module(device: &wgpu::Device, label: &str, source: String) -> wgpu::ShaderModule {
    device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some(label),
        source: wgpu::ShaderSource::Wgsl(source.into()),
    })
}
