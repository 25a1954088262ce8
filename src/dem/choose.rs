//! Picks out the elevation files of a folder or an archive from the previews, tables and masks that lie beside them.

use std::collections::HashSet;

use super::context::ReadContext;
use super::files::{Input, text};
use super::formats::{self, Confidence, Rating};
use super::web_tiles::web_tile_index;
use crate::Result;

/// The suffixes in the file names of the masks that come with ASTER, ALOS and Copernicus tiles.
const MASK_SUFFIXES: &[&str] = &["_num", "_msk", "_stk", "_wbm", "_edm", "_flm", "_hem"];
/// The words in a file name that mark a raster as metadata or as derived from heights. gdaldem and ArcticDEM use such
/// names.
const DERIVED_WORDS: &str = "aspect bitmask browse count countmt datamask hillshade mad mask matchtag maxdate mindate \
                             ortho roughness shade slope thumb thumbnail";
/// The words in a file name that mark a picture as a preview.
const PREVIEW_WORDS: &str = "browse legend logo preview ql quicklook screenshot thumb thumbnail thumbnails thumbs";
/// The file extensions that the tiles of a web map can have.
const WEB_FORMATS: &str = "jpeg jpg png pngraw tif webp";
/// The file extensions of documents and vector data. Such files are left out without a note.
const DOCUMENTS: &str = "cpg css dbf doc geojson htm html js json kml log md pdf rst rtf sbn sbx shp shx txt";

fn has_word(file: &Input, list: &str) -> bool {
    file.stem().split(|letter: char| !letter.is_alphabetic()).any(|word| text::is_among(word, list))
}

/// Returns the file's name without its digits. The tiles of one set have the same pattern.
fn name_pattern(file: &Input) -> String {
    file.name.replace(|letter: char| letter.is_ascii_digit(), "")
}

/// Returns the files that are most likely to hold elevation, and adds notes about the files that are left out.
///
/// A file in no known format is kept if it is named like the chosen files. A damaged tile then causes an error, rather
/// than a silent hole in the terrain.
pub(super) fn elevation_files(files: Vec<Input>, context: &ReadContext) -> Result<Vec<Input>> {
    let (mut rated, mut unknown) = (Vec::new(), Vec::new());
    for file in formats::npy::without_other_arrays(&files, context)? {
        let is_derived = has_word(&file, DERIVED_WORDS) || MASK_SUFFIXES.iter().any(|it| file.stem().ends_with(it));
        match formats::rate(&file)? {
            Some(Rating { confidence, is_slow }) => {
                let is_preview = confidence <= Confidence::Possible && has_word(&file, PREVIEW_WORDS);
                rated.push(((!is_preview).then_some((confidence, !is_derived)), is_slow, file));
            }
            None => unknown.push(file),
        }
    }
    let best = rated.iter().filter_map(|(rank, ..)| *rank).max();
    let (chosen, others): (Vec<_>, Vec<_>) = rated.into_iter().partition(|(rank, ..)| best.is_some() && *rank == best);
    note_left_out(AS_NOT_ELEVATION, others.iter().map(|(.., file)| file), context);
    let mut chosen =
        without_slow_copies(chosen.into_iter().map(|(_, is_slow, file)| (file, is_slow)).collect(), context);

    let extensions: HashSet<_> = chosen.iter().map(|file| file.extension().to_owned()).collect();
    let patterns: HashSet<_> = chosen.iter().map(name_pattern).collect();
    let mut noted_unknown = Vec::new();
    for file in unknown {
        let (has_extension, head) = (extensions.contains(file.extension()), file.head()?);
        // An unreadable text file among text tiles is probably a read-me or an index. It counts as a tile only if it is
        // named like the tiles, or looks like a failed download.
        let may_be_a_document = text::is_among(file.extension(), "txt csv tsv") || file.extension().is_empty();
        let is_failed_download = head.is_empty() || head.trim_ascii_start().starts_with(b"<");
        if has_extension && (!may_be_a_document || is_failed_download || patterns.contains(&name_pattern(&file))) {
            chosen.push(file);
        } else if has_extension || !(text::is_among(file.extension(), DOCUMENTS) || file.extension().is_empty()) {
            noted_unknown.push(file);
        }
    }
    note_left_out("as they are in no known format", noted_unknown.iter(), context);
    keep_deepest_zoom(&mut chosen, context);
    // Where files overlap, the first file wins, so files whose names suggest elevation go first.
    chosen.sort_by_key(|file| !has_word(file, "dem dsm dtm elev elevation height"));
    Ok(chosen)
}

/// The reason that a note gives for leaving out files that are readable but do not seem to hold elevation.
pub(super) const AS_NOT_ELEVATION: &str = "as pictures, tables, indexes, masks or derived maps";

pub(super) fn note_left_out<'a>(reason: &str, files: impl Iterator<Item = &'a Input>, context: &ReadContext) {
    if let [first, rest @ ..] = &files.collect::<Vec<_>>()[..] {
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        context.note(format!("left out, {reason}: {}{more}", first.path.display()));
    }
}

/// Leaves out each file that is slow to read if there is a faster file with the same name and another extension. Each
/// file comes with a flag that says whether it is slow.
fn without_slow_copies(files: Vec<(Input, bool)>, context: &ReadContext) -> Vec<Input> {
    let without_extension = |file: &Input| file.path.with_file_name(file.stem());
    let fast: HashSet<_> =
        files.iter().filter(|(_, is_slow)| !is_slow).map(|(file, _)| without_extension(file)).collect();
    let (copies, kept): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|(file, is_slow)| *is_slow && fast.contains(&without_extension(file)));
    note_left_out("as copies in another format", copies.iter().map(|(file, _)| file), context);
    kept.into_iter().map(|(file, _)| file).collect()
}

/// If most of the files are tiles of a web map, removes all files except the tiles of the deepest zoom level.
fn keep_deepest_zoom(files: &mut Vec<Input>, context: &ReadContext) {
    let zoom_of =
        |file: &Input| if text::is_among(file.extension(), WEB_FORMATS) { Some(web_tile_index(file)?.0) } else { None };
    let zooms: Vec<_> = files.iter().map(zoom_of).collect();
    let Some(deepest) = zooms.iter().flatten().copied().max() else { return };
    if 2 * zooms.iter().flatten().count() > files.len() {
        let (kept, others): (Vec<_>, Vec<_>) = files.drain(..).zip(zooms).partition(|(_, zoom)| *zoom == Some(deepest));
        let reason = format!("as they are not of zoom level {deepest}");
        note_left_out(&reason, others.iter().map(|(file, _)| file), context);
        files.extend(kept.into_iter().map(|(file, _)| file));
    }
}
