//! Defines [`ErrorShader`], a user's error function that has been checked and is ready to compile, and lists the
//! built-in ones.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use super::locate::locate;
use super::text_file::read_text_bytes;
use super::tokens::tokens;
use super::{Parameter, ShaderInputs, check, rewrite};
use crate::{Error, Result};

/// The maximum length of an error shader's source, in bytes.
pub const MAX_SOURCE_BYTES: usize = 1 << 20;

macro_rules! built_in {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../shaders/error/", $name, ".wgsl")))),*] };
}
const BUILT_IN: &[(&str, &str)] = built_in![
    "screen",
    "isotropic",
    "vertical",
    "distance",
    "foveated",
    "silhouette",
    "region",
    "shoreline",
    "importance",
    "lens"
];

/// A validated WGSL error function, with the current values of its parameters.
///
/// An error shader decides where the mesh has detail. Its function `node_error` returns a number for each vertex, and
/// vertices whose number exceeds the tolerance are included in the mesh.
///
/// ```
/// let source = "
///     @range(1, 10) override strictness: f32 = 2;
///     fn node_error(node: Node, view: View) -> f32 {
///         return strictness * screen_error(node, view);
///     }";
/// let mut shader = hqterrain::ErrorShader::new("strict", source)?;
/// shader.set_parameter("strictness", 4.0)?;
/// # Ok::<(), hqterrain::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorShader {
    name: Arc<str>,
    source: Arc<str>,
    code: Arc<str>,
    parameters: Vec<Parameter>,
    inputs: ShaderInputs,
}

pub(super) fn check_length(name: &str, source: &str) -> Result<()> {
    if source.len() > MAX_SOURCE_BYTES {
        return Err(Error::Shader(format!("{name}: a shader can be at most {} MiB", MAX_SOURCE_BYTES >> 20)));
    }
    Ok(())
}

/// Reads the source of an error shader from a UTF-8 or UTF-16 file, without validating it.
///
/// Fails if the file is not text or is too long. Reading stops just after the size that the longest allowed source
/// would have in UTF-16.
pub fn read_source(path: &Path) -> Result<String> {
    let bytes = read_text_bytes(path, 2 * MAX_SOURCE_BYTES as u64 + 4)?;
    let text = crate::dem::decode_text(&bytes);
    if text.lines().next().is_some_and(|line| line.contains('\0')) {
        return Err(Error::format(path, "this is not text, so it is no shader"));
    }
    check_length(&path.display().to_string(), &text)?;
    Ok(text)
}

impl Default for ErrorShader {
    /// Returns the built-in error shader `screen`.
    fn default() -> Self {
        static SCREEN: LazyLock<ErrorShader> =
            LazyLock::new(|| ErrorShader::built_in("screen").expect("it is built in"));
        SCREEN.clone()
    }
}

impl ErrorShader {
    /// Creates an error shader from WGSL source, and validates it. Error messages refer to the shader by `name`, and
    /// give the line and column.
    pub fn new(name: &str, source: &str) -> Result<Self> {
        check_length(name, source)?;
        let source = rewrite::normalize_text(source);
        let checked = rewrite::rewrite(&source).and_then(|rewritten| {
            let inputs = check::check(&rewritten, ShaderInputs::named_in(&tokens(&source)?))?;
            Ok((rewritten, inputs))
        });
        let (rewritten, inputs) = checked.map_err(|diagnostic| Error::Shader(diagnostic.render(name, &source)))?;
        Ok(Self {
            name: name.into(),
            code: rewritten.code.into(),
            parameters: rewritten.parameters,
            source: source.into(),
            inputs,
        })
    }

    /// Reads an error shader from a UTF-8 or UTF-16 file, and validates it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(&path.as_ref().display().to_string(), &read_source(path.as_ref())?)
    }

    /// Returns the built-in error shader with this name. [`built_in_names`](Self::built_in_names) lists the names.
    pub fn built_in(name: &str) -> Result<Self> {
        match BUILT_IN.iter().find(|(known, _)| *known == name) {
            Some((name, source)) => Self::new(name, source),
            None => {
                let known = Self::built_in_names().collect::<Vec<_>>().join(", ");
                Err(Error::Invalid(format!("no error shader is called `{name}`; the built-in ones are {known}")))
            }
        }
    }

    /// Returns the names of the built-in error shaders.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// Returns the shader's name, which is the file's path for a shader that was read from a file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the shader's WGSL source.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Returns the shader's parameters, in the order of their declarations.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Returns which optional inputs the shader reads. A host that draws only on demand must prepare a new frame when
    /// one of those inputs changes.
    pub fn inputs(&self) -> ShaderInputs {
        self.inputs
    }

    /// Sets the value of a parameter. Fails if the shader has no parameter of that name, or the value is outside the
    /// parameter's range.
    pub fn set_parameter(&mut self, name: &str, value: f32) -> Result<()> {
        let Some(at) = self.parameters.iter().position(|parameter| parameter.name == name) else {
            let known: Vec<_> = self.parameters.iter().map(|parameter| &*parameter.name).collect();
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            return Err(Error::Invalid(format!("{} has no parameter `{name}`; it has {known}", self.name)));
        };
        let Parameter { min, max, .. } = self.parameters[at];
        if !(min..=max).contains(&value) {
            return Err(Error::out_of_range(format!("the parameter `{name}` must be from {min} to {max}"), value));
        }
        self.parameters[at].value = value;
        Ok(())
    }

    /// Converts a `message` from the device's compiler into an error that points into the user's source. This is needed
    /// because a browser's compiler rejects some code that naga accepts.
    ///
    /// `module` is the compiled text, which ends with this shader's [`code`](Self::code). Returns `None` unless the
    /// message has a position in that code, in the form `:LINE:COLUMN error: `.
    pub(crate) fn locate(&self, module: &str, message: &str) -> Option<Error> {
        let diagnostic = locate(&rewrite::rewrite(&self.source).ok()?, module, message)?;
        Some(Error::Shader(diagnostic.render(&self.name, &self.source)))
    }

    /// Returns the rewritten WGSL, which is ready to be appended to our selection shader.
    pub(crate) fn code(&self) -> &str {
        &self.code
    }

    /// Returns whether this shader has the source of the built-in `screen`, whatever its name.
    pub(crate) fn is_screen(&self) -> bool {
        self.source() == include_str!("../../shaders/error/screen.wgsl")
    }
}
