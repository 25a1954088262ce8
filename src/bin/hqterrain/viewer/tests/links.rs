//! What a copied link restores.

use super::Harness;
use super::editor::scaled;
use crate::viewer::link::Link;

fn open(link: &str) -> Harness {
    let (query, fragment) = link.split_once('#').unwrap_or((link, ""));
    Harness::start(Link::parse(query, fragment, |name| Ok(name.into())).unwrap().into_launch().unwrap())
}

#[test]
fn a_link_restores_the_terrain_the_camera_the_look_and_the_shader() {
    let mut viewer = open("?terrain=synthetic:129&z-scale=2&eye=-50,90,9000&fov=30&color=slope&water=20&tolerance=9");
    viewer.open_editor();
    viewer.retype(&scaled("2.0"));
    viewer.state.scene.assets.shader.set_parameter("gain", 3.0).unwrap();
    viewer.settle();

    let restored = open(&viewer.state.link_query().unwrap());
    let [state, expected] = [&restored.state, &viewer.state];
    assert_eq!(state.scene.terrain().unwrap().statistics().max, expected.scene.terrain().unwrap().statistics().max);
    assert!(
        state.scene.settings == expected.scene.settings && state.scene.assets.shader == expected.scene.assets.shader
    );
    let [pose, expected_pose] = [state, expected].map(|state| state.navigator.pose);
    assert!(pose.eye.distance(expected_pose.eye) < 0.1 && pose.forward().distance(expected_pose.forward()) < 1e-4);
    assert_eq!((pose.fov, restored.renderer.stats.triangles), (30.0, viewer.renderer.stats.triangles));
}

#[test]
fn a_link_has_a_built_in_shader_by_name_and_nothing_of_a_local_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("private.asc");
    std::fs::write(&file, "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2\n3 4\n").unwrap();
    let mut viewer = open(&format!("?terrain={}&error-shader=foveated&wireframe", file.display()));
    let query = viewer.state.link_query().unwrap();
    assert!(query.contains("error-shader=foveated") && query.contains("wireframe"), "{query}");
    assert!(["private", "eye", "#"].iter().all(|text| !query.contains(text)), "{query}");
}
