//! The embedded WGSL files, and how they are put together.
//!
//! A line `#import lod/tree` brings in `shaders/lod/tree.wgsl`, once. The caller gives the flags and the numbers that
//! Rust and WGSL share, and both become `const` declarations. So each variant of a pass is a shader module of its own,
//! with one path through it.
//!
//! A flag is tested with WGSL's own `if` wherever that can be. But a binding counts as used even in a branch that is
//! never taken, and a type cannot depend on a `const`. For those there are `#if FLAG`, `#else` and `#endif`, which do
//! not nest.

/// The name and the value of a WGSL `const` of type `bool`.
pub(crate) type Flag = (&'static str, bool);
/// The name and the value of a WGSL `const` of type `u32`.
pub(crate) type Constant = (&'static str, u32);

/// An array of [`Constant`]s with the names and the values of these Rust constants.
macro_rules! constants {
    ($($name:ident),* $(,)?) => { [$((stringify!($name), $name)),*] };
}
pub(crate) use constants;

macro_rules! embed {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../shaders/", $name, ".wgsl"))),)*] };
}

const FILES: &[(&str, &str)] = embed![
    "common/morphed",
    "common/terrain",
    "draw/ambient_occlusion",
    "draw/atmosphere",
    "draw/base",
    "draw/border_triangles",
    "draw/color",
    "draw/curve_connectors",
    "draw/default_material",
    "draw/deferred",
    "draw/depth",
    "draw/depth_samples",
    "draw/forward",
    "draw/frustum",
    "draw/grid_point",
    "draw/ground",
    "draw/ground_pulled",
    "draw/heat_map",
    "draw/heightmap",
    "draw/horizon_pages",
    "draw/imagery",
    "draw/lighting",
    "draw/mip",
    "draw/output",
    "draw/page_coding",
    "draw/shade",
    "draw/shadow_map",
    "draw/shore",
    "draw/partial_pixels",
    "draw/sky",
    "draw/slope_pages",
    "draw/slopes",
    "draw/strip_triangles",
    "draw/surface",
    "draw/uniforms",
    "draw/vertex",
    "draw/viewport_probe",
    "draw/water",
    "draw/water_side",
    "lod/audit",
    "lod/budget",
    "lod/count",
    "lod/error_bounds",
    "lod/error_contract",
    "lod/error_helpers",
    "lod/error_inputs",
    "lod/geomorph",
    "lod/skyline",
    "lod/nodes",
    "lod/occlusion",
    "lod/priority",
    "lod/select",
    "lod/state",
    "lod/strip",
    "lod/strip_top",
    "lod/tree",
    "lod/uniforms",
    "lod/write",
    "measure/compare",
];

/// The source of the file `name` with all that it imports, after the flags and the constants.
pub(crate) fn compose(name: &str, flags: &[Flag], constants: &[Constant]) -> String {
    let declared_flags = flags.iter().map(|(name, value)| format!("const {name} = {value};\n"));
    let constants = constants.iter().map(|(name, value)| format!("const {name} = {value}u;\n"));
    let mut source = declared_flags.chain(constants).collect();
    import(name, flags, &mut Vec::new(), &mut source);
    source
}

fn import<'a>(name: &'a str, flags: &[Flag], imported: &mut Vec<&'a str>, source: &mut String) {
    if imported.contains(&name) {
        return;
    }
    imported.push(name);
    let (_, text) = FILES.iter().find(|(file, _)| *file == name).expect("every imported shader is embedded");
    let mut is_kept = true;
    for line in text.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["#if", flag] => is_kept = flags.iter().find(|(name, _)| *name == flag).expect("the flag is given").1,
            ["#else"] => is_kept = !is_kept,
            ["#endif"] => is_kept = true,
            _ if !is_kept => {}
            ["#import", other] => import(other, flags, imported, source),
            _ => source.extend([line, "\n"]),
        }
    }
}
