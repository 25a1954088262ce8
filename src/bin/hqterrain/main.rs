//! The `hqterrain` program.

mod commands;
mod common;
mod viewer;

fn main() -> std::process::ExitCode {
    quieten_mesa();
    commands::main()
}

/// Mesa's layer for choosing a device looks for a Wayland server. Where none can be, as in a container,
/// that prints two lines that start with "error:" in every run. We choose the adapter ourselves.
fn quieten_mesa() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: the process has no other thread yet, so nothing reads the environment meanwhile.
        #[expect(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
}
