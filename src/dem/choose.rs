//! Chooses the elevation files of a folder or an archive, among the previews, tables and masks beside them.

use std::collections::HashSet;

use super::context::ReadContext;
use super::files::{Input, text};
use super::formats::{self, Confidence, Rating};
use super::web_tiles::web_tile_index;
use crate::Result;

/// The suffixes of the masks that come with ASTER, ALOS and Copernicus tiles.
const MASK_SUFFIXES: &[&str] = &["_num", "_msk", "_stk", "_wbm", "_edm", "_flm", "_hem"];
/// Words that mark a raster as derived from heights or as metadata, as in the file names of gdaldem and ArcticDEM.
const DERIVED_WORDS: &str = "aspect bitmask browse count countmt datamask hillshade mad mask matchtag maxdate mindate \
                             ortho roughness shade slope thumb thumbnail";
/// Words that mark a picture as a preview.
const PREVIEW_WORDS: &str = "browse legend logo preview ql quicklook screenshot thumb thumbnail thumbnails thumbs";
/// The extensions of web tiles.
const WEB_FORMATS: &str = "jpeg jpg png pngraw tif webp";
/// The extensions of documents and of vector data, which need no mention when they are left out.
const DOCUMENTS: &str = "cpg css dbf doc geojson htm html js json kml log md pdf rst rtf sbn sbx shp shx txt";

fn has_word(file: &Input, list: &str) -> bool {
    file.stem().split(|letter: char| !letter.is_alphabetic()).any(|word| text::is_among(word, list))
}

/// The name without its numbers, which the tiles of one set have in common.
fn name_pattern(file: &Input) -> String {
    file.name.replace(|letter: char| letter.is_ascii_digit(), "")
}

/// Keeps the files that are most likely to be elevation. That includes one that cannot be read but is named like the
/// others, so that it becomes an error and not a hole.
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
        // A text or a table beside tiles of that kind may well be a read-me or an index, unless its download failed.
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
    // Where files overlap, the first wins.
    chosen.sort_by_key(|file| !has_word(file, "dem dsm dtm elev elevation height"));
    Ok(chosen)
}

/// The reason for leaving out files that could be read.
pub(super) const AS_NOT_ELEVATION: &str = "as pictures, tables, indexes, masks or derived maps";

pub(super) fn note_left_out<'a>(reason: &str, files: impl Iterator<Item = &'a Input>, context: &ReadContext) {
    if let [first, rest @ ..] = &files.collect::<Vec<_>>()[..] {
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        context.note(format!("left out, {reason}: {}{more}", first.path.display()));
    }
}

/// Leaves out each file that is marked as slow to read, if one of the same name in another format is not.
fn without_slow_copies(files: Vec<(Input, bool)>, context: &ReadContext) -> Vec<Input> {
    let without_extension = |file: &Input| file.path.with_file_name(file.stem());
    let fast: HashSet<_> =
        files.iter().filter(|(_, is_slow)| !is_slow).map(|(file, _)| without_extension(file)).collect();
    let (copies, kept): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|(file, is_slow)| *is_slow && fast.contains(&without_extension(file)));
    note_left_out("as copies in another format", copies.iter().map(|(file, _)| file), context);
    kept.into_iter().map(|(file, _)| file).collect()
}

/// Of web tiles, keeps those of the deepest zoom level. If most files are web tiles, keeps no others.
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
