//! The integration tests, one scenario a module. They share one binary, which links once.

mod baselines;
mod commands;
mod compare;
mod compatibility;
mod devices;
mod embedding;
mod error_shaders;
mod far_corners;
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod faulty_driver;
mod formats;
mod geomorph;
mod hqt_files;
mod hqt_imagery;
mod hqt_version_1;
mod http;
mod importance;
mod limits;
mod look;
mod measure;
mod mesh_check;
mod mesh_command;
mod mesh_files;
mod mesh_reader;
mod methods;
#[cfg(unix)]
mod nginx;
mod occlusion;
mod opening;
mod paging;
mod prints;
mod profile;
mod program;
mod scenes;
mod selection;
mod shader_inputs;
mod shader_messages;
mod shader_size;
mod surface_queries;
#[cfg(target_os = "linux")]
mod viewer;
