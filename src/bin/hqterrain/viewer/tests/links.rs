//! Tests that a copied link and the page's address restore the view.

use std::time::Instant;

use hqterrain::Method;

use super::Harness;
use super::editor::scaled;
use super::material::flat;
use crate::common::source::Source;
use crate::viewer::address::{Address, MIN_INTERVAL};
use crate::viewer::commands::Command;
use crate::viewer::launch::ShaderKind::{ErrorShader, Material};
use crate::viewer::link::{Link, query_of};
use crate::viewer::share::links::{address_query, link_query};

fn open(link: &str) -> Harness {
    let (query, fragment) = link.split_once('#').unwrap_or((link, ""));
    Harness::start(Link::parse(query, fragment, |name| Ok(name.into())).unwrap().into_launch().unwrap())
}

#[test]
fn a_link_restores_the_terrain_the_camera_the_look_and_the_shaders() {
    let mut viewer = open("?terrain=synthetic:129&z-scale=2&eye=-50,90,9000&fov=30&color=slope&water=20&tolerance=9");
    viewer.open_editor();
    viewer.retype(&scaled("2.0"));
    viewer.state.scene.assets.shader.set_parameter("gain", 3.0).unwrap();
    viewer.click("Material");
    viewer.retype(&flat("0.5"));

    let restored = open(&link_query(&viewer.state).unwrap());
    let [state, expected] = [&restored.state, &viewer.state];
    assert_eq!(state.scene.terrain().unwrap().statistics().max, expected.scene.terrain().unwrap().statistics().max);
    assert!(state.scene.settings == expected.scene.settings);
    assert_eq!(state.scene.assets.shader, expected.scene.assets.shader);
    assert_eq!(state.scene.assets.material.as_ref().unwrap().source(), flat("0.5"));
    let [pose, expected_pose] = [state, expected].map(|state| state.view.navigator.pose);
    assert!(pose.eye.distance(expected_pose.eye) < 0.1 && pose.forward().distance(expected_pose.forward()) < 1e-4);
    assert_eq!((pose.fov, restored.renderer.stats.triangles), (30.0, viewer.renderer.stats.triangles));
}

#[test]
fn a_link_has_a_built_in_shader_by_name_and_nothing_of_a_local_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("private.asc");
    std::fs::write(&file, "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2\n3 4\n").unwrap();
    let viewer = open(&format!("?terrain={}&error-shader=foveated&wireframe", file.display()));
    let query = link_query(&viewer.state).unwrap();
    assert!(query.contains("error-shader=foveated") && query.contains("wireframe"), "{query}");
    assert!(["private", "eye", "#"].iter().all(|text| !query.contains(text)), "{query}");
}

#[test]
fn the_stored_link_restores_its_shader_and_its_parameter() {
    let link = include_str!("../../../../../tests/data/link-1.txt").trim();
    let viewer =
        open(&link.replace("https://example.org/canyon.hqt", "synthetic:33").replace("samples=4", "samples=1"));
    let shader = &viewer.state.scene.assets.shader;
    assert!(shader.source().contains("Höhe") && shader.parameters()[0].value == 2.0);
}

#[test]
fn an_edited_shader_from_a_link_is_labelled_so_and_outlives_choosing_its_name() {
    let words = ["--error-shader", "isotropic", "--tolerance", "64", "--param", "gain=2"].map(String::from);
    let mut viewer = open(&query_of(&words, &[(ErrorShader, &scaled("1.0"))]));
    let linked = viewer.state.scene.assets.shader.clone();
    viewer.open_editor();
    assert!(viewer.painted.iter().any(|(text, _)| text == "isotropic (edited)"));
    viewer.choose_in_editor("isotropic");
    assert_ne!(viewer.state.scene.assets.shader, linked);
    viewer.choose_in_editor("Back to isotropic (edited)");
    assert_eq!(viewer.state.scene.assets.shader, linked);
}

#[test]
fn the_address_follows_the_view_at_a_limited_rate() {
    let (mut viewer, mut address, start) = (open("?terrain=synthetic:33&log"), Address::default(), Instant::now());
    let mut update = |viewer: &Harness, now| {
        let mut written = String::new();
        let again_at = address.update(&viewer.state, now, |query| written = query.into());
        (written, again_at)
    };
    assert_eq!(update(&viewer, start), (String::new(), None));

    viewer.state.run(Command::Tolerance(2.0));
    let (written, _) = update(&viewer, start);
    assert!(written.contains("tolerance=4") && written.contains("&log"), "{written}");

    let source = Source { terrain: vec!["synthetic:65".into()], ..Source::default() };
    viewer.state.opening.open_terrain(source, None, &viewer.state.scene, &mut viewer.state.jobs);
    viewer.finish_jobs();
    assert_eq!(update(&viewer, start + MIN_INTERVAL / 2), (String::new(), Some(start + MIN_INTERVAL)));
    assert!(update(&viewer, start + MIN_INTERVAL).0.starts_with("?terrain=synthetic:65&"));
    assert_eq!(update(&viewer, start + MIN_INTERVAL), (String::new(), None));

    // The address waits for a layer that is still opening, and then has every change.
    viewer.state.scene.has_key = true;
    assert!(update(&viewer, start + 2 * MIN_INTERVAL).0.contains("&legend"));
    viewer.state.scene.is_plan = true;
    viewer.state.layers.open(crate::viewer::state::LayerFile::Ramp("turbo".into()));
    assert_eq!(update(&viewer, start + 3 * MIN_INTERVAL), (String::new(), None));
    viewer.finish_jobs();
    assert!(update(&viewer, start + 3 * MIN_INTERVAL).0.contains("ramp=turbo&ortho"));
}

#[test]
fn the_address_keeps_texts_that_have_a_mistake_and_the_shader_behind_a_cpu_mesh() {
    let mut viewer = open("?terrain=synthetic:33&tolerance=9");
    viewer.open_editor();
    viewer.retype(&scaled("1.0"));
    viewer.state.scene.assets.shader.set_parameter("gain", 3.0).unwrap();
    viewer.retype(&scaled("oops"));
    viewer.click("Material");
    viewer.retype(&flat("oops"));
    viewer.state.triangulation.choose_method(Some(Method::Rqt), &mut viewer.state.scene, &mut viewer.state.jobs);
    viewer.state.run(Command::Tolerance(2.0));

    let mut reloaded = open(&address_query(&viewer.state).unwrap());
    let state = &reloaded.state;
    assert_eq!((&state.shaders[ErrorShader].text, &state.shaders[Material].text), (&scaled("oops"), &flat("oops")));
    assert!(state.triangulation.requested() == viewer.state.triangulation.requested());
    assert_eq!(state.scene.settings.tolerance, 9.0);
    reloaded.idle(0.1);
    reloaded.retype(&scaled("1.0"));
    assert_eq!(reloaded.state.scene.assets.shader, viewer.state.scene.assets.shader);
}
