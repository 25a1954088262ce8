//! Writes notes as the text that an `.hqt` file stores, and parses that text again.

use crate::naming::{Note, OptionName};

/// The maximum total size of the stored notes. A limit is needed because a folder of tiles can have a note for each
/// tile.
const MAX_NOTE_BYTES: usize = 1 << 13;

/// The file format's spelling of each option that a note can name. These spellings belong to the format, and must not
/// follow a change of the program's flags or of the library's names. A spelling must be listed before any shorter
/// spelling that is a prefix of it.
const SPELLINGS: [(OptionName, &str); 10] = [
    (OptionName::CellSize, "--cell-size"),
    (OptionName::ZScale, "--z-scale"),
    (OptionName::NodataNone, "--nodata none"),
    (OptionName::NodataZero, "--nodata 0"),
    (OptionName::Nodata, "`OpenOptions::nodata`"),
    (OptionName::EncodingTerrainRgb, "--encoding terrain-rgb"),
    (OptionName::EncodingTerrarium, "--encoding terrarium"),
    (OptionName::Encoding, "--encoding"),
    (OptionName::Variable, "--variable"),
    (OptionName::FillHoles, "--fill-holes"),
];

fn spelling(option: OptionName) -> &'static str {
    let known = SPELLINGS.iter().find(|(known, _)| *known == option);
    known.map_or(option.in_library(), |(_, spelling)| spelling)
}

/// Returns the text that the file stores for each note. The list is cut off at the first note that would exceed
/// [`MAX_NOTE_BYTES`].
pub(super) fn to_stored(notes: &[Note]) -> Vec<String> {
    let mut total_bytes = 0;
    let fits = |text: &String| {
        total_bytes += text.len();
        total_bytes <= MAX_NOTE_BYTES
    };
    notes.iter().map(|note| note.worded(spelling)).take_while(fits).collect()
}

/// Parses the stored text of a note. An option is recognised only after a space, so that a file name such as
/// `a--z-scale.png` is left alone.
pub(super) fn from_stored(stored: &str) -> Note {
    // Replace control characters, because notes are printed to a terminal, which would obey them.
    let text = stored.replace(char::is_control, " ");
    let option_at = |start: usize| {
        let (option, spelling) = SPELLINGS.iter().find(|(_, spelling)| text[start..].starts_with(spelling))?;
        Some((*option, start..start + spelling.len()))
    };
    let found: Vec<_> = text.match_indices(' ').filter_map(|(space, _)| option_at(space + 1)).collect();
    let start_of = |index: usize| found.get(index).map_or(text.len(), |(_, span)| span.start);
    let mut note = Note::from(&text[..start_of(0)]);
    for (index, (option, span)) in found.iter().enumerate() {
        note = note.and(*option, &text[span.end..start_of(index + 1)]);
    }
    note
}
