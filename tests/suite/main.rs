//! The integration tests, one scenario a module. They share one binary, which links once.

mod compare;
mod mesh_files;
mod mesh_reader;
mod methods;
mod program;
mod surface_queries;
