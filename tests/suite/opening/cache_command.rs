//! The program's cache: `hqterrain cache`, `--no-cache`, and processes that race, are killed or run out of disk.

use std::fs;
use std::process::Stdio;

use super::*;
use crate::program::{Run, command, run};

/// The smallest terrain that the program keeps, and a mesh of it.
const MESH: &str = "mesh synthetic:4096 --size 64x48 --tolerance 0.05";

fn entries(folder: &Path) -> Vec<serde_json::Value> {
    run(folder, "cache --json").json()["entries"].as_array().unwrap().clone()
}

/// The items of the cache's folder, but for its empty lock file.
fn items(folder: &Path) -> usize {
    fs::read_dir(folder.join(".cache"))
        .unwrap()
        .filter(|it| it.as_ref().unwrap().file_name() != ".hqcache-lock")
        .count()
}

#[test]
fn two_processes_make_one_entry_which_gives_the_same_results_until_it_is_cleared() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let read = |name| fs::read(folder.join(name)).unwrap();
    assert!(run(folder, "cache").ok().stdout.contains("0 entries, 0 B of at most 10.00 GiB"));
    run(folder, &format!("{MESH} -o uncached.ply --no-cache")).ok();
    let described = run(folder, "info synthetic:4096").ok().stdout;
    assert!(!folder.join(".cache").exists());

    const RENDER: &str = "render synthetic:4096 --size 64x48 --tolerance 0.05 -o";
    let first = [format!("{MESH} -o first.ply"), format!("{RENDER} first.png")];
    let first = first.map(|arguments| command(folder, &arguments).stderr(Stdio::null()).spawn().unwrap());
    assert!(first.map(|mut process| process.wait().unwrap().success()) == [true; 2]);
    let [entry] = &entries(folder)[..] else { panic!("not one entry") };
    assert_eq!(entry["source"], "synthetic:4096");
    assert_eq!(entry["bytes"], fs::metadata(entry["file"].as_str().unwrap()).unwrap().len());
    assert!(items(folder) == 1 && run(folder, "cache").ok().stdout.contains(" ago"));

    let uses_cache = |arguments: &str| run(folder, &format!("-v {arguments}")).ok().stderr.contains("is in the cache");
    assert!(uses_cache(&format!("{MESH} -o second.ply")) && uses_cache(&format!("{RENDER} second.png")));
    assert!(read("first.ply") == read("second.ply") && read("first.ply") == read("uncached.ply"));
    assert!(read("first.png") == read("second.png"));
    assert!(uses_cache("info synthetic:4096") && !uses_cache("info synthetic:4096 --no-cache"));
    assert_eq!(run(folder, "info synthetic:4096").ok().stdout, described);

    fs::write(folder.join(".cache/mine.hqt"), "mine").unwrap();
    assert!(run(folder, "cache --clear").ok().stdout.contains("removed 1 entry"));
    assert!(items(folder) == 1 && read(".cache/mine.hqt") == b"mine");
}

#[test]
fn the_environment_sets_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let with_limit =
        |limit, arguments: &str| Run::of(command(folder.path(), arguments).env("HQTERRAIN_CACHE_MIB", limit));
    assert_eq!(with_limit("3", "cache --json").json()["limit_bytes"], 3 << 20);
    with_limit("3 GB", "info sample").fails(2, "HQTERRAIN_CACHE_MIB must be a whole number");
    let notes = with_limit("3", &format!("{MESH} -o a.ply")).ok().stderr;
    assert!(notes.contains("more than the limit") && items(folder.path()) == 0, "{notes}");
}

/// A limit on the size of files kills the program at a known point. With the signal ignored, it acts as a full disk.
#[cfg(unix)]
#[test]
fn a_kill_leaves_no_entry_and_a_full_disk_does_not_stop_the_work() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let limited = |signal: &str| {
        let script = format!("{signal} ulimit -c 0; ulimit -f 4000; exec \"$0\" {MESH} --method cpu -o a.ply");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_hqterrain")]).current_dir(folder);
        Run::of(shell.env("HQTERRAIN_CACHE_DIR", ".cache"))
    };
    assert!(limited("").status.is_none() && entries(folder).is_empty() && items(folder) == 1);
    let notes = limited("trap '' XFSZ;").ok().stderr;
    assert!(notes.contains("not kept in the cache") && notes.contains("File too large"), "{notes}");
    assert_eq!(items(folder), 0);
}

#[test]
fn a_terrain_named_cache_still_opens() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("cache")).unwrap();
    // Only `view` has this flag, and it checks it before it opens a window.
    run(folder.path(), "cache --save-to nowhere").fails(1, "nowhere: there is no such folder");
    assert!(entries(folder.path()).is_empty() && run(folder.path(), "cache --clear").ok().stdout.contains("removed"));
}
