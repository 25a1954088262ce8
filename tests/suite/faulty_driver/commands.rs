//! The commands without a window, `doctor` among them.

use serde_json::Value;

use super::environment;
use crate::program::{Run, command};
use crate::scenes::GPU;

fn run_with(faults: &str, arguments: &str) -> Run {
    Run::of(command(tempfile::tempdir().unwrap().path(), arguments).envs(environment(faults)))
}

#[test]
fn a_device_that_is_lost_in_any_submission_is_an_error_that_says_so() {
    for arguments in [
        "render synthetic:33 -o a.png --size 32x32",
        "mesh synthetic:257 -o a.ply --gpu-memory 1",
        "profile synthetic:33 --size 32x32 --frames 1 --warm-up 1",
        "profile synthetic:33 --size 32x32 --frames 1 --warm-up 1 --wall-clock --method tiles",
    ] {
        // The loop ends when the command has fewer submissions.
        let runs = (1..100).map(|number| run_with(&format!("lose-at={number}"), arguments));
        let failures = runs.take_while(|run| run.status != Some(0)).map(|run| {
            assert!(!run.stderr.contains("panic"), "{arguments}: {}", run.stderr);
            run.fails(1, "the graphics device was lost");
        });
        assert!((2..99).contains(&failures.count()), "{arguments}");
    }
}

#[test]
fn timestamps_that_are_written_late_still_time_the_frames() {
    let timer = |faults| run_with(faults, "profile synthetic:257 --size 64x64 --frames 4 --warm-up 30 --json").json();
    assert_eq!(timer("late-timestamps")["timer"], "timestamps");
    assert_eq!(timer("zero-timestamps")["timer"], "wall-clock");
}

/// `doctor --json` on the adapter of the other tests: its exit status, and its checks by name.
fn doctor(faults: &str) -> (Option<i32>, impl Fn(&str) -> (bool, String)) {
    let mut command = command(&std::env::temp_dir(), "doctor --json --adapter");
    let run = Run::of(command.arg(GPU.adapter.get_info().name).envs(environment(faults)));
    let diagnosis: Value = serde_json::from_str(&run.stdout).unwrap();
    let adapter = diagnosis["adapters"][0].clone();
    assert!(adapter["name"].as_str().unwrap().contains(&GPU.adapter.get_info().name));
    assert_eq!(diagnosis["ok"], run.status == Some(0), "{diagnosis:#}");
    let all_ok = adapter["checks"].as_array().unwrap().iter().all(|check| check["ok"] == true);
    assert_eq!(diagnosis["ok"], all_ok, "{diagnosis:#}");
    println!("{diagnosis:#}");
    (run.status, move |name: &str| {
        let check = adapter["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap();
        (check["ok"] == true, check["detail"].as_str().unwrap().to_owned())
    })
}

#[test]
fn doctor_passes_a_driver_that_is_limited_but_sound() {
    let (status, check) = doctor("downlevel late-timestamps");
    assert_eq!(status, Some(0));
    assert!(check("device").1.contains("FULL_DRAW_INDEX_UINT32"));
}

#[test]
fn doctor_fails_a_driver_that_gives_wrong_meshes_and_times() {
    let (status, check) = doctor("drop-dispatch=11 zero-timestamps");
    assert_eq!((status, check("device").0), (Some(1), true));
    for name in ["cameras", "budget", "geomorphing", "occlusion", "picture", "paging", "holes", "hashing shader"] {
        assert!(!check(name).0, "{name}");
    }
    assert!(check("timestamps").1.contains("zero"));
}

#[test]
fn doctor_finds_a_rare_fault_and_survives_a_crash() {
    // Each of the first eight frames has twelve indirect dispatches and three submissions.
    let (status, check) = doctor("drop-dispatch=167 crash-at=49");
    assert_eq!(status, Some(1));
    assert!(check("cameras").1.contains("gave another mesh"));
    assert!(check("budget").1.contains("crashed") && check("holes") == (false, "not run".into()));
}

#[test]
fn doctor_fails_without_an_adapter() {
    let run = run_with("", "doctor --json --adapter abacus");
    assert_eq!(serde_json::from_str::<Value>(&run.stdout).unwrap()["ok"], false);
    run.fails(1, "no adapter's name contains `abacus`");
}
