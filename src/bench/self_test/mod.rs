//! The self-test that `hqterrain doctor` runs. It checks that a device produces the same meshes as the CPU and draws a
//! known picture, and it measures how fast the device is.
//!
//! The checks need no input files. They all share one renderer, because compiling shaders takes most of their time.

mod frames;
mod meshes;
mod strips;

use super::{Profiler, Technique};
use crate::gpu::util::with_error_scope;
use crate::{Error, ErrorShader, GpuOptions, GpuTerrain, Look, Renderer, Result, Settings, Terrain};

/// The terrain that most checks use. Its quadtree has ten levels, which is enough for every variant of every pass to
/// run.
const TERRAIN: &str = "synthetic:1025";
/// The size of the pictures, in pixels.
const SIZE: [u32; 2] = [1280, 720];
/// The number of MSAA samples per pixel of the pictures.
const SAMPLE_COUNT: u32 = 4;

/// One check of the self-test. Running it returns a line that describes what it found, or an error that says what is
/// wrong.
#[derive(Clone, Copy)]
pub struct Check {
    /// The check's name in the report, which is a word or two long.
    pub name: &'static str,
    run: fn(&mut SelfTest) -> Result<String>,
}

/// The self-test of one device. It holds the terrain and the renderer that the checks share.
pub struct SelfTest {
    terrain: GpuTerrain,
    options: GpuOptions,
    profiler: Profiler,
}

impl SelfTest {
    /// All checks, in an order that keeps the compiling of shaders to a minimum. Each check also works on its own.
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

    /// Generates the test terrain, uploads it to the device, and creates the renderer.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: &GpuOptions) -> Result<Self> {
        let terrain = GpuTerrain::new(device, queue, &Terrain::open(&[TERRAIN], &Default::default())?, options)?;
        let settings = Settings { look: Look::scenic(), ..Settings::default() };
        let profiler = Profiler::new(&terrain, Technique::Hqt, &ErrorShader::default(), &settings, SIZE, SAMPLE_COUNT)?;
        Ok(Self { terrain, options: options.clone(), profiler })
    }

    /// Runs a check and waits for it. Returns a line that describes what the check found, or an error if it failed.
    pub fn run(&mut self, check: Check) -> Result<String> {
        with_error_scope(&self.terrain.device.clone(), "run the check", || (check.run)(self))
    }

    /// Gives the shared renderer this terrain and error shader, and returns the renderer.
    fn renderer(&mut self, terrain: &GpuTerrain, shader: &ErrorShader) -> Result<&mut Renderer> {
        let renderer = self.profiler.renderer_mut();
        if renderer.terrain().bindings.group != terrain.bindings.group {
            renderer.set_terrain(terrain)?;
        }
        renderer.set_error_shader(shader)?;
        Ok(renderer)
    }

    /// Gives the shared renderer [`TERRAIN`] and the default error shader, and returns the renderer.
    fn default_renderer(&mut self) -> Result<&mut Renderer> {
        self.renderer(&self.terrain.clone(), &ErrorShader::default())
    }
}

/// Returns an error with the message from `fault`, unless the condition `holds` is true.
fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Gpu(fault())) }
}
