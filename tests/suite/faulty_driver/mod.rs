//! The program on drivers that we do not have: they lose their devices, refuse windows, and compile for ever.
//! `layer.rs` makes them out of the one that is installed, and lists their faults.

mod commands;
// It is a module only for the sake of rustfmt and clippy.
mod layer;
mod viewer;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::json;

const NAME: &str = "VK_LAYER_HQTERRAIN_faults";

/// The folder with the layer and its manifest.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("faulty-driver");
    std::fs::create_dir_all(&folder).unwrap();
    let library = folder.join("liblayer.so");
    let status = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--crate-type=cdylib", "--cap-lints=allow"])
        // It must keep its counts from one Vulkan instance to the next.
        .args(["-Clink-arg=-Wl,-z,nodelete", "-o"])
        .arg(&library)
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/faulty_driver/layer.rs"))
        .status();
    assert!(status.expect("rustc is installed").success());
    let manifest = json!({"file_format_version": "1.0.0", "layer": {
        "name": NAME, "type": "GLOBAL", "library_path": library, "api_version": "1.3.0",
        "implementation_version": "1", "description": "Faults for the tests",
        "functions": {
            "vkGetInstanceProcAddr": "faulty_get_instance_address", "vkGetDeviceProcAddr": "faulty_get_device_address",
        },
    }});
    std::fs::write(folder.join("layer.json"), manifest.to_string()).unwrap();
    folder
});

/// The environment that gives a program's driver these faults. The layer replaces the validation layer, which would
/// rightly object to them.
fn environment(faults: &str) -> [(&str, &str); 4] {
    let folder = FOLDER.to_str().unwrap();
    [("VK_LAYER_PATH", folder), ("VK_INSTANCE_LAYERS", NAME), ("FAULTS", faults), ("NODEVICE_SELECT", "1")]
}
