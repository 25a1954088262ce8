//! Tests how a header writes and reads its georeference and its notes, and which headers are refused.

use super::*;
use crate::naming::OptionName::{CellSize, EncodingTerrainRgb, EncodingTerrarium, Nodata, NodataNone, ZScale};

const VERSION_1_FILE: &[u8] = include_bytes!("../../../tests/data/version-1-whole.hqt");
/// The offsets of a header's body and of its JSON object, from `docs/hqt-format.md`.
const BODY_OFFSET: usize = 16;
const JSON_OFFSET: usize = 140;

fn decode(bytes: &[u8]) -> Result<FileHeader> {
    FileHeader::decode(Path::new("a.hqt"), bytes).map(|(header, _)| header)
}

fn header() -> FileHeader {
    decode(VERSION_1_FILE).unwrap()
}

fn json_of(header: &FileHeader) -> String {
    let bytes = header.encode().unwrap();
    String::from_utf8(bytes[JSON_OFFSET..bytes.len() - 4].to_vec()).unwrap()
}

fn with_json(json: &str) -> Result<FileHeader, Damage> {
    FileHeader::decode_body(&mut Fields(&[&VERSION_1_FILE[BODY_OFFSET..JSON_OFFSET], json.as_bytes()].concat()), 1)
}

/// Applies `change` to a header's georeference, encodes and decodes the header, and returns the decoded georeference.
fn round_trip(change: impl FnOnce(&mut Georeference)) -> Result<Georeference> {
    let mut header = header();
    change(header.terrain.layout.georeference.as_mut().unwrap());
    Ok(decode(&header.encode()?)?.terrain.layout.georeference.unwrap())
}

#[test]
fn a_version_1_header_is_written_back_byte_for_byte() {
    let (header, length) = FileHeader::decode(Path::new("a.hqt"), VERSION_1_FILE).unwrap();
    assert_eq!(header.encode().unwrap(), VERSION_1_FILE[..length]);
}

#[test]
fn absent_values_are_written_as_null() {
    let mut header = header();
    header.terrain.layout.georeference = Some(Georeference::default());
    assert_eq!(json_of(&header), r#"{"georeference":{"crs":null,"proj":null},"notes":[]}"#);
    header.terrain.layout.georeference = None;
    assert_eq!(json_of(&header), r#"{"georeference":null,"notes":[]}"#);
}

#[test]
fn notes_are_stored_with_flags_and_read_with_options() {
    for (note, stored) in [
        (Note::new("see ", CellSize, " and ").and(ZScale, ""), "see --cell-size and --z-scale"),
        (Note::new("so; ", NodataNone, " keeps it"), "so; --nodata none keeps it"),
        (Note::new("so; ", Nodata, " 1e30 declares it"), "so; `OpenOptions::nodata` 1e30 declares it"),
        (Note::new("give ", EncodingTerrainRgb, ""), "give --encoding terrain-rgb"),
        (Note::new("give ", EncodingTerrarium, ""), "give --encoding terrarium"),
        ("left out: a--z-scale.png".into(), "left out: a--z-scale.png"),
    ] {
        let json = json_of(&FileHeader { notes: vec![note.clone()], ..header() });
        assert!(json.ends_with(&format!(r#","notes":["{stored}"]}}"#)), "{json}");
        assert_eq!(with_json(&json).unwrap().notes, [note]);
    }
}

#[test]
fn the_limit_on_notes_counts_their_stored_bytes() {
    // Each note is stored as `give --cell-size`, which is 16 bytes.
    let header = FileHeader { notes: vec![Note::new("give ", CellSize, ""); 600], ..header() };
    assert_eq!(decode(&header.encode().unwrap()).unwrap().notes, header.notes[..8192 / 16]);
}

#[test]
fn unknown_keys_and_values_of_the_wrong_type_are_ignored() {
    for json in ["{}", "7", r#"[{},["a"]]"#, r#"{"georeference":["a","b"],"notes":"a"}"#, r#"{"georeference":1}"#] {
        let header = with_json(json).unwrap();
        assert_eq!((header.terrain.layout.georeference, header.notes), (None, vec![]), "{json}");
    }
    let json = r#"{"new":{},"notes":[],"notes":["a\u001bb",1,"c"],"georeference":{"step":"x","crs":"EPSG:1"}}"#;
    let (found, binary) = (with_json(json).unwrap(), header().terrain.layout.georeference.unwrap());
    assert_eq!(found.notes, ["a b", "c"].map(Note::from));
    let expected = Georeference { crs: Some("EPSG:1".into()), definition: None, ..binary };
    assert_eq!(found.terrain.layout.georeference, Some(expected));
}

#[test]
fn bad_json_is_refused() {
    for json in ["", "{", "{} {}"] {
        assert_eq!(with_json(json), Err("its text is not JSON"));
    }
    for entry in [r#""crs":4"#, r#""proj":[]"#, r#""crs":"a\nb""#, &format!(r#""proj":"{}""#, "a".repeat(4097))] {
        assert_eq!(with_json(&format!(r#"{{"georeference":{{{entry}}}}}"#)), Err("its georeference is impossible"));
    }
}

#[test]
fn a_georeference_keeps_every_bit_unless_it_is_impossible() {
    let found = round_trip(|it| (it.north_west, it.rotation) = ([0.1 + 0.2, -1.0 / 3.0], 0.25)).unwrap();
    assert_eq!((found.north_west, found.rotation), ([0.1 + 0.2, -1.0 / 3.0], 0.25));
    assert_eq!(round_trip(|it| it.rotation = f64::NAN).unwrap().rotation, 0.0);
    for refused in [
        round_trip(|it| it.step[1] = 0.0),
        round_trip(|it| it.north_west[0] = f64::NAN),
        round_trip(|it| it.north_west[1] = 1e15),
    ] {
        assert_eq!(refused.unwrap_err().to_string(), "a.hqt: the header is damaged: its georeference is impossible");
    }
}

#[test]
fn another_kind_of_file_is_told_how_to_become_one() {
    assert_eq!(decode(b"ncols 4").unwrap_err().to_string(), "a.hqt: not an .hqt file; `build_hqt` makes one");
}
