//! The integration tests, one scenario a module. They share one binary, which links once.

mod compare;
mod hqt_files;
mod mesh_files;
mod mesh_reader;
mod methods;
#[cfg(unix)]
mod nginx;
mod program;
mod surface_queries;
