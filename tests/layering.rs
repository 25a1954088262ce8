//! Holds the source to the layering that `docs/architecture.md` describes.
//!
//! A module may use its parent and its children. But among the modules of one folder, with all that is inside them,
//! the imports must form no cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A path in Rust's sense, such as `["gpu", "lod"]`.
type ModulePath = Vec<String>;

/// By module, every path that its code names.
type Crate = BTreeMap<ModulePath, Vec<ModulePath>>;

/// The library's modules. Each uses only those before it.
const LIBRARY_ORDER: [&str; 23] = [
    "redact", "naming", "error", "progress", "platform", "output", "srgb", "camera", "io", "cache", "dem", "ramp",
    "quadtree", "imagery", "store", "terrain", "mesh", "wgsl", "gpu", "web", "program", "bench", "internal",
];

/// The modules of `gpu`. Each uses only those before it.
const GPU_ORDER: [&str; 11] =
    ["util", "look", "settings", "paging", "measure", "lod", "draw", "picture", "distances", "renderer", "timing"];

/// The paths of a `use` tree such as `a::{b, c::{self, d}}`.
fn expand(tree: &str) -> Vec<ModulePath> {
    let segments = |text: &str| -> ModulePath {
        let names = text.split("::").filter_map(|name| name.split_whitespace().next());
        names.filter(|name| *name != "self").map(str::to_owned).collect()
    };
    let Some((prefix, list)) = tree.split_once('{') else { return vec![segments(tree)] };
    let mut depth = 0;
    let items = list.trim_end().strip_suffix('}').unwrap().split(|letter| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        letter == ',' && depth == 0
    });
    let items = items.filter(|item| !item.trim().is_empty());
    items.flat_map(expand).map(|rest| [segments(prefix), rest].concat()).collect()
}

/// The paths in a file's `use` declarations, and those in its code that start with `crate`, `super` or `hqterrain`.
fn paths_in(source: &str) -> Vec<ModulePath> {
    let without_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<_> = without_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = lines.join("\n");
    let starts_word = |at: &usize| code[..*at].ends_with(char::is_whitespace) || *at == 0;
    let is_declaration = |at: &usize| {
        let line = code[..*at].rsplit('\n').next().unwrap().trim();
        line.is_empty() || line.starts_with("pub") && !line.contains(' ')
    };
    let declarations = code.match_indices("use ").map(|(at, _)| at).filter(starts_word).filter(is_declaration);
    let declared = declarations.flat_map(|at| expand(code[at + 4..].split(';').next().unwrap()));
    let words = code.split(|letter: char| !letter.is_alphanumeric() && !matches!(letter, '_' | ':'));
    let is_path = |word: &&str| ["crate::", "super::", "hqterrain::"].iter().any(|start| word.starts_with(start));
    let inline = words.filter(is_path).filter(|word| !word.ends_with(':'));
    declared.chain(inline.flat_map(expand)).collect()
}

fn read_modules(folder: &Path, module: &[String], modules: &mut Crate) {
    for file in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        let path = match name {
            "bin" | "tests" => continue,
            "lib" | "main" | "mod" => module.to_vec(),
            _ => [module, &[name.to_owned()]].concat(),
        };
        if file.is_dir() {
            read_modules(&file, &path, modules);
        } else {
            modules.insert(path, paths_in(&fs::read_to_string(&file).unwrap()));
        }
    }
}

/// The module that defines what `path` names in the module `from`. It follows re-exports.
fn resolve(modules: &Crate, from: &[String], path: &[String]) -> ModulePath {
    let mut module = from.to_vec();
    for (at, name) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            _ if modules.contains_key(&child) => module = child,
            // Another crate, or an item of this module.
            _ if at == 0 => break,
            _ => {
                let import = modules[&module].iter().find(|import| import.len() > 1 && import.last() == Some(name));
                let Some(import) = import.filter(|import| module != from || **import != path) else { break };
                return resolve(modules, &module, &[import, &path[at + 1..]].concat());
            }
        }
    }
    module
}

/// Each pair of modules of one folder of which the first, or a module inside it, uses the second.
fn imports(modules: &Crate) -> BTreeSet<[ModulePath; 2]> {
    let between_siblings = |user: &ModulePath, used: ModulePath| {
        let depth = user.iter().zip(&used).position(|(one, other)| one != other)?;
        Some([user[..=depth].to_vec(), used[..=depth].to_vec()])
    };
    let uses = modules.iter().flat_map(|(user, paths)| paths.iter().map(move |path| (user, path)));
    uses.filter_map(|(user, path)| between_siblings(user, resolve(modules, user, path))).collect()
}

/// The imports that are part of a cycle.
fn cyclic(imports: &BTreeSet<[ModulePath; 2]>) -> Vec<String> {
    let reaches = |start: &ModulePath, goal: &ModulePath| {
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![start]);
        while let Some(module) = waiting.pop() {
            waiting.extend(
                imports.iter().filter(|[user, used]| user == module && seen.insert(used)).map(|[_, used]| used),
            );
        }
        seen.contains(goal)
    };
    let in_cycles = imports.iter().filter(|[user, used]| reaches(used, user));
    in_cycles.map(|[user, used]| format!("{} uses {}", user.join("::"), used.join("::"))).collect()
}

fn read_crate(folder: &str) -> Crate {
    let mut modules = Crate::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[], &mut modules);
    modules
}

#[test]
fn a_cycle_is_found_through_re_exports() {
    let files = [
        ("", "pub use a::Thing;"),
        ("a", "pub use inner::{Other, Thing};"),
        ("a::inner", "fn f() { crate::b::g() }"),
        ("b", "use crate::{Thing, c::{self, h}};"),
        ("c", "// use crate::b;\nuse std::fs;"),
    ];
    let modules = files.map(|(name, source)| (expand(name).remove(0), paths_in(source))).into();
    assert_eq!(cyclic(&imports(&modules)), ["a uses b", "b uses a"]);
}

#[test]
fn no_modules_import_each_other() {
    let cycles = ["src", "src/bin/hqterrain"].map(|folder| cyclic(&imports(&read_crate(folder)))).concat();
    assert!(cycles.is_empty(), "{cycles:#?}");
}

#[test]
fn the_librarys_modules_use_only_those_before_them() {
    let imports = imports(&read_crate("src"));
    for (parent, order) in [(&[][..], &LIBRARY_ORDER[..]), (&["gpu"], &GPU_ORDER)] {
        let position = |path: &ModulePath| order.iter().position(|name| *name == path[parent.len()]).expect("listed");
        let siblings: Vec<_> = imports.iter().filter(|[user, _]| user[..user.len() - 1] == *parent).collect();
        assert!(siblings.len() > order.len());
        for [user, used] in siblings {
            assert!(position(used) < position(user), "{user:?} uses {used:?}");
        }
    }
}

#[test]
fn the_program_uses_nothing_internal() {
    let program = read_crate("src/bin/hqterrain");
    let from_library = program.values().flatten().filter(|path| path[0] == "hqterrain");
    let used: BTreeSet<_> = from_library.map(|path| path[1].as_str()).collect();
    assert!(used.contains("Renderer") && !used.contains("internal"), "{used:?}");
}

#[test]
fn only_the_commands_use_the_benchmarking_code() {
    let program = read_crate("src/bin/hqterrain");
    let uses_bench =
        |paths: &Vec<ModulePath>| paths.iter().any(|path| path.starts_with(&expand("hqterrain::bench")[0]));
    let users = program.iter().filter(|(_, paths)| uses_bench(paths));
    let folders: BTreeSet<_> = users.map(|(module, _)| module[0].as_str()).collect();
    assert_eq!(folders, BTreeSet::from(["commands"]));
}
