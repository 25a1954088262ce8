//! Converts a profile to Chrome's trace event format, which Perfetto opens too.
//!
//! Each run appears as a process, with one thread for the CPU and one for the GPU. The GPU's clock is not synchronised
//! with the CPU's, so the GPU's stages are laid end to end, starting when the frame was submitted.

use hqterrain::bench::FrameStats;
use serde::Serialize;

use super::run::Run;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Trace<'a> {
    display_time_unit: &'static str,
    trace_events: Vec<Event<'a>>,
}

/// One event of a trace. `pid` and `tid` identify the process and the thread. The start time `ts` and the duration
/// `dur` are in microseconds.
#[derive(Serialize)]
#[serde(tag = "ph")]
enum Event<'a> {
    /// An event that names a process or a thread.
    #[serde(rename = "M")]
    Metadata { name: &'static str, pid: u32, tid: u32, args: NameArgs<'a> },
    /// A span of time on a thread.
    #[serde(rename = "X")]
    Slice { name: &'static str, pid: u32, tid: u32, ts: u64, dur: u64, args: FrameArgs },
    /// One sample of a counter, which trace viewers draw as a graph.
    #[serde(rename = "C")]
    Counter { name: &'static str, pid: u32, ts: u64, args: MeshArgs },
}

#[derive(Serialize)]
struct NameArgs<'a> {
    name: &'a str,
}

#[derive(Serialize)]
struct FrameArgs {
    frame: usize,
}

#[derive(Serialize)]
struct MeshArgs {
    triangles: u64,
}

impl<'a> Trace<'a> {
    pub fn new(runs: &'a [Run]) -> Self {
        let (origin, mut events) = (runs[0].frames[0].start, Vec::new());
        for (pid, Run { case, frames, .. }) in (1..).zip(runs) {
            let [cpu, gpu] = [1, 2].map(|thread| 100 * pid + thread);
            for (kind, tid, name) in
                [("process_name", cpu, &*case.name), ("thread_name", cpu, "CPU"), ("thread_name", gpu, "GPU")]
            {
                events.push(Event::Metadata { name: kind, pid, tid, args: NameArgs { name } });
            }
            for (frame, &FrameStats { start, times, frame_ms, cpu_ms, triangles, .. }) in frames.iter().enumerate() {
                let start = start.duration_since(origin).as_micros() as u64;
                // Adds a slice, which is a named span of time on a thread, unless its duration is 0. Returns the time
                // at which it ends. Durations are rounded down to whole microseconds, so that no two slices overlap.
                let mut slice = |name, tid, ts: u64, ms: f64| {
                    let dur = (ms * 1e3) as u64;
                    if ms > 0.0 {
                        events.push(Event::Slice { name, pid, tid, ts, dur, args: FrameArgs { frame } });
                    }
                    ts + dur
                };
                slice("frame", cpu, start, frame_ms);
                let mut now = slice("prepare and record", cpu, start, cpu_ms);
                // Page preparation and shadows come first, because the renderer submits them itself, before the frame's
                // other passes.
                now = slice("page preparation", gpu, now, times.pages_ms);
                now = slice("shadows", gpu, now, times.shadows_ms);
                now = slice("selection", gpu, now, times.selection_ms);
                now = slice("strip", gpu, now, times.strip_ms);
                // In the trace, the span "raster" encloses the spans "base", "depth" and "shading".
                slice("raster", gpu, now, times.base_ms + times.depth_ms + times.shading_ms);
                now = slice("base", gpu, now, times.base_ms);
                now = slice("depth", gpu, now, times.depth_ms);
                slice("shading", gpu, now, times.shading_ms);
                events.push(Event::Counter { name: "mesh", pid, ts: start, args: MeshArgs { triangles } });
            }
        }
        Self { display_time_unit: "ms", trace_events: events }
    }
}
