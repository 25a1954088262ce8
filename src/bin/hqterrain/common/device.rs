//! The arguments that choose the graphics device and limit the GPU memory that is used.

use hqterrain::program::check_picture_size;
use hqterrain::{ErrorShader, GpuOptions, GpuTerrain, Renderer, Target, Terrain, Texture};

use super::CliResult;
use super::gpu::Gpu;
use super::naming::GPU_MEMORY;

/// Returns the explanation for a texture that is blurred because its page pool is too small for the view.
pub fn texture_does_not_fit() -> String {
    format!("the view needs more of its pages than fit in {GPU_MEMORY}")
}

/// The arguments that choose an adapter and set the GPU memory for the terrain.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Device")]
pub struct Device {
    /// The adapter whose name contains this [default: a discrete GPU, if there is one]
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    /// The most GPU memory for the pages of the terrain and its texture, in MiB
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

    /// Uploads the terrain to the GPU. If there is a texture, part of the memory limit is left for it.
    pub fn upload(&self, gpu: &Gpu, terrain: &Terrain, texture: Option<&Texture>) -> CliResult<GpuTerrain> {
        let options = texture.map_or(self.options(gpu), |texture| self.options(gpu).shared_with(terrain, texture));
        Ok(GpuTerrain::new(&gpu.device, &gpu.queue, terrain, &options)?)
    }

    pub fn open(&self) -> CliResult<Gpu> {
        Ok(Gpu::open(self.adapter.as_deref())?)
    }

    /// Opens the device, and fails if it cannot draw a picture of `size` pixels. Call this before any long work.
    pub fn open_for_pictures(&self, size: [u32; 2]) -> CliResult<Gpu> {
        let gpu = self.open()?;
        check_picture_size(&gpu.device, size)?;
        Ok(gpu)
    }

    /// Uploads the terrain, and makes a renderer with this texture and error shader.
    pub fn renderer(
        &self,
        gpu: &Gpu,
        terrain: &Terrain,
        texture: Option<&Texture>,
        shader: &ErrorShader,
        target: Target,
    ) -> CliResult<Renderer> {
        let mut renderer = Renderer::new(&self.upload(gpu, terrain, texture)?, target)?;
        renderer.set_texture(texture)?;
        renderer.set_error_shader(shader)?;
        Ok(renderer)
    }
}
