//! Determines which optional inputs an error shader reads, so that the others need not be computed.
//!
//! `Node` and `View` get their optional members only if the shader does not compile without them. Extra members would
//! break a shader that constructs one of these structs from a list of values, or whose array of such structs only just
//! fits the limit on a value's size.

use super::Flag;
use super::rewrite::declarations;
use super::tokens::Token;

/// The number of iterations that one call of `height_at` deducts from an error shader's loop limit.
pub(crate) const HEIGHT_AT_ITERATIONS: u32 = 2;
/// The number of iterations that one call of `importance` deducts from an error shader's loop limit.
pub(crate) const IMPORTANCE_ITERATIONS: u32 = 6;

/// The optional inputs that an error shader reads. [`ErrorShader::inputs`](crate::ErrorShader::inputs) returns them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShaderInputs {
    /// Whether the shader reads `view.time`.
    pub time: bool,
    /// Whether the shader reads `view.cursor`.
    pub cursor: bool,
    /// Whether the shader reads `view.sun`.
    pub sun: bool,
    /// Whether the shader calls `importance`.
    pub importance: bool,
    /// Whether the shader reads any optional member of `Node` or `View`.
    pub(super) members: bool,
    /// Whether the shader calls any of the optional functions in `shaders/lod/error_inputs.wgsl`.
    functions: bool,
}

impl ShaderInputs {
    /// Returns the inputs whose names appear in the tokens. This may report too many, because a member of the shader's
    /// own struct can have the name of an input.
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

    /// Returns these inputs without the optional members of `Node` and `View`, so that only the functions remain.
    pub(super) fn without_members(self) -> Self {
        Self { importance: self.importance, functions: self.functions, ..Self::default() }
    }

    /// Returns whether the shader reads any optional input.
    pub(crate) fn any(self) -> bool {
        self.members || self.functions
    }

    /// Returns the flags that enable these inputs in `shaders/lod/priority.wgsl` and the files that it imports.
    pub(crate) fn flags(self) -> [Flag; 2] {
        [("EXTRA_INPUTS", self.any()), ("EXTRA_MEMBERS", self.members)]
    }
}
