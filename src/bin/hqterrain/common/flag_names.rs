//! The library's messages name its options, such as `OpenOptions::cell_size`. The program's name the flags that set them.

use std::fmt::Display;

/// The library's words, and the program's. An entry comes before those that are part of it.
const NAMES: [(&str, &str); 11] = [
    ("`OpenOptions::nodata` = NaN", "--nodata none"),
    ("`OpenOptions::encoding` = `Encoding::TerrainRgb`", "--encoding terrain-rgb"),
    ("`OpenOptions::encoding` = `Encoding::Terrarium`", "--encoding terrarium"),
    ("`OpenOptions::cell_size`", "--cell-size"),
    ("`OpenOptions::z_scale`", "--z-scale"),
    ("`OpenOptions::z_offset`", "--z-offset"),
    ("`OpenOptions::nodata`", "--nodata"),
    ("`OpenOptions::encoding`", "--encoding"),
    ("`GpuOptions::memory`", "--gpu-memory"),
    ("call `build_hqt`", "run `hqterrain build TERRAIN -o FILE.hqt`"),
    ("`build_hqt`", "`hqterrain build`"),
];

/// A message of the library, in the terms of the command line.
pub fn with_flags(message: impl Display) -> String {
    NAMES.iter().fold(message.to_string(), |message, (option, flag)| message.replace(option, flag))
}
