//! Helpers that create shader modules from WGSL, and pipelines and their stages from those modules.

use wgpu::Device;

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

/// Describes a vertex stage that runs the module's entry point `vertex`, without vertex buffers.
pub(crate) fn vertex_stage(module: &wgpu::ShaderModule) -> wgpu::VertexState<'_> {
    wgpu::VertexState { module, entry_point: Some("vertex"), compilation_options: Default::default(), buffers: &[] }
}

/// Describes a fragment stage that runs the module's entry point `fragment`.
pub(crate) fn fragment_stage<'a>(
    module: &'a wgpu::ShaderModule,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::FragmentState<'a> {
    wgpu::FragmentState { module, entry_point: Some("fragment"), compilation_options: Default::default(), targets }
}
