//! Escapes text, such as file names, for Markdown and CSV, so that it is shown as it is and never taken for markup or
//! for a spreadsheet formula.

use crate::common::printable::one_line;

/// The characters that make a spreadsheet treat a cell as a formula if they come first, with their full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Escapes text for use within a Markdown line or table cell. It escapes as little as possible, because the reports are
/// also read as plain text.
pub fn markdown_text(text: &str) -> String {
    let (text, mut escaped) = (one_line(text), String::new());
    for (at, letter) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + letter.len_utf8()..]);
        let is_inside_word = before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
        match letter {
            '<' => escaped.push_str("&lt;"),
            '&' => escaped.push_str("&amp;"),
            '\\' | '`' | '*' | '[' | ']' | '|' | '~' | '$' | '#' => escaped.extend(['\\', letter]),
            '_' if !is_inside_word => escaped.push_str("\\_"),
            // GitHub would turn text that starts like a web address into a link.
            ':' if after.starts_with("//") => escaped.push_str("\\:"),
            '.' if before.ends_with("www") => escaped.push_str("\\."),
            _ => escaped.push(letter),
        }
    }
    escaped
}

/// Wraps text in a Markdown code span, whose delimiters are longer than any run of backticks in the text.
pub fn markdown_code(text: &str) -> String {
    let longest_run = text.split(|letter| letter != '`').map(str::len).max().unwrap_or(0);
    let (delimiter, padding) = ("`".repeat(longest_run + 1), if longest_run > 0 { " " } else { "" });
    format!("{delimiter}{padding}{}{padding}{delimiter}", one_line(text))
}

/// Formats text as a CSV field (RFC 4180). Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn csv_text(text: &str) -> String {
    let as_text = |cell: &str| {
        let is_formula = cell.trim_start_matches([' ', '"']).starts_with(FORMULA_STARTS);
        if is_formula { format!("'{cell}") } else { cell.to_owned() }
    };
    // Each part between semicolons is checked, because in many locales a spreadsheet starts a new cell at a semicolon.
    let field = one_line(text).split(';').map(as_text).collect::<Vec<_>>().join(";");
    if field.contains([',', ';', '"']) { format!("\"{}\"", field.replace('"', "\"\"")) } else { field }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markdown_shows_any_name_as_it_is() {
        for (name, expected) in [
            ("my_shader-2.wgsl (LLVM 15.0.6)", "my_shader-2.wgsl (LLVM 15.0.6)"),
            ("<img src=x>&amp;", "&lt;img src=x>&amp;amp;"),
            ("![a](http://www.b.test)", r"!\[a\](http\://www\.b.test)"),
            (r"_a_ *b* `c` ~d~ $e$ \|", r"\_a\_ \*b\* \`c\` \~d\~ \$e\$ \\\|"),
            ("a\n# b", r"a\\n\# b"),
        ] {
            assert_eq!(markdown_text(name), expected);
        }
        assert_eq!([markdown_code("a <b>"), markdown_code("a``\nb`")], ["`a <b>`", r"``` a``\nb` ```"]);
    }

    #[test]
    fn no_csv_field_is_a_formula() {
        for (name, expected) in [
            ("a-b=c.wgsl", "a-b=c.wgsl"),
            ("=1+2.wgsl", "'=1+2.wgsl"),
            (" @a", "' @a"),
            ("\t-1\r\n", r"\t-1\r\n"),
            ("+a(\"b\",1)", r#""'+a(""b"",1)""#),
            ("a;=1", r#""a;'=1""#),
        ] {
            assert_eq!(csv_text(name), expected);
        }
    }
}
