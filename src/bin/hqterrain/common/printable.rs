//! Escapes control characters in text that comes from files, archives and servers, so that a terminal cannot take it
//! for commands.

use std::sync::LazyLock;

/// Returns whether a terminal would act on a character instead of showing it. Besides the control characters, these are
/// the Unicode line separators and the marks that reorder the text after them.
pub fn is_unprintable(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Replaces each unprintable character of a text with the string that `escape` returns for that character.
pub fn escaped(text: &str, escape: impl Fn(char) -> String) -> String {
    let mut result = String::with_capacity(text.len());
    for letter in text.chars() {
        if is_unprintable(letter) {
            result.push_str(&escape(letter));
        } else {
            result.push(letter);
        }
    }
    result
}

/// Replaces every unprintable character of a text, line breaks included, with an escape such as `\u{1b}`.
pub fn one_line(text: &str) -> String {
    escaped(text, |letter| letter.escape_default().collect())
}

/// Escapes the unprintable characters of a text, except tabs and line breaks. A line break is escaped too where the
/// text quotes a command-line argument that contains one.
pub fn lines(text: &str) -> String {
    static ARGUMENTS_WITH_BREAKS: LazyLock<Vec<String>> = LazyLock::new(|| {
        let arguments = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
        arguments.filter(|word| word.contains('\n') && !word.trim().is_empty()).collect()
    });
    let mut text = text.to_owned();
    for argument in &*ARGUMENTS_WITH_BREAKS {
        text = text.replace(argument, &one_line(argument));
    }
    let is_kept = |letter| matches!(letter, '\n' | '\t');
    escaped(&text, |letter| if is_kept(letter) { letter.into() } else { letter.escape_default().collect() })
}
