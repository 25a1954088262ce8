//! A terrain renderer with continuous level of detail (LOD): it selects a crack-free, error-bounded mesh on the GPU in
//! every frame.
//!
//! A host works with three kinds of object, which change at different rates. A [`Terrain`] holds the heights, and needs
//! no GPU. A [`GpuTerrain`] and a [`Renderer`] are created once on the host's device. A [`Camera`] and [`Settings`]
//! describe each frame.
//!
//! ```
//! use hqterrain::{Camera, GpuOptions, GpuTerrain, OpenOptions, Renderer, Settings, Target, Terrain, wgpu};
//! # let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
//! # let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
//! # let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
//!
//! // An elevation file, a folder of tiles, an .hqt file or URL, or the built-in sample.
//! let terrain = Terrain::open(&["sample"], &OpenOptions::default())?;
//! let on_device = GpuTerrain::new(&device, &queue, &terrain, &GpuOptions::default())?;
//! let mut renderer = Renderer::new(&on_device, Target::default())?;
//!
//! // No sample in the picture will be more than half a pixel off.
//! let camera = Camera::look_at([15_000.0, 0.0, 5_000.0], [15_000.0, 12_000.0, 0.0], 60.0, [640, 480])?;
//! let mut settings = Settings::default();
//! settings.tolerance = 0.5;
//!
//! // A frame: compute passes into the host's encoder, then one draw into the host's render pass.
//! let mut encoder = device.create_command_encoder(&Default::default());
//! renderer.prepare(&mut encoder, &camera, &settings)?;
//! # let [color, depth] = [Target::default().color_format, Target::default().depth_format].map(|format| {
//! #     device.create_texture(&wgpu::TextureDescriptor {
//! #         label: None, size: wgpu::Extent3d { width: 640, height: 480, depth_or_array_layers: 1 },
//! #         mip_level_count: 1, sample_count: 1, dimension: wgpu::TextureDimension::D2, format,
//! #         usage: wgpu::TextureUsages::RENDER_ATTACHMENT, view_formats: &[],
//! #     }).create_view(&Default::default())
//! # });
//! # let hosts_pass = wgpu::RenderPassDescriptor {
//! #     color_attachments: &[Some(wgpu::RenderPassColorAttachment {
//! #         view: &color, depth_slice: None, resolve_target: None, ops: Default::default(),
//! #     })],
//! #     depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
//! #         view: &depth, depth_ops: Some(Default::default()), stencil_ops: None,
//! #     }),
//! #     ..Default::default()
//! # };
//! renderer.draw(&mut encoder.begin_render_pass(&hosts_pass));
//! queue.submit([encoder.finish()]);
//!
//! // Or wait for a mesh, or for a picture.
//! let (mesh, report) = renderer.mesh(&camera, &settings)?;
//! assert!(report.tolerance_met() && mesh.triangles().len() > 1000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Lengths are in metres, with x east, y north and z up, measured from the south-west sample. [`Dem::from_heights`]
//! takes heights from memory, and an [`ErrorShader`] replaces the function that decides the detail. A [`Measurer`]
//! finds the true error of the mesh that any error shader produces.
//!
//! wgpu 30 is part of the API: devices, encoders and render passes must come from that version, which is re-exported as
//! [`wgpu`]. Warnings go to the [`log`] crate.
//!
//! The library also builds for `wasm32-unknown-unknown`, with WebGPU. The module `web` exists only on that target.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `cli` (default) | The `hqterrain` program, with winit, egui and clap, and the two features below |
//! | `http` | Opening `.hqt` files and GeoTIFFs by URL |
//! | `bench` | The baselines and the profiler, for the program and the benchmarks. They are not part of the API |

#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
mod cache;
mod camera;
mod dem;
mod error;
mod gpu;
mod imagery;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod internal;
mod io;
mod mesh;
mod naming;
mod output;
mod platform;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod program;
mod progress;
mod quadtree;
mod ramp;
mod redact;
mod srgb;
mod store;
mod terrain;
#[cfg(target_family = "wasm")]
pub mod web;
mod wgsl;

pub use cache::{Cache, CacheEntry};
pub use camera::Camera;
pub use dem::{
    DataRaster, Dem, Encoding, Importance, Layout, OpenOptions, Overlay, OverlayPoint, OverlayStyle, Statistics,
};
pub use error::{Error, Result};
pub use gpu::{
    Audit, Clock, Coloring, DataLayer, FrameTimer, FrameTimes, GpuOptions, GpuTerrain, Legend, Look, Material,
    Measured, Measurer, Paging, Picture, Renderer, Report, SeaLevel, Settings, Shading, Shortfall, Target, Viewport,
    poll_device,
};
pub use mesh::{Mesh, Method, PrintDimensions, SaveOptions, Solid};
// The `#[doc(hidden)]` exports serve only the program. They stay here because they were part of a release, and code
// that uses them must go on compiling.
#[doc(hidden)]
pub use output::write_atomically;
pub use progress::Progress;
pub use ramp::Ramp;
#[doc(hidden)]
pub use redact::redact_url;
pub use store::{BuildOptions, BuildReport, Texture, build_hqt};
pub use terrain::Terrain;
/// The version of wgpu that the API's devices, encoders and passes come from.
pub use wgpu;
pub use wgsl::{ErrorShader, Parameter, ShaderInputs};
