//! Compiles and caches the LOD compute pipelines, and pairs each of a frame's dispatches with its pipeline.

use std::collections::BTreeMap;

use super::buffers::{FixedResources, Levels};
use super::passes::{DispatchSize, Kernel, Variant};
use crate::gpu::util::background::{Background, PipelineCache, all_ready, wait_for};
use crate::gpu::util::{layouts, shaders};
use crate::{ErrorShader, GpuTerrain, Result};

pub(super) struct Dispatch {
    pub pipeline: wgpu::ComputePipeline,
    pub levels: Levels,
    pub size: DispatchSize,
}

/// The dispatches of a frame's two compute passes, with their compiled pipelines.
#[derive(Default)]
pub(super) struct Plan {
    pub variant: Option<Variant>,
    pub selection: Vec<Dispatch>,
    pub strip: Vec<Dispatch>,
}

type Cache = PipelineCache<Kernel, wgpu::ComputePipeline>;

/// All LOD pipelines that a renderer has compiled or is compiling.
pub(super) struct Pipelines {
    device: wgpu::Device,
    layout: wgpu::PipelineLayout,
    without_error_shader: Cache,
    /// The pipelines that call an error shader, keyed by that shader's code.
    by_error_shader: BTreeMap<String, Cache>,
}

impl Pipelines {
    pub fn new(terrain: &GpuTerrain, fixed: &FixedResources) -> Self {
        let groups = [&terrain.bindings.layout, &fixed.layout, &fixed.level_range_layout];
        Self {
            device: terrain.device.clone(),
            layout: layouts::pipeline_layout(&terrain.device, "selection", groups),
            without_error_shader: Cache::new(),
            by_error_shader: BTreeMap::new(),
        }
    }

    /// Drops the pipelines of every error shader that is not in `shaders`. Pipelines that are still compiling stay
    /// until a later call, because dropping them would block. Returns whether all unwanted pipelines are gone.
    pub fn drop_all_but(&mut self, shaders: &[&ErrorShader]) -> bool {
        let is_wanted = |code: &String| shaders.iter().any(|shader| shader.code() == code);
        self.by_error_shader.retain(|code, cache| is_wanted(code) || cache.values().any(Background::is_running));
        self.by_error_shader.keys().all(is_wanted)
    }

    /// Starts compiling the pipelines that the variant still lacks. Returns whether all have finished.
    pub fn start_variant(&mut self, shader: &ErrorShader, variant: Variant) -> bool {
        all_ready(variant.dispatches().into_iter().flatten().map(|(kernel, ..)| self.start(shader, kernel)))
    }

    /// Compiles the variant's missing pipelines in parallel, waits for them, and returns the variant's dispatches.
    pub fn plan(&mut self, shader: &ErrorShader, variant: Variant) -> Result<Plan> {
        self.start_variant(shader, variant);
        let mut dispatch = |(kernel, levels, size)| Ok(Dispatch { pipeline: self.get(shader, kernel)?, levels, size });
        let [selection, strip]: [Result<_>; 2] =
            variant.dispatches().map(|dispatches| dispatches.into_iter().map(&mut dispatch).collect());
        Ok(Plan { variant: Some(variant), selection: selection?, strip: strip? })
    }

    /// Returns a kernel's pipeline, and waits for the compiler if necessary. A compiler error that lies in the error
    /// shader is reported at its place in the user's source.
    pub fn get(&mut self, shader: &ErrorShader, kernel: Kernel) -> Result<wgpu::ComputePipeline> {
        self.start(shader, kernel.clone());
        wait_for(self.cache_of(shader, &kernel), &kernel).map_err(|error| {
            if !kernel.calls_error_shader() {
                return error;
            }
            shader.locate(&kernel.source(shader), &error.to_string()).unwrap_or(error)
        })
    }

    /// Starts compiling a kernel, unless it is already in the cache. Returns whether its compilation has finished.
    fn start(&mut self, shader: &ErrorShader, kernel: Kernel) -> bool {
        let (device, layout) = (self.device.clone(), self.layout.clone());
        let name = if kernel.calls_error_shader() { shader.name() } else { kernel.entry_point };
        let pipeline = self.cache_of(shader, &kernel).entry(kernel.clone()).or_default();
        pipeline.start(&device.clone(), format_args!("compile {name}"), shader, move |shader| {
            let module = shaders::module(&device, kernel.file, kernel.source(shader));
            shaders::compute_pipeline(&device, &layout, &module, kernel.entry_point)
        })
    }

    fn cache_of(&mut self, shader: &ErrorShader, kernel: &Kernel) -> &mut Cache {
        if !kernel.calls_error_shader() {
            return &mut self.without_error_shader;
        }
        // The viewer looks up every kernel in every frame, so the shader's code is copied only for a new entry.
        if !self.by_error_shader.contains_key(shader.code()) {
            self.by_error_shader.insert(shader.code().into(), Cache::new());
        }
        self.by_error_shader.get_mut(shader.code()).expect("the entry was just inserted if it was missing")
    }
}
