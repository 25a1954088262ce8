//! Finds out which of the optional inputs an error shader reads, so that it pays for no others.
//!
//! A shader may build a `Node` or a `View` from a list of values, or keep an array of them that just fits the limit on
//! a value's size. More members would break such a shader. So the structs get their optional members only if the shader
//! does not compile without them.

use super::Flag;
use super::rewrite::declarations;
use super::tokens::Token;

/// How many of an error shader's loop iterations a call of `height_at` takes, and how many one of `importance` does.
pub(crate) const HEIGHT_AT_ITERATIONS: u32 = 2;
pub(crate) const IMPORTANCE_ITERATIONS: u32 = 6;

/// The optional inputs that an error shader reads. `shaders/lod/error_inputs.wgsl` provides them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShaderInputs {
    /// Whether it reads `view.time`.
    pub time: bool,
    /// Whether it reads `view.cursor`.
    pub cursor: bool,
    /// Whether it reads `view.sun`.
    pub sun: bool,
    /// Whether it calls `importance`.
    pub importance: bool,
    /// Whether it reads any optional member of `Node` or `View`.
    pub(super) members: bool,
    /// Whether it calls any optional function.
    functions: bool,
}

impl ShaderInputs {
    /// The inputs that the tokens name. The members may turn out to belong to the shader's own structs.
    pub(super) fn named_in(tokens: &[Token<'_>]) -> Self {
        let has_pair = |pair: [&str; 2]| tokens.windows(2).any(|tokens| [tokens[0].text, tokens[1].text] == pair);
        let declared = declarations(tokens);
        let calls = |name: &str| has_pair([name, "("]) && declared.iter().all(|token| token.text != name);
        let reads = |name: &str| has_pair([".", name]);
        Self {
            time: reads("time"),
            cursor: reads("cursor"),
            sun: reads("sun"),
            importance: calls("importance"),
            members: ["normal", "extent", "sun", "cursor", "time"].into_iter().any(reads),
            functions: ["height_at", "to_screen", "importance"].into_iter().any(calls),
        }
    }

    /// The same inputs without the optional members.
    pub(super) fn without_members(self) -> Self {
        Self { importance: self.importance, functions: self.functions, ..Self::default() }
    }

    /// Whether the shader reads any optional input.
    pub(crate) fn any(self) -> bool {
        self.members || self.functions
    }

    /// The flags of `shaders/lod/priority.wgsl`.
    pub(crate) fn flags(self) -> [Flag; 2] {
        [("EXTRA_INPUTS", self.any()), ("EXTRA_MEMBERS", self.members)]
    }
}
