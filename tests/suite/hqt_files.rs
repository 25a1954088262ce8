//! `hqterrain build`, and the other commands on what it writes.

use std::fs;
use std::path::Path;

use crate::program::run;

/// The names in a folder, hidden ones too.
fn names_in(folder: &Path) -> Vec<String> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// What `info` says of the terrain itself.
pub fn description(folder: &Path, terrain: &str) -> Vec<serde_json::Value> {
    let info = run(folder, &format!("info {terrain} --json")).json();
    ["width", "height", "cell_size", "min", "max", "nodata", "crs"].map(|key| info[key].clone()).into()
}

#[test]
fn a_file_is_described_as_its_source_is() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let built = run(folder, "build sample --z-scale -0.3048 --z-offset 7 -o sample.hqt --json").json();
    assert_eq!(built["bytes"], fs::metadata(folder.join("sample.hqt")).unwrap().len());
    let expected = description(folder, "sample --z-scale -0.3048 --z-offset 7");
    assert!(expected[6].is_string());
    assert_eq!(description(folder, "sample.hqt"), expected);

    // A file is recognised by its content too, and can be its own source.
    let bytes = fs::read(folder.join("sample.hqt")).unwrap();
    fs::write(folder.join("download"), &bytes).unwrap();
    assert_eq!(description(folder, "download"), expected);
    run(folder, "build sample.hqt -o sample.hqt").ok();
    assert!(fs::read(folder.join("sample.hqt")).unwrap() == bytes);
}

#[test]
fn overrides_apply_or_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "build synthetic:65 -o a.hqt").ok();
    assert_eq!(description(folder, "a.hqt --cell-size 2,3")[2], serde_json::json!([2.0, 3.0]));
    for (flag, value) in [("--z-scale", "2"), ("--z-offset", "2"), ("--nodata", "0"), ("--encoding", "gray")] {
        run(folder, &format!("info a.hqt {flag} {value}")).fails(2, &format!("{flag} does not apply"));
    }
    run(folder, "info a.hqt --cell-size 0").fails(2, "cell");
    run(folder, "info a.hqt sample").fails(2, "together with other sources");
}

#[test]
fn wrong_names_and_versions_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "build sample -o sample.tif").fails(2, "must end in .hqt");
    run(folder, "build -o a.hqt").fails(2, "TERRAIN");
    run(folder, "build sample -o nowhere/a.hqt").fails(1, "nowhere/a.hqt");
    run(folder, "info a.hqt").fails(1, "a.hqt");
    assert_eq!(names_in(folder), [""; 0]);

    run(folder, "build synthetic:65 -o a.hqt").ok();
    let mut bytes = fs::read(folder.join("a.hqt")).unwrap();
    bytes[8] = 3;
    fs::write(folder.join("a.hqt"), bytes).unwrap();
    run(folder, "info a.hqt").fails(1, "version 3");
    fs::write(folder.join("a.hqt"), "ncols 2").unwrap();
    run(folder, "info a.hqt").fails(1, "not an .hqt file");
}

/// A limit on the size of files kills the program at a known point. With the signal ignored, it acts as a full disk.
#[cfg(unix)]
#[test]
fn killed_or_out_of_disk_it_leaves_only_the_older_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.hqt"), "older").unwrap();
    for (signal, status) in [("", None), ("trap '' XFSZ;", Some(1))] {
        let script = format!("{signal} ulimit -c 0; ulimit -f 600; exec \"$0\" build synthetic:1025 -o a.hqt");
        let mut shell = std::process::Command::new("sh");
        let output =
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_hqterrain")]).current_dir(&folder).output().unwrap();
        assert_eq!(output.status.code(), status);
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("a.hqt: File too large"), status.is_some());
        assert_eq!(names_in(folder.path()), ["a.hqt"]);
        assert_eq!(fs::read(folder.path().join("a.hqt")).unwrap(), b"older");
    }
}

#[test]
fn mesh_and_render_give_what_the_source_does_or_say_why_not() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "build synthetic:513 -o a.hqt").ok();
    for flags in ["--max-error 3", "--tolerance 2", "--max-error 3 --method rqt"] {
        let [source, file] = ["synthetic:513", "a.hqt"].map(|terrain| {
            run(folder, &format!("mesh {terrain} {flags} -o a.ply")).ok();
            fs::read(folder.join("a.ply")).unwrap()
        });
        assert!(source == file, "{flags}");
    }

    let short_of_memory = run(folder, "mesh a.hqt --max-error 3 --gpu-memory 1 -o a.ply --json");
    assert!(short_of_memory.stderr.contains("--gpu-memory"), "{}", short_of_memory.stderr);
    assert_eq!(short_of_memory.json()["tolerance_met"], false);

    let bytes = fs::read(folder.join("a.hqt")).unwrap();
    fs::write(folder.join("a.hqt"), &bytes[..bytes.len() - 1]).unwrap();
    for command in ["mesh -o b.ply --max-error 0", "render -o b.png --max-error 0", "compare", "build -o b.hqt"] {
        run(folder, &format!("{command} a.hqt")).fails(1, "rows 0 to 128 is missing");
    }
    assert!(!names_in(folder).iter().any(|name| name.starts_with('b')));
}

#[test]
fn two_small_tiles_a_million_samples_apart_make_a_small_file_and_a_whole_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let values: Vec<_> = (0..20u32 * 20).map(|at| (7 * (at % 20).pow(2) + 11 * (at / 20).pow(2)).to_string()).collect();
    for (name, corner) in [("a.asc", 0), ("b.asc", (1 << 20) + 1 - 20)] {
        let header = format!("ncols 20\nnrows 20\nxllcenter {corner}\nyllcenter {corner}\ncellsize 1\n");
        fs::write(folder.join(name), header + &values.join(" ")).unwrap();
    }
    let built = run(folder, "build a.asc b.asc --cell-size 1 -o far.hqt --json").json();
    assert_eq!([&built["width"], &built["height"]], [(1 << 20) + 1; 2]);
    assert!(built["bytes"].as_u64().unwrap() < 30_000, "{built}");
    let mesh = run(folder, "mesh far.hqt --max-error 0 -o far.obj --json").json();
    assert_eq!((&mesh["triangles"], &mesh["tolerance_met"]), (&(2 * 2 * 19 * 19).into(), &true.into()));
    assert!(fs::read_to_string(folder.join("far.obj")).unwrap().contains("v 1048576 1048576 2527\n"));
}
