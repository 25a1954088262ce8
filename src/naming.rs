//! Lets a message refer to an option without deciding what the option is called.
//!
//! A host sets `OpenOptions::cell_size`, a user of the command line types `--cell-size`, and a user of the web page
//! fills in the field "Cell size". A message therefore formats an [`OptionName`], which prints the library's own name
//! unless the program has chosen others with [`set_option_names`].
//!
//! The choice of names holds for the whole process, as a logger does. The names must be filled in when a message is
//! created, not when it is shown, because in the public API an error such as `Error::Invalid` holds a plain `String`.
//! Only a [`Note`] keeps its options as data, because notes are stored in files that another program may open.

use std::fmt::{self, Display};
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

/// An option, an option with a value, or an action that a message can recommend to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "bench", expect(missing_docs, reason = "`in_library` says what each variant is"))]
pub enum OptionName {
    CellSize,
    ZScale,
    ZOffset,
    Nodata,
    NodataNone,
    NodataZero,
    Encoding,
    EncodingTerrainRgb,
    EncodingTerrarium,
    Variable,
    Crop,
    CropLonLat,
    FillHoles,
    Resample,
    Bands,
    AllowLarge,
    CacheLimit,
    GpuMemory,
    Build,
    RunBuild,
}

impl OptionName {
    /// Returns the name that the option has in the library's API.
    pub fn in_library(self) -> &'static str {
        match self {
            Self::CellSize => "`OpenOptions::cell_size`",
            Self::ZScale => "`OpenOptions::z_scale`",
            Self::ZOffset => "`OpenOptions::z_offset`",
            Self::Nodata => "`OpenOptions::nodata`",
            Self::NodataNone => "`OpenOptions::nodata` = NaN",
            Self::NodataZero => "`OpenOptions::nodata` = 0",
            Self::Encoding => "`OpenOptions::encoding`",
            Self::EncodingTerrainRgb => "`OpenOptions::encoding` = `Encoding::TerrainRgb`",
            Self::EncodingTerrarium => "`OpenOptions::encoding` = `Encoding::Terrarium`",
            Self::Variable => "`OpenOptions::variable`",
            Self::Crop => "`OpenOptions::crop`",
            Self::CropLonLat => "`OpenOptions::crop_lon_lat`",
            Self::FillHoles => "`OpenOptions::fill_holes`",
            Self::Resample => "`OpenOptions::resample`",
            Self::Bands => "`OpenOptions::bands`",
            Self::AllowLarge => "`OpenOptions::allow_large`",
            Self::CacheLimit => "`Cache::max_bytes`",
            Self::GpuMemory => "`GpuOptions::memory`",
            Self::Build => "`build_hqt`",
            Self::RunBuild => "call `build_hqt`",
        }
    }
}

/// The function that names options in this process.
static NAME_OF: RwLock<fn(OptionName) -> String> = RwLock::new(|option| option.in_library().to_owned());

/// Makes every later message of this process call an option by the name that `name_of` returns.
#[cfg(feature = "bench")]
pub fn set_option_names(name_of: fn(OptionName) -> String) {
    *NAME_OF.write() = name_of;
}

impl Display for OptionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&NAME_OF.read()(*self))
    }
}

/// A remark for the user on how a source was read, such as a guess and the option that overrides it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Note {
    /// The text before the first option.
    start: String,
    /// Each option, with the text that follows it.
    options: Vec<(OptionName, String)>,
}

impl Note {
    /// Creates a note that consists of the text `before`, the name of an option, and the text `after`.
    pub fn new(before: impl Into<String>, option: OptionName, after: impl Into<String>) -> Self {
        Self::from(before).and(option, after)
    }

    /// Appends the name of an option and the text `after`.
    pub fn and(mut self, option: OptionName, after: impl Into<String>) -> Self {
        self.options.push((option, after.into()));
        self
    }

    /// Returns whether the note names this option.
    pub fn names(&self, option: OptionName) -> bool {
        self.options.iter().any(|(named, _)| *named == option)
    }

    /// Returns the note's text, with each option called by the name that `name_of` returns.
    pub fn worded<Name: Display>(&self, name_of: impl Fn(OptionName) -> Name) -> String {
        let rest: String = self.options.iter().map(|(option, after)| format!("{}{after}", name_of(*option))).collect();
        format!("{}{rest}", self.start)
    }
}

impl<Text: Into<String>> From<Text> for Note {
    fn from(text: Text) -> Self {
        Self { start: text.into(), options: Vec::new() }
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(|option| option))
    }
}

/// A list of notes, with a cache of their texts, because the public API returns notes as a slice of strings.
#[derive(Clone, Default)]
pub(crate) struct Notes {
    list: Arc<[Note]>,
    texts: Arc<OnceLock<Vec<String>>>,
}

impl Notes {
    pub fn list(&self) -> &[Note] {
        &self.list
    }

    /// Returns the text of each note. The texts are cached, so they keep the option names that were in force at the
    /// first call.
    pub fn texts(&self) -> &[String] {
        self.texts.get_or_init(|| self.list.iter().map(Note::to_string).collect())
    }
}

impl From<Vec<Note>> for Notes {
    fn from(list: Vec<Note>) -> Self {
        Self { list: list.into(), texts: Arc::default() }
    }
}
