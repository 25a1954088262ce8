//! Rewrites a user's shader into code that can be appended to ours.
//!
//! Every name that the shader declares at module scope gets a prefix. This way no name can clash with one of ours, in
//! this release or a later one, or shadow a built-in function that our code calls.

use std::collections::HashSet;
use std::fmt::Write;
use std::ops::Range;

use super::brackets::check_brackets;
use super::size::check_size;
use super::tokens::{Diagnostic, Token, neighbors, text_at, tokens};
use super::{PARAMETER_VECTORS, Parameter, parameters};

/// The prefix that is added to the names that a user's shader declares.
pub(super) const USER_PREFIX: &str = "user_";
/// The prefix of our functions that the rewritten code calls.
const INTERNAL_PREFIX: &str = "hq_";
/// The approximate number of operations in each of our functions that an error shader may call, with their own calls
/// inlined.
const HELPER_OPERATIONS: [(&str, u32); 6] = [
    ("distance_to", 10),
    ("in_view", 200),
    ("screen_error", 300),
    ("height_at", 400),
    ("to_screen", 30),
    ("importance", 300),
];

/// A pair of matching byte offsets in the rewritten code and in the source. From there on, the two texts are the same
/// up to the next edit.
#[derive(Clone, Copy, Default)]
struct Anchor {
    in_code: usize,
    in_source: usize,
}

/// A user's shader after rewriting, with a source map that leads back to the original text.
pub(crate) struct Rewritten {
    pub code: String,
    pub parameters: Vec<Parameter>,
    /// The byte range in the source of the name of the shader's main function.
    pub function: Range<usize>,
    /// The source map, which has an anchor after each edit.
    anchors: Vec<Anchor>,
}

impl Rewritten {
    /// Starts rewriting a source whose main function should be called `name`. The code is empty at first.
    pub fn new(tokens: &[Token<'_>], name: &str) -> Self {
        // If the main function is missing, diagnostics point at the last function, which was probably meant to be the
        // main one.
        let functions = || tokens.windows(2).filter(|pair| pair[0].text == "fn").map(|pair| pair[1]);
        let function = functions().find(|function| function.text == name).or(functions().next_back());
        let function = function.map_or(0..0, |name| name.span());
        Self { code: String::new(), parameters: Vec::new(), function, anchors: vec![Anchor::default()] }
    }

    pub fn add_prefix(&mut self, source: &str, name: &Token<'_>) {
        self.replace(source, name.span(), &format!("{USER_PREFIX}{}", name.text));
    }

    /// Finishes the rewritten code by copying the rest of the source.
    pub fn finish(&mut self, source: &str) {
        self.replace(source, source.len()..source.len(), "\n");
    }

    /// Maps a byte offset in the rewritten code to the corresponding offset in the source.
    pub fn source_offset(&self, offset: usize) -> usize {
        let after = self.anchors.partition_point(|anchor| anchor.in_code <= offset);
        let Anchor { in_code, in_source } = self.anchors[after - 1];
        (in_source + offset - in_code).min(self.anchors.get(after).map_or(usize::MAX, |next| next.in_source))
    }

    /// Copies the source up to `span` into the code, and then appends `text` in place of `span`. Edits must be made in
    /// the order of the source.
    pub fn replace(&mut self, source: &str, span: Range<usize>, text: &str) {
        let copied = self.anchors[self.anchors.len() - 1].in_source;
        self.code.extend([&source[copied..span.start], text]);
        self.anchors.push(Anchor { in_code: self.code.len(), in_source: span.end });
    }
}

/// Removes a byte-order mark from the source, and converts its CRLF and CR line breaks to line feeds.
pub fn normalize_text(source: &str) -> String {
    source.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// Returns the token of each name that is declared at module scope.
pub(crate) fn declarations<'a>(tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let name_after = |(at, token): (usize, &Token<'a>)| match token.text {
        _ if token.depth > 0 => None,
        "var" if text_at(tokens, at + 1) == "<" => {
            tokens[at..].iter().take(8).skip_while(|token| token.text != ">").nth(1)
        }
        "alias" | "const" | "fn" | "override" | "struct" | "var" => tokens.get(at + 1),
        _ => None,
    };
    tokens.iter().enumerate().filter_map(name_after).copied().filter(Token::is_word).collect()
}

/// Returns, for each token, whether it gets the user prefix. That applies to the `declared` names, and to names that
/// already start with one of our prefixes. Struct members and attributes are exempt, because they have their own
/// namespaces.
pub(crate) fn needs_prefix(tokens: &[Token<'_>], declared: &HashSet<&str>) -> Vec<bool> {
    let mut in_struct = false;
    let needs = |(at, token): (usize, &Token<'_>)| {
        in_struct = token.text == "struct" || (in_struct && token.text != "}");
        let (before, after) = neighbors(tokens, at);
        let is_member = matches!(before, "." | "@") || (in_struct && after == ":");
        !is_member
            && (declared.contains(token.text)
                || token.text.starts_with(USER_PREFIX)
                || token.text.starts_with(INTERNAL_PREFIX))
    };
    tokens.iter().enumerate().map(needs).collect()
}

/// Returns the error message if the token at `at` is not allowed in an error shader, or `None` if it is allowed.
fn why_forbidden(tokens: &[Token<'_>], at: usize, declared: &HashSet<&str>) -> Option<&'static str> {
    let (token, (before, after)) = (tokens[at], neighbors(tokens, at));
    let is_collective = token.text.ends_with("Barrier")
        || ["workgroup", "subgroup", "quad"].iter().any(|start| token.text.starts_with(start));
    match (before, token.text) {
        ("@", "group" | "binding") => {
            Some("an error shader cannot have bindings of its own; parameters carry numbers into it")
        }
        ("@", "compute" | "vertex" | "fragment" | "workgroup_size") => {
            Some("an error shader cannot have entry points of its own")
        }
        ("<", space) if token.depth == 0 && text_at(tokens, at.wrapping_sub(2)) == "var" && space != "private" => {
            Some("an error shader cannot have bindings or shared memory of its own; use `const` or `var<private>`")
        }
        ("" | ";", "enable" | "requires" | "diagnostic") if token.depth == 0 => {
            Some("an error shader cannot have directives")
        }
        (_, name) if is_collective && after == "(" && !declared.contains(name) => {
            Some("an error shader cannot work together with other threads")
        }
        _ => None,
    }
}

/// Returns a WGSL statement that resets a `var<private>` to its initial value. The variable's declaration starts at
/// token `at`.
fn reset(tokens: &[Token<'_>], needs_prefix: &[bool], at: usize) -> Option<String> {
    let end = (at + 1..tokens.len()).find(|at| matches!(tokens[*at].text, ";" | "var"))?;
    let find = |from: usize, text: &str| (from..end).find(|at| tokens[*at].text == text);
    let name = find(at, ">")? + 1;
    let code = |range: Range<usize>| -> String {
        let token = |at: usize| {
            let gap = if tokens[at - 1].span().end < tokens[at].start { " " } else { "" };
            [gap, if needs_prefix[at] { USER_PREFIX } else { "" }, tokens[at].text].concat()
        };
        range.map(token).collect()
    };
    let value = match find(name, "=") {
        Some(equals) => code(equals + 1..end),
        None => code(name + 2..end) + "()",
    };
    (name < end).then(|| format!("   {} = {value};\n", code(name..name + 1)))
}

/// Detects a shader of the wrong kind. If the source declares the function `found` but not the function `expected`,
/// this returns the token of `found`'s name, for the error message to point at.
pub(super) fn function_in_place_of<'a>(tokens: &'a [Token<'a>], found: &str, expected: &str) -> Option<&'a Token<'a>> {
    let function = |name: &str| tokens.windows(2).find(|pair| pair[0].text == "fn" && pair[1].text == name);
    if function(expected).is_some() { None } else { Some(&function(found)?[1]) }
}

/// Rewrites an error shader: prefixes its names, turns its parameters into variables, and limits its loops.
pub(super) fn rewrite(source: &str) -> Result<Rewritten, Diagnostic> {
    let tokens = tokens(source)?;
    check_size(&tokens, &HELPER_OPERATIONS)?;
    check_brackets(source, &tokens)?;
    if let Some(name) = function_in_place_of(&tokens, "material", "node_error") {
        return Err(name.diagnostic("this is a material, and not an error shader, which declares `node_error`"));
    }
    let declarations = declarations(&tokens);
    let declared: HashSet<_> = declarations.iter().map(|token| token.text).collect();
    for (at, token) in tokens.iter().enumerate() {
        if let Some(reason) = why_forbidden(&tokens, at, &declared) {
            return Err(token.diagnostic(reason));
        }
    }
    if let Some(name) = declarations.iter().find(|name| matches!(name.text, "Node" | "View")) {
        return Err(name.diagnostic(format!("`{}` is given to the shader; remove this declaration", name.text)));
    }
    let (mut out, needs_prefix) = (Rewritten::new(&tokens, "node_error"), needs_prefix(&tokens, &declared));

    let (mut at, mut in_loop_header) = (0, false);
    while let Some(token) = tokens.get(at) {
        let after = text_at(&tokens, at + 1);
        match token.text {
            "@" | "override" if token.depth == 0 && (token.text == "override" || after == "range") => {
                let (parameter, name, length) = parameters::parse(source, &tokens[at..])?;
                if out.parameters.len() == 4 * PARAMETER_VECTORS as usize {
                    let message = format!("a shader can have at most {} parameters", out.parameters.len());
                    return Err(name.diagnostic(message));
                }
                at += length - 1;
                out.replace(source, token.start..name.start, "var<private> ");
                out.replace(source, name.start..tokens[at].start, &format!("{USER_PREFIX}{}: f32", name.text));
                out.parameters.push(parameter);
            }
            "for" | "loop" | "while" => in_loop_header = true,
            "{" if std::mem::take(&mut in_loop_header) => {
                out.replace(source, token.span(), "{ if hq_loop_limit_reached() { break; }")
            }
            _ if needs_prefix[at] => out.add_prefix(source, token),
            _ => {}
        }
        at += 1;
    }
    out.finish(source);

    // Generate `hq_start_call`, which runs before each call of the shader and loads its parameters. The function goes
    // before the user's code, so that an unfinished declaration in that code is still reported at the end of the text.
    let mut prologue = String::from("fn hq_start_call() {\n");
    for (number, parameter) in out.parameters.iter().enumerate() {
        let _ = writeln!(prologue, "    {USER_PREFIX}{} = hq_parameter({number}u);", parameter.name);
    }
    // Reset the private variables, because a thread evaluates several vertices and no result may depend on an earlier
    // one.
    let variables = (0..tokens.len()).filter(|at| tokens[*at].text == "var" && tokens[*at].depth == 0);
    prologue.extend(variables.filter_map(|at| reset(&tokens, &needs_prefix, at)));
    prologue.push_str("}\n");
    out.code.insert_str(0, &prologue);
    out.anchors.iter_mut().for_each(|anchor| anchor.in_code += prologue.len());
    out.anchors.insert(0, Anchor::default());
    Ok(out)
}
