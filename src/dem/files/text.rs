//! Parses text files tolerantly. They may be in UTF-8 or UTF-16, have any line ending, and use decimal points or
//! commas.

use std::collections::HashMap;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::Bytes;
use crate::{Progress, Result};

/// The number of bytes of a file that are decoded and parsed at a time.
const CHUNK_BYTES: u64 = 4 << 20;

/// Returns a decoder for a text that begins with the bytes `start`. The decoder drops a byte-order mark. Legacy code
/// pages are read as UTF-8, which does no harm because numbers and keywords are ASCII.
fn decoder(start: &[u8]) -> encoding_rs::Decoder {
    let encoding: &Encoding = match start {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    encoding.new_decoder()
}

fn append(decoder: &mut encoding_rs::Decoder, bytes: &[u8], is_last: bool, text: &mut String) {
    let start = text.len();
    text.reserve(3 * bytes.len() + 16);
    let _ = decoder.decode_to_string(bytes, text, is_last);
    if !text[start..].is_ascii() {
        // Word processors and web pages use these characters in place of spaces and minus signs.
        *text = text.replace(['\u{a0}', '\u{202f}', '\u{feff}'], " ").replace('\u{2212}', "-");
    }
}

/// Decodes the whole of a small UTF-8 or UTF-16 text.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let mut text = String::new();
    append(&mut decoder(bytes), bytes, true, &mut text);
    text
}

/// Decodes a large text and passes it to `consume` in chunks, each with the number of its first line, counted from 1.
/// Every chunk except the last ends with a byte for which `is_break` returns true.
pub(crate) fn for_each_chunk(
    bytes: &Bytes,
    progress: &Progress,
    is_break: fn(u8) -> bool,
    mut consume: impl FnMut(&str, usize) -> Result<()>,
) -> Result<()> {
    let (mut offset, mut text, mut line) = (0, String::new(), 1);
    let mut decoder = decoder(&bytes.slice(0, bytes.len().min(4) as usize, "the text")?);
    while offset < bytes.len() {
        let chunk = bytes.slice(offset, (bytes.len() - offset).min(CHUNK_BYTES) as usize, "the text")?;
        offset += chunk.len() as u64;
        let is_last = offset == bytes.len();
        append(&mut decoder, &chunk, is_last, &mut text);
        // Never split a CRLF, which would then count as two lines.
        let last_break = text.strip_suffix('\r').unwrap_or(&text).bytes().rposition(is_break);
        let Some(end) = (if is_last { Some(text.len()) } else { last_break.map(|at| at + 1) }) else {
            return Err(bytes.error(format!("line {line}: this is not text with numbers in it")));
        };
        consume(&text[..end], line)?;
        line = line_at(line, &text, end);
        text.drain(..end);
        progress.report("Reading", offset, bytes.len());
    }
    Ok(())
}

/// Returns the number of the file's line that contains byte `offset` of `chunk`, which starts in line `first_line`.
pub(crate) fn line_at(first_line: usize, chunk: &str, offset: usize) -> usize {
    let end_of_line = if chunk.contains('\n') { '\n' } else { '\r' };
    // Count the line ends in a `u8`, which vectorises well. Runs of at most 255 bytes keep the count from overflowing.
    let count = |run: &[u8]| usize::from(run.iter().map(|&byte| u8::from(byte == end_of_line as u8)).sum::<u8>());
    first_line + chunk.as_bytes()[..offset].chunks(255).map(count).sum::<usize>()
}

/// Returns the lines of `text` that are not blank, trimmed. Any kind of line ending is accepted.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(['\n', '\r']).map(|line| line.trim_matches(|letter| letter <= ' ')).filter(|line| !line.is_empty())
}

/// Returns the byte offset of `part` within `whole`. `part` must be a slice of `whole`.
pub(crate) fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr() as usize - whole.as_ptr() as usize
}

/// Parses a number that may have a decimal point or comma, and an exponent with E or D. Returns NaN for words that mean
/// "no value", such as `NA` or `null`.
pub(crate) fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| {
        let word = word.trim().trim_matches('"').to_ascii_lowercase();
        let is_nodata = matches!(&*word, "na" | "n/a" | "#n/a" | "null" | "none" | "nodata" | "*" | "-nan(ind)");
        if is_nodata || word.trim_start_matches('-').starts_with("1.#") {
            return Some(f64::NAN);
        }
        fast_float2::parse(word.replace(',', ".").replace('d', "e")).ok()
    })
}

/// The possible meaning of the commas inside numbers. The variants are ordered, and the usage of a whole file is the
/// maximum over its numbers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CommaUsage {
    #[default]
    Absent,
    /// The comma may be a decimal mark or a thousands separator, as in `1,234`.
    DecimalOrThousands,
    /// The comma can only be a decimal mark, as in `1,5` or `0,125`.
    Decimal,
}

impl CommaUsage {
    pub fn of(number: &str) -> Self {
        match number.trim_start_matches('-').split_once(',') {
            None => Self::Absent,
            Some((whole, fraction))
                if fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0') =>
            {
                Self::DecimalOrThousands
            }
            Some(_) => Self::Decimal,
        }
    }

    /// Returns a note for the user if the commas in the file are ambiguous.
    pub fn note(self) -> Option<&'static str> {
        (self == Self::DecimalOrThousands)
            .then_some("commas, as in 1,234, are taken as decimal marks; if they mark thousands, remove them")
    }
}

/// Returns whether `word` is one of the space-separated words in `list`.
pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == word)
}

/// Returns the start of `text` in a form that is safe to quote in a message: short, and without control characters.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter }).collect()
}

/// A parsed header of `keyword value` lines. Both keywords and values are stored in lower case.
#[derive(Default)]
pub(crate) struct Keywords(HashMap<String, String>);

impl Keywords {
    /// Splits a line into its keyword, in lower case, and the rest.
    pub fn split(line: &str) -> (String, &str) {
        let is_separator = |letter: char| letter <= ' ' || matches!(letter, '=' | ':' | ';' | ',' | '"');
        let line = line.trim_matches(is_separator);
        let (keyword, value) = line.split_once(is_separator).unwrap_or((line, ""));
        // Keep a leading comma, because it may start a number, as in `,5`.
        let value = value.trim_start_matches(|letter| is_separator(letter) && letter != ',');
        (keyword.to_ascii_lowercase(), value.strip_prefix(", ").unwrap_or(value).trim_start())
    }

    pub fn parse(text: &str) -> Self {
        Self(lines(text).map(Self::split).map(|(keyword, value)| (keyword, value.to_ascii_lowercase())).collect())
    }

    /// Sets the value of a keyword, and returns its previous value, if it had one.
    pub fn insert(&mut self, keyword: String, value: &str) -> Option<String> {
        self.0.insert(keyword, value.to_ascii_lowercase())
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(String::as_str)
    }

    /// Returns the value of the first of `keywords` that is present, as a number. Fails with a message for the user if
    /// the value is not a number.
    pub fn number(&self, keywords: &[&str]) -> Result<Option<f64>, String> {
        let found = keywords.iter().find_map(|keyword| Some((keyword, self.text(keyword)?)));
        let parse = |(keyword, value): (&&str, &str)| {
            let mut words = value.split_whitespace();
            let first = words.next().and_then(number).filter(|_| words.next().and_then(number).is_none());
            first.ok_or_else(|| format!("`{keyword}` is `{}`, which is not a number", excerpt(value)))
        };
        found.map(parse).transpose()
    }

    /// Returns the value of the first of `keywords` that is present, as a count. Fails with a message for the user
    /// unless the value is a whole number that is not negative.
    pub fn count(&self, keywords: &[&str]) -> Result<Option<u64>, String> {
        match self.number(keywords)? {
            Some(value) if value < 0.0 || value.fract() != 0.0 => {
                Err(format!("`{}` is {value}, which is not a count", keywords[0]))
            }
            value => Ok(value.map(|value| value as u64)),
        }
    }
}
