//! The `hqterrain` program: its commands, its viewer, and what the two have in common.

mod commands;
mod common;
mod viewer;

fn main() -> std::process::ExitCode {
    disable_mesa_device_selection();
    commands::main()
}

/// Turns off Mesa's device selection layer where there can be no Wayland server, as in a container. The layer looks for
/// one, and prints two lines that start with "error:" in every run. The program chooses its adapter itself.
fn disable_mesa_device_selection() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: the process has no other thread yet, so nothing reads the environment meanwhile.
        #[expect(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
}
