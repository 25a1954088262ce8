//! `hqterrain doctor`: tests each graphics adapter against the CPU, and prints a report that can be pasted into an
//! issue.

mod worker;

use serde::{Deserialize, Serialize};

use super::markup::markdown_text;
use crate::common::gpu::{self, Gpu};
use crate::common::{CliResult, Failure, json, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// Test only the adapters whose name contains this
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Print one JSON object in place of the report
    #[arg(long)]
    json: bool,
    /// Run as the worker process that tests the adapter with this index
    #[arg(long, hide = true)]
    worker: Option<usize>,
}

#[derive(Serialize)]
struct Diagnosis {
    ok: bool,
    version: &'static str,
    system: String,
    adapters: Vec<AdapterDiagnosis>,
    /// The error message if no adapter was found.
    error: Option<String>,
}

#[derive(Serialize)]
struct AdapterDiagnosis {
    name: String,
    kind: &'static str,
    driver: String,
    ok: bool,
    checks: Vec<CheckResult>,
}

#[derive(Serialize, Deserialize)]
struct CheckResult {
    name: String,
    ok: bool,
    /// A description of what the check found, or of why it failed.
    detail: String,
    seconds: f64,
}

pub fn run(arguments: &Arguments, is_verbose: bool) -> CliResult {
    let adapters = pollster::block_on(Gpu::adapters(&Gpu::instance(), arguments.adapter.as_deref()));
    if let Some(number) = arguments.worker {
        return worker::work(adapters?.into_iter().nth(number));
    }
    // This process only describes the adapters. Each worker process opens its own device.
    let (mut adapters, failure) = match adapters {
        Ok(adapters) => (adapters.iter().map(AdapterDiagnosis::untested).collect(), None),
        Err(error) => (Vec::new(), Some(error)),
    };
    let progress = report::progress_callback();
    for (number, adapter) in adapters.iter_mut().enumerate() {
        let show_progress = |done: f32| progress(&adapter.name, done);
        adapter.checks = worker::supervise(number, arguments.adapter.as_deref(), is_verbose, show_progress)?;
        adapter.ok = adapter.checks.iter().all(|check| check.ok);
    }
    drop(progress);

    let ok = failure.is_none() && adapters.iter().all(|adapter| adapter.ok);
    let error = failure.as_ref().map(ToString::to_string);
    let diagnosis = Diagnosis { ok, error, version: env!("CARGO_PKG_VERSION"), system: report::system(), adapters };
    if arguments.json { json::print(&diagnosis) } else { report::print(diagnosis.markdown()) }?;
    let failed: Vec<_> =
        diagnosis.adapters.iter().filter(|adapter| !adapter.ok).map(|adapter| &*adapter.name).collect();
    match failure {
        Some(error) => Err(error.into()),
        None if ok => Ok(()),
        None => Err(Failure::Run(format!("checks failed on {}", failed.join(" and ")))),
    }
}

impl AdapterDiagnosis {
    fn untested(adapter: &wgpu::Adapter) -> Self {
        let kind = match adapter.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => "discrete",
            wgpu::DeviceType::IntegratedGpu => "integrated",
            wgpu::DeviceType::VirtualGpu => "virtual",
            wgpu::DeviceType::Cpu => "software",
            wgpu::DeviceType::Other => "other",
        };
        Self { name: gpu::describe(adapter), kind, driver: gpu::driver_of(adapter), ok: false, checks: Vec::new() }
    }
}

impl Diagnosis {
    /// Returns the report in Markdown, with a table for each adapter. The columns are aligned, so that the report can
    /// also be read as plain text.
    fn markdown(&self) -> String {
        let verdict = match (self.ok, self.adapters.is_empty()) {
            (true, _) => "all checks passed",
            (false, true) => "**nothing was tested**",
            (false, false) => "**some checks failed**",
        };
        let build = if cfg!(debug_assertions) { " (a debug build)" } else { "" };
        let mut lines = vec![format!("hqterrain {}{build} on {}: {verdict}", self.version, self.system)];
        lines.extend(self.error.iter().map(|error| format!("\nCause: {}", markdown_text(error))));
        for AdapterDiagnosis { name, kind, driver, checks, .. } in &self.adapters {
            let (name, driver) = (markdown_text(name), markdown_text(driver));
            lines.push(format!("\n### {name}\n\nType: {kind}. Driver: {driver}.\n"));
            lines.push(
                "| Check          | Result | Seconds | Detail |\n| -------------- | ------ | ------: | ------ |".into(),
            );
            lines.extend(checks.iter().map(|CheckResult { name, ok, detail, seconds }| {
                let detail = markdown_text(&detail.split_whitespace().collect::<Vec<_>>().join(" "));
                format!("| {name:14} | {:6} | {seconds:7.1} | {detail} |", if *ok { "ok" } else { "FAILED" })
            }));
        }
        lines.join("\n")
    }
}
