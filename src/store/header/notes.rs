//! Converts notes between the library's wording and the wording that an `.hqt` file stores.
//!
//! The library's notes name the fields of `OpenOptions`. Version 1 of the format spells those as the program's flags.

/// The maximum total size of the stored notes. A folder of tiles can have a note for each tile.
const MAX_NOTE_BYTES: usize = 1 << 13;

/// Each option that notes name, as the library spells it and as it is stored. The stored spellings belong to the format
/// and must not follow a change of the program's flags. The leading space keeps a file name such as `a--z-scale.png`
/// from matching. An entry comes before those that are part of it.
const SPELLINGS: [(&str, &str); 8] = [
    (" `OpenOptions::cell_size`", " --cell-size"),
    (" `OpenOptions::z_scale`", " --z-scale"),
    (" `OpenOptions::nodata` = NaN", " --nodata none"),
    (" `OpenOptions::encoding` = `Encoding::TerrainRgb`", " --encoding terrain-rgb"),
    (" `OpenOptions::encoding` = `Encoding::Terrarium`", " --encoding terrarium"),
    (" `OpenOptions::encoding`", " --encoding"),
    (" `OpenOptions::nodata` = 0", " --nodata 0"),
    (" `OpenOptions::variable`", " --variable"),
];

/// The stored wording of as many of the first notes as fit in [`MAX_NOTE_BYTES`].
pub(super) fn to_stored(notes: &[String]) -> Vec<String> {
    let respell =
        |note: &String| SPELLINGS.iter().fold(note.clone(), |note, (option, stored)| note.replace(option, stored));
    let mut total_bytes = 0;
    let fits = |note: &String| {
        total_bytes += note.len();
        total_bytes <= MAX_NOTE_BYTES
    };
    notes.iter().map(respell).take_while(fits).collect()
}

/// The library's wording of stored notes.
pub(super) fn from_stored(notes: &[String]) -> Vec<String> {
    let respell = |note: &String| {
        // A note goes to a terminal, which would obey control characters.
        let printable = note.replace(char::is_control, " ");
        SPELLINGS.iter().fold(printable, |note, (option, stored)| note.replace(stored, option))
    };
    notes.iter().map(respell).collect()
}
