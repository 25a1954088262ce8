//! The embedded WGSL files, and how they are put together.
//!
//! A line `#import lod/tree` brings in `shaders/lod/tree.wgsl`, once. The caller gives the flags and the numbers that
//! Rust and WGSL share, and both become `const` declarations. So each variant of a pass is a shader module of its own,
//! with one path through it.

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
    "draw/atmosphere",
    "draw/base",
    "draw/color",
    "draw/curve_connectors",
    "draw/default_material",
    "draw/frustum",
    "draw/grid_point",
    "draw/ground",
    "draw/ground_pulled",
    "draw/heat_map",
    "draw/heightmap",
    "draw/lighting",
    "draw/output",
    "draw/shade",
    "draw/shadow_map",
    "draw/sky",
    "draw/strip_triangles",
    "draw/surface",
    "draw/uniforms",
    "draw/vertex",
    "draw/water",
    "draw/water_side",
    "lod/audit",
    "lod/budget",
    "lod/count",
    "lod/error_bounds",
    "lod/error_contract",
    "lod/error_helpers",
    "lod/geomorph",
    "lod/horizon",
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
];

/// The source of the file `name` with all that it imports, after the flags and the constants.
pub(crate) fn compose(name: &str, flags: &[Flag], constants: &[Constant]) -> String {
    let flags = flags.iter().map(|(name, value)| format!("const {name} = {value};\n"));
    let constants = constants.iter().map(|(name, value)| format!("const {name} = {value}u;\n"));
    let mut source = flags.chain(constants).collect();
    import(name, &mut Vec::new(), &mut source);
    source
}

fn import<'a>(name: &'a str, imported: &mut Vec<&'a str>, source: &mut String) {
    if imported.contains(&name) {
        return;
    }
    imported.push(name);
    let (_, text) = FILES.iter().find(|(file, _)| *file == name).expect("every imported shader is embedded");
    for line in text.lines() {
        match line.strip_prefix("#import ") {
            Some(other) => import(other.trim(), imported, source),
            None => source.extend([line, "\n"]),
        }
    }
}
