//! Tests that span several of the modules of `gpu`.

mod portability;
mod shared_pool;
