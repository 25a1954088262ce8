//! Tests each adapter in a process of its own, so that a driver that crashes or hangs is a line of the report.
//!
//! The worker prints a line of JSON for each check.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use hqterrain::bench::SelfTest;

use super::CheckResult;
use crate::common::gpu::{self, Gpu};
use crate::common::{CliResult, Failure, json};

/// A worker is stopped if one check takes longer than this.
const TIMEOUT: Duration = Duration::from_secs(90);

/// The checks before and after those of [`SelfTest`].
const DEVICE: &str = "device";
const NO_FEATURES: &str = "no features";

fn check_names() -> Vec<&'static str> {
    [DEVICE].into_iter().chain(SelfTest::CHECKS.map(|check| check.name)).chain([NO_FEATURES]).collect()
}

/// Runs all checks on the adapter, in this process.
pub fn work(adapter: Option<wgpu::Adapter>) -> CliResult {
    let print = |name: &str, start: Instant, result: Result<String, String>| {
        let (ok, seconds) = (result.is_ok(), start.elapsed().as_millis() as f64 / 1e3);
        json::print(&CheckResult { name: name.into(), ok, detail: result.unwrap_or_else(|cause| cause), seconds })
    };
    let start = Instant::now();
    let opened = adapter
        .ok_or("the adapter is gone".into())
        .and_then(|adapter| pollster::block_on(Gpu::on_adapter(adapter, || {})));
    let (mut test, gpu) = match opened.and_then(with_self_test) {
        Ok(opened) => opened,
        Err(cause) => return print(DEVICE, start, Err(cause)),
    };
    print(DEVICE, start, Ok(capabilities(&gpu)))?;
    SelfTest::CHECKS.into_iter().try_for_each(|check| {
        let (start, result) = (Instant::now(), test.run(check));
        print(check.name, start, gpu.check().and(result).map_err(|error| error.to_string()))
    })?;
    let adapter = gpu.adapter.clone();
    drop((test, gpu));
    print(NO_FEATURES, Instant::now(), without_features(adapter))
}

fn with_self_test(gpu: Gpu) -> Result<(SelfTest, Gpu), String> {
    Ok((SelfTest::new(&gpu.device, &gpu.queue, &gpu.options()).map_err(|error| error.to_string())?, gpu))
}

/// Repeats a check on a device such as a host gets if it asks for nothing. On Vulkan, that selects in another way.
fn without_features(adapter: wgpu::Adapter) -> Result<String, String> {
    if adapter.get_info().backend != wgpu::Backend::Vulkan {
        return Ok("selection is the same without them".into());
    }
    let (mut test, gpu) =
        with_self_test(pollster::block_on(Gpu::with_features(adapter, wgpu::Features::empty(), || {}))?)?;
    let result = test.run(SelfTest::CHECKS[0]);
    gpu.check().and(result).map_err(|error| error.to_string())
}

/// What the device has of the things that decide which code runs.
fn capabilities(gpu: &Gpu) -> String {
    let features: Vec<_> = gpu.device.features().iter_names().map(|(name, _)| name).collect();
    let missing = wgpu::DownlevelFlags::compliant() - gpu.options().downlevel_flags;
    let buffer_mib = gpu.device.limits().max_storage_buffer_binding_size >> 20;
    let parts = [
        Some(format!("buffers of {buffer_mib} MiB")),
        (!features.is_empty()).then(|| format!("has {}", features.join(", "))),
        (!missing.is_empty()).then(|| format!("lacks {}", gpu::downlevel_flag_names(missing))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// Starts a worker for the adapter of this number among those that `name` selects, and gives a result for every check.
/// `progress` gets the share of them that is done.
pub fn supervise(
    number: usize,
    name: Option<&str>,
    is_verbose: bool,
    progress: impl Fn(f32),
) -> CliResult<Vec<CheckResult>> {
    let cannot_start = |error| Failure::Run(format!("cannot start a process to test the adapter: {error}"));
    let mut command = Command::new(std::env::current_exe().map_err(cannot_start)?);
    command.args(["doctor", "--worker", &number.to_string()]).args(name.map(|name| format!("--adapter={name}")));
    command.args(is_verbose.then_some("--verbose")).stdin(Stdio::null()).stdout(Stdio::piped());
    let mut child = command.spawn().map_err(cannot_start)?;
    let ((sender, results), output) = (channel(), BufReader::new(child.stdout.take().expect("it is piped")));
    // A driver may print lines of its own.
    std::thread::spawn(move || {
        let lines = output.split(b'\n').map_while(Result::ok);
        lines.filter_map(|line| serde_json::from_slice::<CheckResult>(&line).ok()).try_for_each(|it| sender.send(it))
    });

    let (names, mut checks) = (check_names(), Vec::new());
    let (ending, waited) = loop {
        progress(checks.len() as f32 / names.len() as f32);
        let start = Instant::now();
        match results.recv_timeout(TIMEOUT) {
            Ok(check) => checks.push(check),
            Err(ending) => break (ending, start.elapsed()),
        }
    };
    let fault = match ending {
        RecvTimeoutError::Timeout => {
            let _ = child.kill();
            Some(format!("it hung, and was stopped after {} s", TIMEOUT.as_secs()))
        }
        RecvTimeoutError::Disconnected => {
            child.wait().ok().filter(|status| !status.success()).map(|status| format!("the process crashed ({status})"))
        }
    };
    // After the last check, a fault is one of closing the device.
    let mut remaining = names.into_iter().skip(checks.len());
    let failed = |name: &str, detail, seconds| CheckResult { name: name.into(), ok: false, detail, seconds };
    checks.extend(fault.map(|fault| failed(remaining.next().unwrap_or("closing"), fault, waited.as_secs_f64())));
    checks.extend(remaining.map(|name| failed(name, "not run".into(), 0.0)));
    Ok(checks)
}
