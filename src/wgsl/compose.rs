//! Embeds our WGSL files in the library, and composes them into shader modules with a small preprocessor.
//!
//! The line `#import lod/tree` includes `shaders/lod/tree.wgsl`, unless that file has been included already. The caller
//! passes boolean flags and the numbers that Rust and WGSL share, and both become `const` declarations. Each variant of
//! a pass is therefore a separate shader module, in which no flag is tested at run time.
//!
//! Shaders test a flag with WGSL's own `if` wherever possible. However, a binding counts as used even in a branch that
//! is never taken, and a type cannot depend on a `const`. For those cases there are the directives `#if FLAG`, `#else`
//! and `#endif`, which cannot be nested.

/// The name and the value of a WGSL `const` of type `bool`.
pub(crate) type Flag = (&'static str, bool);
/// The name and the value of a WGSL `const` of type `u32`.
pub(crate) type Constant = (&'static str, u32);

/// Expands a list of Rust constants into an array of [`Constant`]s with the same names and values.
macro_rules! constants {
    ($($name:ident),* $(,)?) => { [$((stringify!($name), $name)),*] };
}
pub(crate) use constants;

macro_rules! embed {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../shaders/", $name, ".wgsl"))),)*] };
}

const FILES: &[(&str, &str)] = embed![
    "common/morphed",
    "common/page_table",
    "common/terrain",
    "draw/ambient_occlusion",
    "draw/atmosphere",
    "draw/base",
    "draw/border_triangles",
    "draw/color",
    "draw/curve_connectors",
    "draw/data_layer",
    "draw/default_material",
    "draw/deferred",
    "draw/deferred_side",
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
    "draw/lines",
    "draw/mip",
    "draw/output",
    "draw/overlay",
    "draw/page_coding",
    "draw/prepass_varyings",
    "draw/shade",
    "draw/shadow_map",
    "draw/shore",
    "draw/partial_pixels",
    "draw/sides",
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

/// Returns the WGSL source of a shader module: declarations of the flags and constants, followed by the file
/// `shaders/<name>.wgsl` with its imports expanded.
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
