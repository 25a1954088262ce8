//! Checks that the programs, names and numbers in the manual's teaching pages still agree with the code.

use std::fs;
use std::path::{Path, PathBuf};

use hqterrain::{Dem, ErrorShader, Mesh, Method, OpenOptions};

fn path_of(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(file)
}

/// Reads a file of the repository, with Unix line breaks.
fn read(file: &str) -> String {
    fs::read_to_string(path_of(file)).unwrap_or_else(|error| panic!("{file}: {error}")).replace("\r\n", "\n")
}

/// Returns the text of each fenced code block of a page that is marked as `language`.
fn code_blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// CI compiles and runs the example, and therefore the page's program too.
#[test]
fn the_library_page_starts_with_the_headless_example() {
    let example = read("examples/headless.rs");
    let (_module_comment, program) = example.split_once("\n\n").unwrap();
    assert_eq!(code_blocks(&read("docs/library.md"), "rust")[0], program);
}

#[test]
fn the_shaders_of_the_guide_are_valid() {
    let page = read("docs/guide.md");
    let shaders = code_blocks(&page, "wgsl");
    assert!(!shaders.is_empty());
    for source in shaders {
        ErrorShader::new("guide.md", source).unwrap();
    }
}

/// The walk through a frame links each name to its file, as in ``[`Tree::new`](../src/quadtree/tree.rs)``.
#[test]
fn the_walk_through_a_frame_names_items_that_exist() {
    let page = read("docs/how-it-works.md");
    let links = page.split("[`").filter_map(|rest| rest.split_once(')')?.0.split_once("`](../"));
    let (mut checked, mut missing) = (0, Vec::new());
    for (name, file) in links {
        let source = read(file);
        if file.ends_with(name) {
            continue;
        }
        let item = name.rsplit("::").next().unwrap();
        let declarations = [format!("fn {item}("), format!("fn {item}<"), format!("struct {item}")];
        if !declarations.iter().any(|declaration| source.contains(declaration)) {
            missing.push(format!("{name} in {file}"));
        }
        checked += 1;
    }
    assert!(missing.is_empty(), "docs/how-it-works.md names items that do not exist: {missing:#?}");
    assert!(checked > 40, "only {checked} names were found on the page");
}

/// The page lists the strip in rows such as `1-3  A  0,0 0,4 2,2`, where each vertex is a column and a row.
#[test]
fn the_walk_through_a_frame_shows_the_real_strip() {
    let dem = Dem::open(&[path_of("assets/hill.asc")], &OpenOptions::default()).unwrap();
    let mesh = Mesh::triangulate(&dem, Method::Hqt, 4.0).unwrap();
    let column_and_row = |index: &u32| {
        let [east, north, _] = mesh.positions()[*index as usize];
        format!("{},{}", east / 10.0, 8.0 - north / 10.0)
    };
    let strip: Vec<String> = mesh.strip().unwrap().iter().map(column_and_row).collect();

    let page = read("docs/how-it-works.md");
    assert!(page.contains(&read("assets/hill.asc")), "the page shows other heights than the file has");
    let listing = code_blocks(&page, "text").into_iter().find(|block| block.starts_with("Offsets")).unwrap();
    let listed: Vec<&str> = listing.split_whitespace().filter(|word| word.contains(',')).collect();
    assert_eq!(listed, strip);
}
