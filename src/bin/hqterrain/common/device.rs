//! The arguments that choose the device, and how much of it to use.

use hqterrain::{ErrorShader, GpuOptions, GpuTerrain, Renderer, Target, Terrain};

use super::CliResult;
use super::gpu::Gpu;

/// A device, and the terrain's share of its memory.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Device")]
pub struct Device {
    /// The adapter whose name contains this [default: a discrete GPU, if there is one]
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    /// The most GPU memory for the terrain's pages, in MiB
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..), allow_hyphen_values = true)]
    #[arg(default_value_t = (GpuOptions::default().memory >> 20) as u32)]
    pub gpu_memory: u32,
}

impl Device {
    pub fn options(&self, gpu: &Gpu) -> GpuOptions {
        let mut options = gpu.options();
        options.memory = u64::from(self.gpu_memory) << 20;
        options
    }

    pub fn open(&self) -> CliResult<Gpu> {
        Ok(Gpu::open(self.adapter.as_deref())?)
    }

    /// Opens the device, uploads the terrain, and makes a renderer with this error shader.
    pub fn renderer(&self, terrain: &Terrain, shader: &ErrorShader, target: Target) -> CliResult<Renderer> {
        let gpu = self.open()?;
        let mut renderer =
            Renderer::new(&GpuTerrain::new(&gpu.device, &gpu.queue, terrain, &self.options(&gpu))?, target)?;
        renderer.set_error_shader(shader)?;
        Ok(renderer)
    }
}
