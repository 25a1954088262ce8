//! The checks of `hqterrain doctor`: whether a device gives the CPU's meshes and a known picture, and how fast.
//!
//! They need no data. All use one renderer, as compiling takes most of their time.

mod frames;
mod meshes;
mod strips;

use super::{Profiler, Technique};
use crate::gpu::util::with_error_scope;
use crate::{Error, ErrorShader, GpuOptions, GpuTerrain, Look, Renderer, Result, Settings, Terrain};

/// The terrain of most checks. Its tree has ten levels, so that every variant of every pass runs.
const TERRAIN: &str = "synthetic:1025";
/// The size and the samples per pixel of the pictures.
const SIZE: [u32; 2] = [1280, 720];
const SAMPLE_COUNT: u32 = 4;

/// One check. It gives a line on what it found, or fails with what is wrong.
#[derive(Clone, Copy)]
pub struct Check {
    /// A word or two.
    pub name: &'static str,
    run: fn(&mut SelfTest) -> Result<String>,
}

/// The checks' state on one device.
pub struct SelfTest {
    terrain: GpuTerrain,
    options: GpuOptions,
    profiler: Profiler,
}

impl SelfTest {
    /// All checks, in an order that compiles little. Each also works alone.
    pub const CHECKS: [Check; 11] = [
        Check { name: "cameras", run: meshes::cameras },
        Check { name: "budget", run: meshes::budget },
        Check { name: "geomorphing", run: meshes::geomorphing },
        Check { name: "occlusion", run: meshes::occlusion },
        Check { name: "picture", run: frames::picture },
        Check { name: "baseline", run: frames::baseline },
        Check { name: "timestamps", run: frames::timestamps },
        Check { name: "flight", run: frames::flight },
        Check { name: "paging", run: meshes::paging },
        Check { name: "holes", run: meshes::holes },
        Check { name: "hashing shader", run: meshes::hashing_shader },
    ];

    /// Generates the terrain, and puts it on the device.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: &GpuOptions) -> Result<Self> {
        let terrain = GpuTerrain::new(device, queue, &Terrain::open(&[TERRAIN], &Default::default())?, options)?;
        let settings = Settings { look: Look::scenic(), ..Settings::default() };
        let profiler = Profiler::new(&terrain, Technique::Hqt, &ErrorShader::default(), &settings, SIZE, SAMPLE_COUNT)?;
        Ok(Self { terrain, options: options.clone(), profiler })
    }

    /// Runs a check, and waits for it.
    pub fn run(&mut self, check: Check) -> Result<String> {
        with_error_scope(&self.terrain.device.clone(), "run the check", || (check.run)(self))
    }

    /// The renderer, set to this terrain and error shader.
    fn renderer(&mut self, terrain: &GpuTerrain, shader: &ErrorShader) -> Result<&mut Renderer> {
        let renderer = self.profiler.renderer_mut();
        if renderer.terrain().bindings.group != terrain.bindings.group {
            renderer.set_terrain(terrain)?;
        }
        renderer.set_error_shader(shader)?;
        Ok(renderer)
    }

    /// The renderer, set to [`TERRAIN`] and the default error shader.
    fn default_renderer(&mut self) -> Result<&mut Renderer> {
        self.renderer(&self.terrain.clone(), &ErrorShader::default())
    }
}

/// Fails with `fault` unless `holds`.
fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Gpu(fault())) }
}
