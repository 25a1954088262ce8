//! The library's messages reach the user with flags in them. `Run::of` asserts that none of its own names is left.

use crate::program::run;

#[test]
fn errors_name_flags() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "build synthetic:513 -o a.hqt").ok();
    for (flags, status, message) in [
        ("--z-scale 2", 2, "--z-scale does not apply"),
        ("--method cpu --max-triangles 99", 2, "error: --max-triangles does not apply to --method cpu\n"),
        ("--method cpu --geomorph", 2, "error: --geomorph does not apply to --method cpu\n"),
        ("--method grid --wireframe", 2, "error: --wireframe does not apply to --method grid\n"),
        ("--method grid --curve", 2, "error: --curve does not apply to --method grid\n"),
        ("--method tiles --color level", 2, "error: --color level does not apply to --method tiles\n"),
        ("--method rqt", 2, "error: --method rqt needs --max-error, as it knows no camera\n"),
        ("--method cpu --error-shader region", 2, "error: --error-shader region, unlike `screen` and `vertical`, does"),
        ("--method grid --gpu-memory 1", 1, "but that takes --gpu-memory 2\n"),
    ] {
        run(folder.path(), &format!("profile a.hqt --size 16x16 {flags}")).fails(status, message);
    }
}

#[test]
fn notes_and_warnings_name_flags() {
    let folder = tempfile::tempdir().unwrap();
    image::GrayImage::new(4, 4).save(folder.path().join("a.png")).unwrap();
    let notes = run(folder.path(), "info a.png").ok().stderr;
    assert!(notes.contains("see --cell-size and --z-scale"), "{notes}");

    const CAUSE: &str = "the view does not fit the terrain's GPU memory (--gpu-memory)";
    let flags = "synthetic:513 --gpu-memory 1 --max-error 0 --size 16x16";
    let mesh = run(folder.path(), &format!("mesh {flags} -o a.ply")).ok();
    assert!(mesh.stderr.contains(CAUSE), "{}", mesh.stderr);
    let profile = run(folder.path(), &format!("profile {flags} --frames 1 --warm-up 1")).ok();
    assert!(profile.stderr.contains(CAUSE) && profile.stdout.contains(CAUSE), "{}", profile.stderr);
}
