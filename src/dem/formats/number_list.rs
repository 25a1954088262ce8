//! The body of a text grid: a known count of numbers, in rows wrapped anywhere, parsed on all cores.

use rayon::prelude::*;

use crate::Result;
use crate::dem::files::Bytes;
use crate::dem::files::text::{self, Commas, excerpt, number, offset_in};
use crate::dem::grid::Reading;

/// The bytes of text in one parallel job.
const PIECE_BYTES: usize = 128 << 10;

fn is_space(byte: u8) -> bool {
    byte <= b' ' || byte == b';'
}

/// Reads a grid of `size` values, less `base`, that follow `header_lines` lines that are not blank.
pub(super) fn read(
    bytes: &Bytes,
    header_lines: usize,
    size: [u32; 2],
    base: f64,
    reading: &Reading,
) -> Result<Vec<f32>> {
    let (width, count) = (size[0] as usize, size[0] as usize * size[1] as usize);
    // Each value takes a digit and a space.
    bytes.require(2 * count as u64, format_args!("even with one digit each, {}x{} values", size[0], size[1]))?;
    let (mut values, mut commas) = (Vec::with_capacity(count), Commas::default());
    let (mut header_lines, mut last_line, mut may_be_cut) = (header_lines, 1, false);
    text::for_each_slab(bytes, &reading.options.progress, is_space, |slab, place| {
        let header = text::lines(slab).take(std::mem::take(&mut header_lines)).last();
        let body = &slab[header.map_or(0, |line| offset_in(slab, line) + line.len())..];
        for piece in pieces(body).into_par_iter().map(|piece| Piece::parse(piece, base)).collect::<Vec<_>>() {
            let piece = piece.map_err(|word| {
                let line = place.line_at(slab, offset_in(slab, word));
                bytes.error(format!("line {line}: `{}` is not a number", excerpt(word)))
            })?;
            if values.len() + piece.values.len() > count {
                return Err(
                    bytes.error(format!("it holds more than the {}x{} values that its header says", size[0], size[1]))
                );
            }
            values.extend_from_slice(&piece.values);
            commas = commas.max(piece.commas);
        }
        if values.len() < count {
            last_line = place.line_at(slab, slab.trim_end().len());
        }
        may_be_cut = ends_in_a_short_word(body);
        Ok(())
    })?;
    if values.len() < count {
        let (found, row) = (values.len(), values.len() / width + 1);
        return Err(bytes.error(format!(
            "truncated at line {last_line}, in row {row} of {}: it holds {found} of {count} values",
            size[1]
        )));
    }
    commas.note().into_iter().for_each(|note| reading.note(note));
    if may_be_cut {
        reading.note("the last value is short and ends no line, so the file may be truncated within it");
    }
    Ok(values)
}

/// Whether the text stops in a word that is shorter than any of the few before it.
fn ends_in_a_short_word(text: &str) -> bool {
    let mut words = text.as_bytes().rsplit(|byte| is_space(*byte)).map(<[u8]>::len);
    let last = words.next().unwrap_or(0);
    last > 0 && words.filter(|len| *len > 0).take(4).min().is_some_and(|shortest| last < shortest)
}

/// Cuts a text at spaces.
fn pieces(mut text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let tail = text.as_bytes().get(PIECE_BYTES..).unwrap_or(&[]);
        let (piece, rest) =
            text.split_at(tail.iter().position(|byte| is_space(*byte)).map_or(text.len(), |at| PIECE_BYTES + at));
        pieces.push(piece);
        text = rest;
    }
    pieces
}

#[derive(Default)]
struct Piece {
    values: Vec<f32>,
    commas: Commas,
}

impl Piece {
    /// The error is the word that is not a number.
    fn parse(text: &str, base: f64) -> Result<Self, &str> {
        let mut piece = Self { values: Vec::with_capacity(text.len() / 4), ..Self::default() };
        let (bytes, mut at) = (text.as_bytes(), 0);
        while at < bytes.len() {
            if is_space(bytes[at]) {
                at += 1;
                continue;
            }
            match fast_float2::parse_partial::<f64, _>(&bytes[at..]) {
                Ok((value, len)) if bytes.get(at + len).is_none_or(|byte| is_space(*byte)) => {
                    piece.values.push((value - base) as f32);
                    at += len;
                }
                _ => {
                    let len = bytes[at..].iter().position(|byte| is_space(*byte)).unwrap_or(bytes.len() - at);
                    let word = &text[at..at + len];
                    piece.push_unusual(word, base).ok_or(word)?;
                    at += len;
                }
            }
        }
        Ok(piece)
    }

    /// Takes a word that is no plain number: one spelled otherwise, or several between commas.
    fn push_unusual(&mut self, word: &str, base: f64) -> Option<()> {
        let word = word.trim_end_matches(',');
        if let Some(value) = number(word) {
            self.commas = self.commas.max(Commas::of(word));
            self.values.push((value - base) as f32);
        } else if !word.is_empty() {
            for part in word.split(',') {
                self.values.push((number(part)? - base) as f32);
            }
        }
        Some(())
    }
}
