//! Helpers that create shader modules from WGSL, and pipelines from those modules.

use wgpu::{Device, FragmentState, VertexState};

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

/// Describes a render pipeline that runs the module's entry points `vertex` and `fragment`, without vertex buffers.
/// Without colour targets, it has no fragment stage. All other state has wgpu's defaults, for the caller to override.
pub(crate) fn render_descriptor<'a>(
    label: &'a str,
    layout: &'a wgpu::PipelineLayout,
    module: &'a wgpu::ShaderModule,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::RenderPipelineDescriptor<'a> {
    let vertex =
        VertexState { module, entry_point: Some("vertex"), compilation_options: Default::default(), buffers: &[] };
    let fragment =
        FragmentState { module, entry_point: Some("fragment"), compilation_options: Default::default(), targets };
    wgpu::RenderPipelineDescriptor {
        label: Some(label),
        layout: Some(layout),
        vertex,
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: (!targets.is_empty()).then_some(fragment),
        multiview_mask: None,
        cache: None,
    }
}
