//! Compiles WGSL on a device.

use std::collections::HashMap;
use std::hash::Hash;

use wgpu::Device;

use crate::Result;

/// That of a main thread. Shader compilers recurse deeply.
const STACK_BYTES: usize = 8 << 20;

/// Adds the pipelines that `compiled` lacks, with a thread for each. These are not rayon's threads, as a frame must not
/// wait behind the building of a terrain.
pub(crate) fn compile_missing<Key: Clone + Eq + Hash + Sync, Pipeline: Send>(
    compiled: &mut HashMap<Key, Pipeline>,
    keys: impl IntoIterator<Item = Key>,
    compile: impl Fn(&Key) -> Result<Pipeline> + Sync,
) -> Result<()> {
    let mut missing = Vec::new();
    for key in keys {
        if !compiled.contains_key(&key) && !missing.contains(&key) {
            missing.push(key);
        }
    }
    std::thread::scope(|scope| {
        let compile = &compile;
        let spawn = |key| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || compile(key));
        let threads: Vec<_> = missing.iter().map(spawn).collect();
        for (key, thread) in missing.iter().zip(threads) {
            let pipeline = match thread {
                Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                Err(_) => compile(key),
            };
            compiled.insert(key.clone(), pipeline?);
        }
        Ok(())
    })
}

pub(crate) fn module(device: &Device, label: &str, source: String) -> wgpu::ShaderModule {
    log::debug!("compiling the shader `{label}`");
    device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some(label),
        source: wgpu::ShaderSource::Wgsl(source.into()),
    })
}

pub(crate) fn compute_pipeline(
    device: &Device,
    layout: &wgpu::PipelineLayout,
    module: &wgpu::ShaderModule,
    entry_point: &str,
) -> wgpu::ComputePipeline {
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(entry_point),
        layout: Some(layout),
        module,
        entry_point: Some(entry_point),
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}

/// A module's entry point `vertex`, without vertex buffers.
pub(crate) fn vertex_stage(module: &wgpu::ShaderModule) -> wgpu::VertexState<'_> {
    wgpu::VertexState { module, entry_point: Some("vertex"), compilation_options: Default::default(), buffers: &[] }
}

/// A module's entry point `fragment`.
pub(crate) fn fragment_stage<'a>(
    module: &'a wgpu::ShaderModule,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::FragmentState<'a> {
    wgpu::FragmentState { module, entry_point: Some("fragment"), compilation_options: Default::default(), targets }
}
