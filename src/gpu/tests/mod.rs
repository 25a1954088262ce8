//! Tests that span several of the modules of `gpu`.

mod portability;
mod precompile;
mod shared_pool;
mod steady_frames;
