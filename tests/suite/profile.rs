//! `hqterrain profile`: what it counts and writes. No test here depends on how fast anything is.

use std::fs;

use hqterrain::bench::{Profiler, Technique};
use hqterrain::{Camera, ErrorShader, FrameTimes, Look, Shortfall};
use serde_json::Value;

use crate::program::run;
use crate::scenes::{GPU, landscape, upload, with_tolerance};

const SMALL: &str = "profile synthetic:129 --size 160x120 --warm-up 1";

#[test]
fn each_case_is_reported_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--frames 4 --method hqt,cpu,grid --tolerance 0.5,4 --json --csv f.csv --trace f.json --chart f.svg";
    let report = run(folder.path(), &format!("{SMALL} {flags}")).json();
    assert!(
        report["adapter"].is_string() && report["frames"] == 4 && report["gpu_bytes"].as_u64() > Some(2 * 129 * 129)
    );
    assert!(report["timer"] == "timestamps" || report["timer"] == "wall-clock");
    for key in ["compute_ms", "raster_ms", "frame_ms", "cpu_ms", "triangles"] {
        let [median, p95, max] = ["median", "p95", "max"].map(|name| report[key][name].as_f64().unwrap());
        assert!(0.0 < median && median <= p95 && p95 <= max, "{key}: {}", report[key]);
    }

    let [fine, coarse, cpu, _, grid] = &report["runs"].as_array().unwrap()[..] else {
        panic!("not five runs: {report}")
    };
    let triangles = |run: &Value| run["triangles"]["max"].as_u64().unwrap();
    assert!(triangles(coarse) < triangles(fine) && triangles(fine).abs_diff(triangles(cpu)) < 20);
    assert_eq!((triangles(&report), triangles(grid)), (triangles(fine), 2 * 128 * 128));
    assert!(fine["dispatches"].as_u64() > Some(0) && cpu["dispatches"] == 0 && cpu["compute_ms"]["max"] == 0.0);
    let uploaded = |run: &Value| run["upload_bytes_per_frame"].as_u64().unwrap();
    assert!(uploaded(grid) < uploaded(fine) && uploaded(fine) < 1024 && uploaded(cpu) > 4 * triangles(coarse));

    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let csv = read("f.csv");
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert!(rows.len() == 1 + 5 * 4 && rows.iter().all(|row| row.len() == rows[0].len()));
    let column = rows[0].iter().position(|name| *name == "triangles").unwrap();
    assert_eq!(rows[1..5].iter().map(|row| row[column].parse().unwrap()).max(), Some(triangles(fine)));
    let trace: Value = serde_json::from_str(&read("f.json")).unwrap();
    let slices =
        |name: &str| trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["name"] == name).count();
    assert_eq!(["frame", "raster", "depth", "shading", "selection"].map(slices), [20, 20, 20, 20, 8]);
    assert_eq!(read("f.svg").matches("<polyline").count(), 5);
}

#[test]
fn both_ways_of_shading_are_compared_and_a_fallback_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let report =
        run(folder.path(), &format!("{SMALL} --frames 2 --method hqt,grid --shading deferred,forward --json")).json();
    let cases = report["runs"].as_array().unwrap().iter().map(|run| {
        (run["method"].as_str().unwrap(), run["shading"].as_str().unwrap(), run["depth_ms"]["max"].as_f64() > Some(0.0))
    });
    let expected = ["hqt", "grid"].map(|method| [(method, "deferred", true), (method, "forward", false)]);
    assert_eq!(Vec::from_iter(cases), expected.as_flattened());

    let fallback = run(folder.path(), &format!("{SMALL} --frames 1 --shading deferred --wireframe")).ok();
    assert!(fallback.stdout.contains("- Warning: hqt: shading is forward"), "{}", fallback.stdout);
    run(folder.path(), &format!("{SMALL} --shading tiled")).fails(2, "auto, forward, deferred");
}

#[test]
fn the_plain_look_has_no_ambient_occlusion() {
    // Without ambient occlusion, the flag that turns it off changes nothing in the picture.
    let folder = tempfile::tempdir().unwrap();
    let psnr = |flags| {
        run(folder.path(), &format!("{SMALL} --frames 1 --tolerance 4 --measure --json {flags}")).json()["psnr_db"]
            .as_f64()
            .unwrap()
    };
    assert_eq!(psnr(""), psnr("--no-ambient-occlusion"));
}

#[cfg(unix)]
#[test]
fn the_hardware_report_has_a_time_for_every_case() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/hardware-report.sh");
    let folder = tempfile::tempdir().unwrap();
    let report = |program: &str| std::process::Command::new(script).arg(program).current_dir(&folder).output().unwrap();
    let output = report(env!("CARGO_BIN_EXE_hqterrain"));
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && text.contains("all checks passed"), "{text}");
    let rows = text.lines().filter(|line| line.starts_with("| Hillshade |") || line.starts_with("| Default look |"));
    let times = rows.flat_map(|row| row.split('|').filter_map(|cell| cell.trim().parse::<f64>().ok()));
    assert_eq!(times.filter(|time| *time > 0.0).count(), 4 * 6, "{text}");
    let no_adapter =
        std::process::Command::new(script).args([env!("CARGO_BIN_EXE_hqterrain"), "abacus"]).output().unwrap();
    assert!(no_adapter.status.code() == Some(1) && String::from_utf8_lossy(&no_adapter.stdout).contains("`abacus`"));
    assert_eq!(report("/bin/echo").status.code(), Some(2));
}

#[test]
fn a_still_camera_and_a_recorded_path_select_what_mesh_does() {
    let folder = tempfile::tempdir().unwrap();
    let cameras = ["--eye 100,100,3000 --target 2000,2000,0", "--eye -9000,100,9000 --target 2000,2000,0 --fov 40"];
    let mesh = |camera| format!("mesh synthetic:129 --size 160x120 -o m.ply --method cpu --json {camera}");
    let expected = cameras.map(|camera| run(folder.path(), &mesh(camera)).json()["triangles"].to_string());

    let table = run(folder.path(), &format!("{SMALL} --frames 3 --method cpu --wall-clock {}", cameras[0])).ok().stdout;
    let cell =
        |title: &str| table.lines().find(|line| line.starts_with(title)).unwrap().split('|').nth(2).unwrap().trim();
    assert_eq!([cell("| triangles"), cell("| timer")], [&expected[0], "wall-clock"]);
    assert!(table.contains("- Adapter: ") && table.contains("- Driver: "));

    let path = "hqterrain-path 1\n0 100,100,3000 2000,2000,0 60\n9 -9000,100,9000 2000,2000,0 40";
    fs::write(folder.path().join("recorded"), path).unwrap();
    run(folder.path(), &format!("{SMALL} --frames 2 --method cpu --path recorded --csv f.csv")).ok();
    let csv = fs::read_to_string(folder.path().join("f.csv")).unwrap();
    let column = csv.lines().next().unwrap().split(',').position(|name| name == "triangles").unwrap();
    let triangles: Vec<_> = csv.lines().skip(1).map(|row| row.split(',').nth(column).unwrap()).collect();
    assert_eq!(triangles, expected, "{csv}");
    assert_ne!(expected[0], expected[1]);
}

#[test]
fn a_full_buffer_grows_and_a_spent_budget_is_reported() {
    let terrain = upload(&landscape(129));
    let camera = Camera::overview(terrain.terrain(), [160, 120]).unwrap();
    let frame = |capacity, max_triangles| {
        let mut settings = with_tolerance(0.1);
        (settings.capacity, settings.max_triangles) = (capacity, max_triangles);
        let mut profiler =
            Profiler::new(&terrain, Technique::Hqt, &ErrorShader::default(), &settings, camera.size(), 1).unwrap();
        profiler.use_wall_clock();
        profiler.frame(&camera).unwrap()
    };
    let grown = frame(64, None);
    assert!(grown.shortfall.is_none() && grown.triangles > 2000, "{grown:?}");
    let stages = [grown.times.selection_ms, grown.times.strip_ms, grown.times.raster_ms, grown.cpu_ms];
    assert!(stages.iter().all(|ms| *ms > 0.0) && stages.iter().sum::<f64>() <= grown.frame_ms, "{grown:?}");
    assert_eq!(frame(1 << 20, Some(500)).shortfall, Some(Shortfall::TriangleBudget));
}

#[test]
fn each_stage_of_drawing_is_timed_in_the_frames_that_have_it() {
    let mut settings = with_tolerance(1.0);
    settings.look = Look::scenic();
    for uses_wall_clock in [false, true] {
        let terrain = upload(&landscape(257));
        let [east, north] = terrain.terrain().layout().extent();
        let outside = Camera::overview(terrain.terrain(), [160, 120]).unwrap();
        let eye = [0.5 * east, 0.5 * north, terrain.terrain().statistics().max];
        let inside = Camera::look_at(eye, [0.0; 3], 60.0, [160, 120]).unwrap();
        let mut profiler =
            Profiler::new(&terrain, Technique::Hqt, &ErrorShader::default(), &settings, [160, 120], 4).unwrap();
        if uses_wall_clock {
            profiler.use_wall_clock();
        }
        let frames = [outside, outside, inside].map(|camera| {
            let FrameTimes { pages_ms, shadows_ms, base_ms, depth_ms, shading_ms, raster_ms, selection_ms, .. } =
                profiler.frame(&camera).unwrap().times;
            let stages = [pages_ms, shadows_ms, base_ms, depth_ms, shading_ms];
            assert!(selection_ms > 0.0);
            assert!((stages.iter().sum::<f64>() - raster_ms).abs() < 1e-6, "`raster_ms` is all of drawing");
            stages.map(|ms| u8::from(ms > 0.0))
        });
        assert_eq!(frames, [[1, 1, 1, 1, 1], [0, 0, 1, 1, 1], [0, 1, 0, 1, 1]]);
    }
}

#[test]
fn no_frame_loses_its_times_while_another_thread_polls_the_device() {
    let (terrain, settings) = (upload(&landscape(129)), with_tolerance(4.0));
    let camera = Camera::overview(terrain.terrain(), [32, 24]).unwrap();
    let mut profiler =
        Profiler::new(&terrain, Technique::Hqt, &ErrorShader::default(), &settings, [32, 24], 1).unwrap();
    let first = profiler.frame(&camera).unwrap().times.frame;
    let last = std::thread::scope(|scope| {
        let profiling = scope.spawn(|| (0..100).map(|_| profiler.frame(&camera).unwrap().times.frame).max());
        while !profiling.is_finished() {
            // A slow callback delays those that the same poll has taken.
            GPU.queue.on_submitted_work_done(|| std::thread::sleep(std::time::Duration::from_millis(1)));
            hqterrain::poll_device(&GPU.device, hqterrain::wgpu::PollType::wait_indefinitely()).unwrap();
        }
        profiling.join().unwrap()
    });
    assert_eq!(last, Some(first + 100), "a frame without times is drawn again");
}

#[test]
fn an_hqt_file_serves_the_baselines_too() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "build synthetic:257 -o land.hqt").ok();
    let report = run(folder.path(), "profile land.hqt --size 64x48 --frames 1 --warm-up 1 --method grid --json").json();
    assert_eq!(report["triangles"]["median"], 2 * 256 * 256);
}

#[test]
fn wrong_usage_is_refused_before_any_work() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("new.csv"), "hqterrain-path 2\n").unwrap();
    for (flags, status, cause) in [
        ("--frames 0", 2, "--frames"),
        ("--path loop", 2, "flyover, orbit, descent, valley"),
        ("--path gone.path", 1, "gone.path"),
        ("--path new.csv", 1, "version 2"),
        ("--path new.csv --csv ./new.csv", 2, "write over an input"),
        ("--path new.csv --fov 20", 2, "--fov"),
        ("--path orbit --eye 1,2,3", 2, "--eye"),
        ("--tolerance 1,-2", 2, "tolerance"),
        ("--method hqt,bitree", 2, "needs --max-error"),
        ("--method tiles --geomorph", 2, "--geomorph does not apply"),
        ("--method grid --wireframe", 2, "--wireframe does not apply"),
        ("--method tiles --occlusion", 2, "--occlusion"),
        ("--error-shader screen,isotropic --param depth=2", 2, "depth"),
        ("--tolerance 1,2,3,4,5 --max-triangles 10,20,30,40,50 --error-shader screen,lens,region", 2, "75 cases"),
        ("--error-shader screen,lens --param fovea=1,2", 2, "no parameter `fovea`"),
        ("--error-shader lens --param radius=1,9999", 2, "from 0 to 2000"),
        ("--chart chart.png", 2, ".svg"),
        ("--csv nowhere/frames.csv", 1, "folder"),
    ] {
        run(folder.path(), &format!("profile missing.tif {flags}")).fails(status, cause);
    }
}

#[test]
fn frames_at_tolerance_leaves_out_those_that_are_coarser_than_asked() {
    let folder = tempfile::tempdir().unwrap();
    let count = |flags: &str| {
        run(folder.path(), &format!("{SMALL} --frames 3 --json {flags}")).json()["frames_at_tolerance"].as_u64()
    };
    assert_eq!([count("--tolerance 1"), count("--max-triangles 8")], [Some(3), Some(0)]);
}
