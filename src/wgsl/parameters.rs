//! Parses the declaration of an error shader's parameter, such as `@range(0, 10) override radius: f32 = 5;`.

use super::tokens::{Diagnostic, Token};

/// An adjustable number of an error shader, declared like `@range(0, 10) override radius: f32 = 5;`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The parameter's name in the shader.
    pub name: String,
    /// The text of the comment on the line above the declaration. It is empty if there is no such comment.
    pub description: String,
    /// The parameter's current value.
    pub value: f32,
    /// The default value, which the shader declares.
    pub default: f32,
    /// The smallest value that the parameter can be set to.
    pub min: f32,
    /// The largest value that the parameter can be set to.
    pub max: f32,
}

const SYNTAX_HELP: &str = "a parameter is declared like this: @range(0, 10) override radius: f32 = 5;";

struct Parser<'a, 'b> {
    tokens: &'b [Token<'a>],
    taken: usize,
}

impl<'a> Parser<'a, '_> {
    fn take(&mut self, fits: impl Fn(&Token<'a>) -> bool) -> Option<Token<'a>> {
        let token = self.tokens.get(self.taken).copied().filter(fits)?;
        self.taken += 1;
        Some(token)
    }

    fn expect(&mut self, texts: &[&str]) -> Option<()> {
        texts.iter().try_for_each(|text| self.take(|token| token.text == *text).map(drop))
    }

    fn number(&mut self) -> Option<f32> {
        let sign = if self.expect(&["-"]).is_some() { -1.0 } else { 1.0 };
        let parse = |token: &Token<'_>| {
            token.text.trim_end_matches('f').parse::<f32>().ok().filter(|number| number.is_finite())
        };
        Some(sign * parse(&self.take(|token| parse(token).is_some())?)?)
    }

    /// Parses a whole declaration. Returns the token of the name, and the minimum, default and maximum values.
    fn declaration(&mut self) -> Option<(Token<'a>, [f32; 3])> {
        self.expect(&["@", "range", "("])?;
        let min = self.number()?;
        self.expect(&[","])?;
        let max = self.number()?;
        self.take(|token| token.text == ",");
        self.expect(&[")", "override"])?;
        let name = self.take(Token::is_word)?;
        if self.expect(&[":"]).is_some() {
            self.expect(&["f32"])?;
        }
        self.expect(&["="])?;
        let default = self.number()?;
        self.expect(&[";"])?;
        Some((name, [min, default, max]))
    }
}

/// Parses the parameter declaration at the start of `tokens`. Returns the parameter, the token of its name, and the
/// number of tokens in the declaration.
pub(super) fn parse<'a>(source: &str, tokens: &[Token<'a>]) -> Result<(Parameter, Token<'a>, usize), Diagnostic> {
    let mut parser = Parser { tokens, taken: 0 };
    let Some((name, [min, default, max])) = parser.declaration() else {
        return Err(tokens[parser.taken.min(tokens.len() - 1)].diagnostic(SYNTAX_HELP));
    };
    if !(min..=max).contains(&default) {
        return Err(name.diagnostic(format!("the default, {default}, is not in the range from {min} to {max}")));
    }
    let line_above = source[..tokens[0].start].trim_end_matches([' ', '\t']).lines().next_back().unwrap_or_default();
    let description =
        line_above.trim().strip_prefix("//").unwrap_or_default().trim_start_matches('/').trim().to_owned();
    Ok((Parameter { name: name.text.to_owned(), description, value: default, default, min, max }, name, parser.taken))
}
