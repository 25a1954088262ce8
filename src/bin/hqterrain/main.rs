//! The `hqterrain` program, which consists of the commands, the viewer, and the code that they share. In a browser,
//! only the viewer is compiled.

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
