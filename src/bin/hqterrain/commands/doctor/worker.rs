//! Tests each adapter in a separate worker process. A driver that crashes or hangs then costs only a line of the
//! report, and does not end the whole command.
//!
//! The main process calls [`supervise`], which starts this program again as `doctor --worker N`. That process calls
//! [`work`], and prints one line of JSON for each check.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use hqterrain::bench::SelfTest;

use super::CheckResult;
use crate::common::gpu::{self, Gpu};
use crate::common::{CliResult, Failure, json};

/// The longest time that one check may take. After that, the worker is assumed to have hung, and is killed.
const TIMEOUT: Duration = Duration::from_secs(90);

/// The name of the check that opens the device, which runs before the checks of [`SelfTest`].
const DEVICE: &str = "device";
/// The name of the check without optional features, which runs after the checks of [`SelfTest`].
const NO_FEATURES: &str = "no features";

fn check_names() -> Vec<&'static str> {
    [DEVICE].into_iter().chain(SelfTest::CHECKS.map(|check| check.name)).chain([NO_FEATURES]).collect()
}

/// Runs all checks on the adapter, and prints each result as a line of JSON. This is the worker process's job.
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
    for check in SelfTest::CHECKS {
        let (start, result) = (Instant::now(), test.run(check));
        print(check.name, start, gpu.check().and(result).map_err(|error| error.to_string()))?;
    }
    let adapter = gpu.adapter.clone();
    drop((test, gpu));
    print(NO_FEATURES, Instant::now(), without_features(adapter))
}

fn with_self_test(gpu: Gpu) -> Result<(SelfTest, Gpu), String> {
    Ok((SelfTest::new(&gpu.device, &gpu.queue, &gpu.options()).map_err(|error| error.to_string())?, gpu))
}

/// Repeats the first check of the self-test on a device without optional features, which is the device that a host gets
/// by default. Only Vulkan needs this, because on the other backends selection runs the same code with and without the
/// features.
fn without_features(adapter: wgpu::Adapter) -> Result<String, String> {
    if adapter.get_info().backend != wgpu::Backend::Vulkan {
        return Ok("selection is the same without them".into());
    }
    let (mut test, gpu) =
        with_self_test(pollster::block_on(Gpu::with_features(adapter, wgpu::Features::empty(), || {}))?)?;
    let result = test.run(SelfTest::CHECKS[0]);
    gpu.check().and(result).map_err(|error| error.to_string())
}

/// Describes the device's limits, features and missing capabilities that decide which of our code paths run.
fn capabilities(gpu: &Gpu) -> String {
    let features: Vec<_> = gpu.device.features().iter_names().map(|(name, _)| name).collect();
    let missing = wgpu::DownlevelFlags::compliant() - gpu.options().downlevel_flags;
    let buffer_mib = gpu.device.limits().max_storage_buffer_binding_size >> 20;
    let mut text = format!("buffers of {buffer_mib} MiB");
    if !features.is_empty() {
        text += &format!("; has {}", features.join(", "));
    }
    if !missing.is_empty() {
        text += &format!("; lacks {}", gpu::downlevel_flag_names(missing));
    }
    text
}

/// Starts a worker process for one adapter, and returns a result for every check, even if the worker crashes or hangs.
///
/// `number` is the adapter's index among those whose name contains `name`. `progress` is called with the fraction of
/// the checks that are done.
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
    // Lines that do not parse as a result are skipped, because a driver may print to standard output too.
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
    // A crash or a hang is blamed on the check that was running. If all checks had finished, it happened while the
    // device was being closed.
    let mut remaining = names.into_iter().skip(checks.len());
    let failed = |name: &str, detail, seconds| CheckResult { name: name.into(), ok: false, detail, seconds };
    checks.extend(fault.map(|fault| failed(remaining.next().unwrap_or("closing"), fault, waited.as_secs_f64())));
    checks.extend(remaining.map(|name| failed(name, "not run".into(), 0.0)));
    Ok(checks)
}
