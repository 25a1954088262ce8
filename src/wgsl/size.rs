//! Limits the size that a user's shader has after inlining, so that no compiler can hang on it or overflow its stack.
//!
//! Drivers inline every call, so 30 functions that each call the previous one twice become a billion copies of the
//! first. Structs and constant arrays can double in the same way, and naga itself visits all their members. This check
//! therefore works on tokens, before naga sees the shader.

use std::collections::HashMap;
use std::ops::Range;

use super::tokens::{Diagnostic, Token, neighbors, text_at};

/// The maximum number of operations in a declaration, after everything that it refers to has been expanded. An
/// operator, a bracket and a member each count as one operation.
const MAX_OPERATIONS: u32 = 30_000;
/// The number of operations that a branch or a loop counts as. Compile time grows much faster with branches than with
/// arithmetic.
const BRANCH_OPERATIONS: u32 = 32;
/// The maximum length of a chain of declarations in which each refers to the next.
const MAX_DECLARATION_DEPTH: u32 = 128;
/// The maximum depth of an expression, counted as the operators and brackets on the way to any one operand.
const MAX_EXPRESSION_DEPTH: u32 = 256;

/// The declaration of a function, a struct, an alias or a constant.
struct Declaration {
    keyword: &'static str,
    /// The range of the declaration's tokens that follow its name.
    body: Range<usize>,
    /// The expanded size. It is `None` before the declaration is visited, and zero while it is being measured.
    size: Option<Size>,
}

/// The expanded size of a declaration, which each reference to it adds to the declaration that contains the reference.
#[derive(Clone, Copy, Default)]
struct Size {
    operations: u32,
    depth: u32,
}

struct Measurer<'a> {
    tokens: &'a [Token<'a>],
    declarations: Vec<Declaration>,
    /// For each token, the index of the declaration that it refers to, if any.
    references: Vec<Option<usize>>,
    helpers: &'a [(&'a str, u32)],
}

/// Checks that a shader stays within the size limits. The diagnostic points at the place where it grows too large.
/// `helpers` lists our functions that the shader may call, each with its number of operations.
pub(super) fn check_size(tokens: &[Token<'_>], helpers: &[(&str, u32)]) -> Result<(), Diagnostic> {
    check_expression_depth(tokens)?;
    let declaration_at = |(at, pair): (usize, &[Token<'_>])| {
        let keyword = ["fn", "struct", "alias", "const"].into_iter().find(|keyword| *keyword == pair[0].text)?;
        let body = at + 2..end_of(tokens, at + 2, matches!(keyword, "fn" | "struct"));
        pair[1].is_word().then_some(Declaration { keyword, body, size: None })
    };
    let declarations: Vec<_> = tokens.windows(2).enumerate().filter_map(declaration_at).collect();
    let mut measurer = Measurer { tokens, references: resolve_names(tokens, &declarations), declarations, helpers };
    (0..measurer.declarations.len()).try_for_each(|number| measurer.measure(number, 1).map(drop))
}

/// Returns, for each token, the index of the declaration that it refers to under WGSL's scoping rules, if any.
fn resolve_names(tokens: &[Token<'_>], declarations: &[Declaration]) -> Vec<Option<usize>> {
    let name_of = |number: &usize| tokens[declarations[*number].body.start - 1];
    let (globals, locals): (Vec<_>, Vec<_>) = (0..declarations.len()).partition(|number| name_of(number).depth == 0);
    // For each name, the declarations that are in scope, with the innermost last.
    let mut visible: HashMap<_, _> = globals.into_iter().map(|number| (name_of(&number).text, vec![number])).collect();
    // `open` has the local declarations that are in scope, each with the depth of its block.
    let (mut open, mut locals) = (Vec::<(&str, u32)>::new(), locals.into_iter().peekable());
    let resolve = |(at, token): (usize, &Token<'_>)| {
        while let Some(number) = locals.next_if(|number| declarations[*number].body.end <= at) {
            let is_in_loop_header = text_at(tokens, declarations[number].body.start.wrapping_sub(3)) == "(";
            open.push((name_of(&number).text, name_of(&number).depth + u32::from(is_in_loop_header)));
            visible.entry(name_of(&number).text).or_default().push(number);
        }
        while let Some((name, _)) = open.pop_if(|(_, depth)| token.text == "}" && *depth >= token.depth) {
            visible.entry(name).or_default().pop();
        }
        let (before, after) = neighbors(tokens, at);
        let is_member_or_new_name = matches!(before, "." | "const" | "let" | "var") || after == ":";
        let number = *visible.get(token.text).filter(|_| !is_member_or_new_name)?.last()?;
        // A variable may have the same name as a function, so only a call refers to the function.
        (after == "(" || declarations[number].keyword != "fn").then_some(number)
    };
    tokens.iter().enumerate().map(resolve).collect()
}

/// Returns the index of the token at which a declaration ends. An unclosed declaration ends where the next one starts,
/// so that no token is scanned repeatedly.
fn end_of(tokens: &[Token<'_>], start: usize, has_braces: bool) -> usize {
    let is_end = |token: &Token<'_>| match token.text {
        "fn" | "struct" | "alias" => true,
        "}" => token.depth <= 1,
        ";" | "const" => !has_braces,
        _ => false,
    };
    start + tokens[start..].iter().take_while(|token| !is_end(token)).count()
}

fn is_operator(text: &str) -> bool {
    matches!(text, "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<" | ">" | "=" | "!" | "~" | "." | "(" | "[")
}

/// Checks that no expression is nested or chained too deeply. Chains count because naga recurses once for each operator
/// in `a + b + c`.
fn check_expression_depth(tokens: &[Token<'_>]) -> Result<(), Diagnostic> {
    // `brackets` has the expression's depth at each bracket that is still open.
    let (mut depth, mut brackets) = (0, Vec::new());
    for (at, token) in tokens.iter().enumerate() {
        // A member access, a call or an index directly after a name is part of that operand, so it does not lengthen
        // the surrounding chain.
        let starts_suffix = matches!(token.text, "." | "(" | "[") && at > 0 && tokens[at - 1].is_word();
        let follows_member = at > 1 && tokens[at - 2].text == ".";
        depth += u32::from(is_operator(token.text) && (!starts_suffix || follows_member));
        match token.text {
            "(" | "[" => brackets.push(depth),
            ")" | "]" => depth = brackets.pop().unwrap_or(0),
            "," => depth = brackets.last().copied().unwrap_or(0),
            ";" | "{" | "}" => (depth, brackets) = (0, Vec::new()),
            _ => {}
        }
        if depth + brackets.len() as u32 > MAX_EXPRESSION_DEPTH {
            let message = format!(
                "an expression can chain at most {MAX_EXPRESSION_DEPTH} operators and brackets; split it with `let`"
            );
            return Err(token.diagnostic(message));
        }
    }
    Ok(())
}

impl Measurer<'_> {
    /// Returns the expanded size of a declaration, and fails if it exceeds a limit. `nesting` is the number of
    /// declarations that are currently being measured, including this one.
    fn measure(&mut self, number: usize, nesting: u32) -> Result<Size, Diagnostic> {
        let declaration = &mut self.declarations[number];
        if let Some(size) = declaration.size {
            return Ok(size);
        }
        // Store a size of zero for now, so that a recursive reference returns at once instead of measuring for ever.
        // naga reports the recursion later.
        declaration.size = Some(Size::default());
        let (keyword, body) = (declaration.keyword, declaration.body.clone());
        let (name, mut size, mut is_composite) = (self.tokens[body.start - 1].text, Size::default(), false);
        for at in body {
            let token = self.tokens[at];
            if let Some(other) = self.references[at] {
                let too_deep =
                    || token.diagnostic(format!("declarations can nest at most {MAX_DECLARATION_DEPTH} deep"));
                if nesting >= MAX_DECLARATION_DEPTH {
                    return Err(too_deep());
                }
                let named = self.measure(other, nesting + 1)?;
                if named.depth >= MAX_DECLARATION_DEPTH {
                    return Err(too_deep());
                }
                // A function's reference to a type or a constant adds no code to the function.
                let is_copied = keyword != "fn" || self.declarations[other].keyword == "fn";
                size.operations += if is_copied { named.operations } else { 0 };
                size.depth = size.depth.max(named.depth);
                is_composite |= matches!(self.declarations[other].keyword, "struct" | "alias");
            } else {
                size.operations += self.operations_of(at, keyword);
                is_composite |= token.text == "array";
            }
            if size.operations > MAX_OPERATIONS {
                return Err(token.diagnostic(match keyword {
                    "fn" => format!(
                        "`{name}` is too large from here on: with its calls expanded, a function can have at most \
                         {MAX_OPERATIONS} operations\nnote: a loop is compiled once, but each call is a copy"
                    ),
                    _ => {
                        format!("`{name}` is too large from here on: it has more than {MAX_OPERATIONS} members in all")
                    }
                }));
            }
        }
        // A constant that is not an array or a struct is folded into a few numbers, so it costs nothing.
        let operations = if keyword == "const" && !is_composite { 0 } else { size.operations };
        let size = Size { operations, depth: size.depth + 1 };
        self.declarations[number].size = Some(size);
        Ok(size)
    }

    /// Returns the number of operations that the token at `at` counts as, in a declaration that starts with
    /// `in_keyword`.
    fn operations_of(&self, at: usize, in_keyword: &str) -> u32 {
        let text = self.tokens[at].text;
        let is_call = text_at(self.tokens, at + 1) == "(";
        match text {
            "if" | "for" | "while" | "loop" | "case" => BRANCH_OPERATIONS,
            ":" => (in_keyword == "struct").into(),
            _ if is_operator(text) => 1,
            // Only a call counts, because a variable may have the same name as one of our functions.
            _ if !is_call => 0,
            _ => self.helpers.iter().find(|(name, _)| *name == text).map_or(0, |(_, operations)| *operations),
        }
    }
}
