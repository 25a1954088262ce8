//! The `hqterrain` program: its commands, its viewer, and what the two have in common. In a browser it is the viewer
//! alone.

#[cfg(not(target_family = "wasm"))]
mod commands;
#[cfg_attr(target_family = "wasm", expect(dead_code, reason = "some of it serves only the commands"))]
mod common;
mod viewer;

#[cfg(not(target_family = "wasm"))]
fn main() -> std::process::ExitCode {
    commands::main()
}

#[cfg(target_family = "wasm")]
fn main() {
    viewer::page::main();
}
