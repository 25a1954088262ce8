//! Decides how messages name the program's options: as flags, as the panel's fields, or as a link's parameters.
//!
//! The program's own messages format a [`Flag`]. The library's messages format an [`OptionName`], which
//! [`Naming::install`] maps to the flag that sets it.

use std::fmt::{self, Display};

use hqterrain::program::{OptionName, set_option_names};
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

/// An option of the program. It prints as the name that the current [`Naming`] has for it.
#[derive(Clone, Copy)]
pub struct Flag {
    /// The flag without its dashes, which is also the name of the parameter in a link.
    name: &'static str,
    /// The label of the option's field in the viewer's panel. It is empty if there is no such field.
    pub label: &'static str,
}

pub const CELL_SIZE: Flag = Flag { name: "cell-size", label: "Cell size" };
pub const Z_SCALE: Flag = Flag { name: "z-scale", label: "Z scale" };
pub const Z_OFFSET: Flag = Flag { name: "z-offset", label: "Z offset" };
pub const NODATA: Flag = Flag { name: "nodata", label: "NoData" };
pub const ENCODING: Flag = Flag { name: "encoding", label: "Encoding" };
pub const VARIABLE: Flag = Flag { name: "variable", label: "Variable" };
pub const BANDS: Flag = Flag { name: "bands", label: "Texture bands" };
pub const RESAMPLE: Flag = Flag { name: "resample", label: "Resample tiles" };
pub const FILL_HOLES: Flag = Flag { name: "fill-holes", label: "Fill holes" };
pub const ALLOW_LARGE: Flag = Flag { name: "allow-large", label: "Allow very large grids" };
pub const EXAGGERATION: Flag = Flag { name: "exaggeration", label: "Exaggeration" };
pub const BUDGET: Flag = Flag { name: "max-triangles", label: "Triangle budget" };
pub const PRINT_SIZE: Flag = Flag { name: "print-size", label: "Print size" };
pub const BASE_THICKNESS: Flag = Flag { name: "base-thickness", label: "Base thickness" };
pub const CROP: Flag = Flag { name: "crop", label: "" };
pub const CROP_LON_LAT: Flag = Flag { name: "crop-lonlat", label: "" };
pub const GPU_MEMORY: Flag = Flag { name: "gpu-memory", label: "" };
pub const IMPORTANCE: Flag = Flag { name: "importance", label: "" };
pub const PARAM: Flag = Flag { name: "param", label: "" };
pub const TEXTURE: Flag = Flag { name: "texture", label: "" };

/// The options whose fields are in the panel's Terrain section, which starts closed.
const IN_TERRAIN_SECTION: [Flag; 10] =
    [CELL_SIZE, Z_SCALE, Z_OFFSET, NODATA, ENCODING, VARIABLE, BANDS, RESAMPLE, FILL_HOLES, ALLOW_LARGE];

/// How messages refer to an option: by its flag, by its parameter in a link, or by its label in the panel.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Naming {
    /// Messages name the flag, such as `--cell-size`. The desktop program does this.
    Flags,
    /// Messages name the parameter of a link. The web page does this until its first terrain has opened, because a
    /// failure before that leaves the user without a panel.
    Link,
    /// Messages name the field in the panel. The web page does this once a terrain has opened.
    Panel,
}

static CURRENT: RwLock<Naming> = RwLock::new(Naming::Flags);

impl Naming {
    pub fn current() -> Self {
        *CURRENT.read()
    }

    /// Makes all later messages of the program and of the library name options in this way.
    pub fn install(self) {
        *CURRENT.write() = self;
        set_option_names(|option| Self::current().name_of_option(option));
    }

    pub fn name_of(self, Flag { name, label }: Flag) -> String {
        match self {
            Self::Flags => format!("--{name}"),
            Self::Panel if !label.is_empty() => format!("\"{label}\""),
            // A link is not allowed to set `--allow-large`, so the message says how to reach its field in the panel.
            Self::Link if name == ALLOW_LARGE.name => {
                format!("\"{label}\" (open the sample, and see Terrain in the panel)")
            }
            Self::Panel | Self::Link => format!("the link's `{name}`"),
        }
    }

    fn name_of_option(self, option: OptionName) -> String {
        let (flag, value) = match option {
            OptionName::CellSize => (CELL_SIZE, ""),
            OptionName::ZScale => (Z_SCALE, ""),
            OptionName::ZOffset => (Z_OFFSET, ""),
            OptionName::Nodata => (NODATA, ""),
            OptionName::NodataNone => (NODATA, " none"),
            OptionName::NodataZero => (NODATA, " 0"),
            OptionName::Encoding => (ENCODING, ""),
            OptionName::EncodingTerrainRgb => (ENCODING, " terrain-rgb"),
            OptionName::EncodingTerrarium => (ENCODING, " terrarium"),
            OptionName::Variable => (VARIABLE, ""),
            OptionName::Crop => (CROP, ""),
            OptionName::CropLonLat => (CROP_LON_LAT, ""),
            OptionName::FillHoles => (FILL_HOLES, ""),
            OptionName::Resample => (RESAMPLE, ""),
            OptionName::Bands => (BANDS, ""),
            OptionName::AllowLarge => (ALLOW_LARGE, ""),
            OptionName::GpuMemory => (GPU_MEMORY, ""),
            OptionName::CacheLimit => return "the limit that `hqterrain cache` shows".into(),
            OptionName::Build => return "`hqterrain build`".into(),
            OptionName::RunBuild => return "run `hqterrain build TERRAIN -o FILE.hqt`".into(),
        };
        self.name_of(flag) + value
    }

    /// Appends "(see Terrain in the panel)" to a message that names one of the fields in the panel's Terrain section.
    pub fn with_section_hint(self, message: String) -> String {
        if self == Self::Panel && IN_TERRAIN_SECTION.iter().any(|flag| message.contains(&self.name_of(*flag))) {
            return format!("{} (see Terrain in the panel)", message.trim_end_matches('.'));
        }
        message
    }
}

impl Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Naming::current().name_of(*self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_named_by_its_flag_its_field_or_its_parameter() {
        let names = |option| [Naming::Flags, Naming::Panel, Naming::Link].map(|naming| naming.name_of_option(option));
        assert_eq!(names(OptionName::NodataZero), ["--nodata 0", r#""NoData" 0"#, "the link's `nodata` 0"]);
        assert_eq!(names(OptionName::Crop), ["--crop", "the link's `crop`", "the link's `crop`"]);
        let hinted = |message: &str| Naming::Panel.with_section_hint(message.into());
        assert_eq!(hinted(r#"give "Cell size"."#), r#"give "Cell size" (see Terrain in the panel)"#);
        assert_eq!(hinted(r#""Exaggeration" raises it"#), r#""Exaggeration" raises it"#);
    }

    #[test]
    fn every_flag_exists_and_takes_its_value() {
        let program = crate::commands::command_line();
        let others = [
            EXAGGERATION,
            BUDGET,
            PRINT_SIZE,
            BASE_THICKNESS,
            CROP,
            CROP_LON_LAT,
            GPU_MEMORY,
            IMPORTANCE,
            PARAM,
            TEXTURE,
        ];
        for Flag { name, .. } in IN_TERRAIN_SECTION.into_iter().chain(others) {
            let mut known = program.find_subcommand("mesh").unwrap().get_arguments();
            assert!(known.any(|flag| flag.get_long() == Some(name)), "{name}");
        }
        use OptionName::{EncodingTerrainRgb, EncodingTerrarium, NodataNone, NodataZero};
        for option in [NodataNone, NodataZero, EncodingTerrainRgb, EncodingTerrarium] {
            let command = format!("hqterrain info sample {}", Naming::Flags.name_of_option(option));
            program.clone().try_get_matches_from(command.split(' ')).unwrap();
        }
    }
}
