//! Parses the body of a text grid on all cores. The body is a known count of numbers, with line breaks anywhere.

use rayon::prelude::*;

use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::text::{self, CommaUsage, excerpt, number, offset_in};
use crate::dem::files::{Bytes, Input};
use crate::dem::memory;

/// The approximate number of bytes of text that one parallel job parses.
const PIECE_BYTES: usize = 128 << 10;

fn is_separator(byte: u8) -> bool {
    byte <= b' ' || byte == b';'
}

/// Returns a dataset that parses the values of a text grid when it is loaded. The values start after the first
/// `header_lines` non-blank lines.
pub(super) fn dataset(input: &Input, header: Header, header_lines: usize) -> Dataset {
    let (input, size) = (input.clone(), header.size);
    Dataset::new(header, move |context, base| {
        let bytes = input.bytes_with_progress(&context.options.progress)?;
        read(&bytes, header_lines, size, base, context).map(Values::InMemory)
    })
}

/// Reads a grid of `size` columns and rows, and subtracts `base` from each value. The values start after the first
/// `header_lines` non-blank lines.
fn read(bytes: &Bytes, header_lines: usize, size: [u32; 2], base: f64, context: &ReadContext) -> Result<Vec<f32>> {
    let (width, count) = (size[0] as usize, size[0] as usize * size[1] as usize);
    // Each value takes at least a digit and a separator.
    bytes.require(2 * count as u64, format_args!("even with one digit each, {}x{} values", size[0], size[1]))?;
    memory::require_grid(bytes.path(), size, size_of::<f32>() as u64)?;
    let (mut values, mut commas) = (Vec::with_capacity(count), CommaUsage::default());
    let (mut header_lines, mut last_line, mut may_be_truncated) = (header_lines, 1, false);
    text::for_each_chunk(bytes, &context.options.progress, is_separator, |chunk, first_line| {
        let header = text::lines(chunk).take(std::mem::take(&mut header_lines)).last();
        let body = &chunk[header.map_or(0, |line| offset_in(chunk, line) + line.len())..];
        for piece in pieces(body).into_par_iter().map(|piece| Piece::parse(piece, base)).collect::<Vec<_>>() {
            let piece = piece.map_err(|word| {
                let line = text::line_at(first_line, chunk, offset_in(chunk, word));
                bytes.error(format!("line {line}: `{}` is not a number", excerpt(word)))
            })?;
            if values.len() + piece.values.len() > count {
                let [columns, rows] = size;
                return Err(bytes.error(format!("it holds more than the {columns}x{rows} values that its header says")));
            }
            values.extend_from_slice(&piece.values);
            commas = commas.max(piece.commas);
        }
        if values.len() < count {
            last_line = text::line_at(first_line, chunk, chunk.trim_end().len());
        }
        may_be_truncated = ends_in_a_short_word(body);
        Ok(())
    })?;
    if values.len() < count {
        let (found, row) = (values.len(), values.len() / width + 1);
        return Err(bytes.error(format!(
            "truncated at line {last_line}, in row {row} of {}: it holds {found} of {count} values",
            size[1]
        )));
    }
    context.note_each(commas.note());
    if may_be_truncated {
        context.note("the last value is short and ends no line, so the file may be truncated within it");
    }
    Ok(values)
}

/// Returns whether the text ends, without a final separator, in a word that is shorter than each of the four before it.
/// Such a file may have been cut off inside its last number.
fn ends_in_a_short_word(text: &str) -> bool {
    let mut words = text.as_bytes().rsplit(|byte| is_separator(*byte)).map(<[u8]>::len);
    let last = words.next().unwrap_or(0);
    last > 0 && words.filter(|len| *len > 0).take(4).min().is_some_and(|shortest| last < shortest)
}

/// Cuts a text at separators into pieces of about [`PIECE_BYTES`].
fn pieces(mut text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let tail = text.as_bytes().get(PIECE_BYTES..).unwrap_or(&[]);
        let (piece, rest) =
            text.split_at(tail.iter().position(|byte| is_separator(*byte)).map_or(text.len(), |at| PIECE_BYTES + at));
        pieces.push(piece);
        text = rest;
    }
    pieces
}

#[derive(Default)]
struct Piece {
    values: Vec<f32>,
    commas: CommaUsage,
}

impl Piece {
    /// Parses all the numbers in `text`, and subtracts `base` from each. On failure, returns the word that is not a
    /// number.
    fn parse(text: &str, base: f64) -> Result<Self, &str> {
        let mut piece = Self { values: Vec::with_capacity(text.len() / 4), ..Self::default() };
        let (bytes, mut at) = (text.as_bytes(), 0);
        while at < bytes.len() {
            if is_separator(bytes[at]) {
                at += 1;
                continue;
            }
            match fast_float2::parse_partial::<f64, _>(&bytes[at..]) {
                Ok((value, len)) if bytes.get(at + len).is_none_or(|byte| is_separator(*byte)) => {
                    piece.values.push((value - base) as f32);
                    at += len;
                }
                _ => {
                    let len = bytes[at..].iter().position(|byte| is_separator(*byte)).unwrap_or(bytes.len() - at);
                    let word = &text[at..at + len];
                    piece.push_unusual(word, base).ok_or(word)?;
                    at += len;
                }
            }
        }
        Ok(piece)
    }

    /// Parses a word that the plain float parser rejected, and appends its values. The word may be a number in an
    /// unusual spelling, or several numbers separated by commas. Returns `None` if the word is neither.
    fn push_unusual(&mut self, word: &str, base: f64) -> Option<()> {
        let word = word.trim_end_matches(',');
        if let Some(value) = number(word) {
            self.commas = self.commas.max(CommaUsage::of(word));
            self.values.push((value - base) as f32);
        } else if !word.is_empty() {
            for part in word.split(',') {
                self.values.push((number(part)? - base) as f32);
            }
        }
        Some(())
    }
}
