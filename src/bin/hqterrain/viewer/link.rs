//! Parses and writes links to the viewer in a browser. A link has the flags of `view` in its query, and the source of
//! an error shader and of a material in its fragment.
//!
//! A fragment is never sent to the server, so servers' limits on the length of a URL do not apply to it. Nothing in a
//! link is trusted: it goes through the same parsers and checks as a command line and a shader's file.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use clap::{CommandFactory, Parser};
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use hqterrain::ErrorShader;
use hqterrain::program::MAX_SHADER_BYTES;

use super::Arguments;
use super::launch::{Launch, LinkedShader, ShaderKind};
use crate::common::naming::{ALLOW_LARGE, Naming};
use crate::common::{CliResult, Failure, short_name};

/// The limit for decompressing a shader. It is one byte more than a shader may have, so that a longer shader is
/// detected without being decompressed in full.
const MAX_UNPACKED_BYTES: u64 = MAX_SHADER_BYTES as u64 + 1;
/// The flags that make no sense in a web page.
const DESKTOP_FLAGS: [&str; 4] = ["save-to", "adapter", "no-cache", "help"];
/// The flags that set up the page rather than the view.
const PAGE_FLAGS: [&str; 3] = ["size", "log", "gpu-memory"];

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Query {
    #[command(flatten)]
    view: Arguments,
}

pub struct Link {
    arguments: Arguments,
    /// The shaders that the link contains or names. If a shader has a URL, the caller must read its text before
    /// launching.
    pub shaders: Vec<LinkedShader>,
    method_max_error: Option<f32>,
    page_words: Vec<String>,
    /// The names of the query parameters that the viewer does not know. Other sites often add their own to a link.
    ignored: Vec<String>,
}

impl Link {
    /// Parses a link's query and fragment. `resolve` turns the name of a terrain, a raster or a shader's file into a
    /// path or a URL.
    pub fn parse(query: &str, fragment: &str, resolve: impl Fn(&str) -> CliResult<PathBuf>) -> CliResult<Self> {
        let (mut words, mut terrain, mut ignored) = (Vec::new(), Vec::new(), Vec::new());
        let (mut texture, mut shader_url, mut material_url, flags) = (None, None, None, Query::command());
        let mut importance = None;
        for (name, value) in form_urlencoded::parse(query.trim_start_matches('?').as_bytes()) {
            let is_named = |flag: &&clap::Arg| {
                flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default()).any(|long| long == name)
            };
            let flag = flags.get_arguments().find(is_named).filter(|_| !DESKTOP_FLAGS.contains(&&*name));
            match (&*name, flag) {
                ("terrain" | "texture" | "error-shader" | "material" | "importance", _) if value.is_empty() => {}
                ("terrain", _) => terrain.push(resolve(&value)?),
                ("texture", _) => texture = Some(resolve(&value)?),
                ("importance", _) => importance = Some(resolve(&value)?),
                ("material", _) => material_url = Some(resolve(&value)?),
                ("error-shader", _) if value.contains(['.', '/']) => shader_url = Some(resolve(&value)?),
                ("overlay" | "data" | "ramp" | "path" | "follow", _) if value.is_empty() => {}
                ("ramp" | "path", _) if !value.contains(['.', '/']) => words.push(format!("--{name}={value}")),
                ("overlay" | "data" | "ramp" | "path" | "follow", _) => {
                    words.push(format!("--{name}={}", resolve(&value)?.display()));
                }
                // A query reads a plus sign as a space, which would turn a height above the ground into another height.
                ("eye-lonlat" | "target-lonlat", _)
                    if let Some((place, height)) = value.rsplit_once(", ")
                        && place.contains(',')
                        && !place.contains(' ') =>
                {
                    words.push(format!("--{name}={place},+{height}"));
                }
                (_, None) => ignored.push(name.into_owned()),
                (_, Some(flag)) if flag.get_action().takes_values() => words.push(format!("--{name}={value}")),
                _ => words.extend(parse_switch(&name, &value)?.then(|| format!("--{name}"))),
            }
        }
        let page_words = words.iter().filter(|word| PAGE_FLAGS.iter().any(|flag| is_flag(word, flag)));
        let page_words = page_words.flat_map(|word| word.splitn(2, '=')).map(str::to_owned).collect();
        let method_max_error = take_method_max_error(&mut words)?;
        let mut arguments = parse_words(words)?;
        (arguments.look.texture, arguments.detail.importance) = (texture, importance);
        if !terrain.is_empty() {
            arguments.source.terrain = terrain;
        }
        let urls = ShaderKind::ALL.into_iter().zip([shader_url, material_url]);
        let shaders = urls.filter_map(|(kind, url)| linked_shader(kind, url, fragment).transpose());
        Ok(Self { arguments, shaders: shaders.collect::<CliResult<_>>()?, method_max_error, page_words, ignored })
    }

    /// Converts the link to launch options. A shader that does not compile is not a failure: the viewer starts without
    /// it, and shows it in the editor.
    pub fn into_launch(self) -> CliResult<Launch> {
        let Self { mut arguments, mut shaders, method_max_error, page_words, ignored } = self;
        if let Some(own) = shaders.iter_mut().find(|shader| shader.kind == ShaderKind::ErrorShader) {
            let detail = &mut arguments.detail;
            own.parameters = detail.parameter_values()?;
            detail.parameters.clear();
            // An edited built-in shader keeps the built-in shader's name, which determines the unit of its tolerance.
            if detail.error_shader.is_some() || detail.max_error.is_some() {
                own.name = detail.shader()?.name().to_owned();
            }
            if let Ok(mut shader) = ErrorShader::new(&own.name, &own.text) {
                own.parameters.iter().try_for_each(|(name, value)| shader.set_parameter(name, *value))?;
            }
        }
        let mut launch = arguments.into_launch()?;
        if !ignored.is_empty() {
            let names: String = ignored.join(", ").chars().take(200).collect();
            launch.warnings.push(format!("The link has parameters that the viewer does not know: {names}"));
        }
        // `--allow-large` is turned off, because a link from a stranger must not be able to start hours of work.
        if std::mem::take(&mut launch.source.allow_large) {
            let warning = format!("A link cannot set {}, so that is off.", Naming::Panel.name_of(ALLOW_LARGE));
            launch.warnings.push(Naming::Panel.with_section_hint(warning));
        }
        let is_maximized = !page_words.iter().any(|word| word == "--size");
        let folder = PathBuf::new();
        Ok(Launch { is_maximized, folder, linked_shaders: shaders, method_max_error, page_words, ..launch })
    }
}

/// Returns whether `word` is `--FLAG` or `--FLAG=VALUE`.
fn is_flag(word: &str, flag: &str) -> bool {
    word.trim_start_matches('-').split('=').next() == Some(flag)
}

fn parse_words(words: Vec<String>) -> CliResult<Arguments> {
    Ok(Query::try_parse_from(words).map_err(|error| describe(&error))?.view)
}

/// Removes `--max-error` from the words and returns its value, if the link also has `method` and `tolerance`. The value
/// then applies only to the CPU method. Left among the words, it would also set the error shader and the tolerance of
/// the mesh that the GPU selects.
fn take_method_max_error(words: &mut Vec<String>) -> CliResult<Option<f32>> {
    if !["method", "tolerance"].iter().all(|flag| words.iter().any(|word| is_flag(word, flag))) {
        return Ok(None);
    }
    let detail = parse_words(words.extract_if(.., |word| is_flag(word, "max-error")).collect())?.detail;
    detail.settings()?;
    Ok(detail.max_error)
}

/// Returns the link's shader of one kind, if it has one. A source in the fragment takes precedence over a `url` from
/// the query.
fn linked_shader(kind: ShaderKind, url: Option<PathBuf>, fragment: &str) -> CliResult<Option<LinkedShader>> {
    let mut in_fragment = form_urlencoded::parse(fragment.trim_start_matches('#').as_bytes());
    let (text, url) = match (in_fragment.find(|(name, _)| name == kind.noun()), url) {
        (Some((_, packed)), _) => (unpack(kind, &packed)?, None),
        (None, None) => return Ok(None),
        (None, url) => (String::new(), url),
    };
    let file_name = url.as_deref().map(short_name).filter(|name| name.ends_with(".wgsl"));
    let name = file_name.unwrap_or_else(|| format!("{}.wgsl", kind.noun()));
    Ok(Some(LinkedShader { kind, name, text, url, parameters: Vec::new() }))
}

fn parse_switch(name: &str, value: &str) -> CliResult<bool> {
    match &*value.to_ascii_lowercase() {
        "" | "1" | "true" | "on" | "yes" => Ok(true),
        "0" | "false" | "off" | "no" => Ok(false),
        _ => Err(Failure::Usage(format!("The link is wrong: `{name}` is a switch, so give it no value, or 1 or 0"))),
    }
}

/// Converts clap's error to a message about the link, without the advice that is meant for a terminal.
fn describe(error: &clap::Error) -> Failure {
    let message = error.to_string();
    let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    Failure::Usage(format!("The link is wrong: {}", cause.replace("'--", "'").replace(" --", " ")))
}

/// Returns whether a path is an http(s) URL.
pub fn is_url(file: &Path) -> bool {
    let name = file.to_string_lossy().to_ascii_lowercase();
    name.starts_with("http://") || name.starts_with("https://")
}

/// Returns whether a file exists only on this machine, so that a link cannot name it. URLs and built-in terrains are
/// not local.
pub fn is_local(file: &Path) -> bool {
    let name = file.to_string_lossy();
    name != "sample" && !name.starts_with("synthetic:") && !is_url(file)
}

/// Returns the part of a link from its `?` on. The command-line `words` become the query, and the shader texts in
/// `sources` become the fragment.
pub fn query_of(words: &[String], sources: &[(ShaderKind, &str)]) -> String {
    // Commas, colons and slashes are allowed in a query, and are left unescaped to keep it readable.
    let escape = |value: &str| {
        let escaped: String = form_urlencoded::byte_serialize(value.as_bytes()).collect();
        escaped.replace("%2C", ",").replace("%3A", ":").replace("%2F", "/")
    };
    let mut query = String::new();
    for word in words {
        match word.strip_prefix("--") {
            Some(name) => query.extend([if query.is_empty() { "?" } else { "&" }, name]),
            None => query.extend(["=", &escape(word)]),
        }
    }
    for (at, (kind, source)) in sources.iter().enumerate() {
        query.extend([if at == 0 { "#" } else { "&" }, kind.noun(), "=", &pack(source)]);
    }
    query
}

/// Compresses a shader's source with zlib and encodes it as base64url. The checksum of zlib reveals a truncated link.
fn pack(source: &str) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::best());
    let packed = encoder.write_all(source.as_bytes()).and_then(|()| encoder.finish());
    URL_SAFE_NO_PAD.encode(packed.expect("writing to memory does not fail"))
}

fn unpack(kind: ShaderKind, packed: &str) -> CliResult<String> {
    let unpacked = URL_SAFE_NO_PAD.decode(packed.trim_end_matches('=')).ok().and_then(|packed| {
        let mut source = Vec::new();
        ZlibDecoder::new(&packed[..]).take(MAX_UNPACKED_BYTES).read_to_end(&mut source).ok().map(|_| source)
    });
    let noun = kind.noun();
    match unpacked.filter(|source| !source.is_empty()) {
        Some(source) if source.len() as u64 == MAX_UNPACKED_BYTES => {
            let limit = MAX_SHADER_BYTES >> 20;
            Err(Failure::Usage(format!("The link's {noun} is too long: it can be at most {limit} MiB")))
        }
        Some(source) => Ok(String::from_utf8_lossy(&source).into_owned()),
        None => Err(Failure::Usage(format!("The link's {noun} is damaged or cut short. Copy the whole link again"))),
    }
}

#[cfg(test)]
mod tests {
    use hqterrain::Coloring;

    use super::*;

    const SHADER: &str = "// <b>Höhe</b> & more\n@range(0, 9) override gain: f32 = 1;\n\
                          fn node_error(node: Node, view: View) -> f32 { return gain * node.error; }\n";

    fn open(link: &str) -> CliResult<Launch> {
        let (query, fragment) = link.split_once('#').unwrap_or((link, ""));
        Link::parse(query, fragment, |name| Ok(name.into()))?.into_launch()
    }

    #[track_caller]
    fn assert_refused(link: &str, cause: &str) {
        let message = open(link).err().expect(link).to_string();
        assert!(message.contains(cause) && !message.contains("Usage"), "{message}");
    }

    #[test]
    fn a_link_gives_back_its_flags_and_its_shader() {
        let url = "https://example.org/a b.hqt?key=1&b=%2C+#c";
        let words = ["--terrain", url, "--eye", "-1,2,3e2", "--wireframe", "--param", "gain=2", "--nodata", "none"];
        let sources = [(ShaderKind::ErrorShader, SHADER), (ShaderKind::Material, "// A & b=c")];
        let launch = open(&query_of(&words.map(String::from), &sources)).unwrap();
        assert_eq!(launch.source.terrain, [PathBuf::from(url)]);
        assert_eq!(launch.source.flags(), ["--nodata", "none"]);
        assert_eq!((launch.viewpoint.eye, launch.settings.look.wireframe), (Some([-1.0, 2.0, 300.0]), true));
        assert_eq!(launch.linked_shaders.iter().map(|it| (it.kind, &*it.text)).collect::<Vec<_>>(), sources);
        assert_eq!(launch.linked_shaders[0].parameters, [("gain".into(), 2.0)]);
        assert!(launch.warnings.is_empty() && launch.is_maximized);
    }

    #[test]
    fn every_flag_of_view_is_a_parameter_or_is_named_as_ignored() {
        let launch = open("?colour=slope&curve=1&no-sky=false&tolerance=9&tolerance=3&size=64x48&log&&").unwrap();
        let look = &launch.settings.look;
        assert_eq!((look.coloring, look.curve, look.sky), (Coloring::Slope, true, true));
        assert_eq!(launch.detail.tolerance, Some(3.0));
        assert!(launch.logs_frames && !launch.is_maximized && launch.source.terrain == [PathBuf::from("sample")]);

        let launch = open("?utm_source=mail&save-to=/etc&help").unwrap();
        assert!(launch.warnings[0].ends_with(": utm_source, save-to, help") && launch.folder.as_os_str().is_empty());
    }

    #[test]
    fn a_link_chooses_a_textures_bands_but_cannot_allow_a_large_grid() {
        let launch = open("?texture=a.tif&bands=4,3,2&allow-large").unwrap();
        assert_eq!((launch.source.bands, launch.source.allow_large), (Some([4, 3, 2]), false));
        assert!(launch.warnings[0].contains(ALLOW_LARGE.label));
        assert_refused("?bands=0,1,2", "three band numbers");
    }

    #[test]
    fn a_wrong_value_is_refused_by_name() {
        assert_refused("?eye=1,2", "'eye <X,Y,Z>'");
        assert_refused("?tolerance=-1", "tolerance");
        assert_refused("?wireframe=maybe", "`wireframe` is a switch");
        assert_refused("?error-shader=nothing", "no error shader is called `nothing`");
        assert_refused("?param=gain%3D2", "has no parameter `gain`");
        assert_refused(&format!("?param=gain%3D10#shader={}", pack(SHADER)), "from 0 to 9");
        assert_refused("?method=rqt&tolerance=2&max-error=much", "a number of metres");
    }

    #[test]
    fn a_links_shader_has_the_limits_of_any_other() {
        let packed = pack(SHADER);
        for length in 0..packed.len() {
            assert_refused(&format!("#shader={}", &packed[..length]), "shader is damaged or cut short");
            assert_refused(&format!("#shader={packed}&material={}", &packed[..length]), "material is damaged");
        }
        assert_refused(&format!("#shader={}", pack(&" ".repeat(64 << 20))), "at most 1 MiB");

        let with_binding = format!("@group(0) @binding(0) var<storage> secret: f32;\n{SHADER}");
        let launch = open(&format!("?param=gain%3D2#shader={}", pack(&with_binding))).unwrap();
        assert_eq!((launch.shader, &launch.linked_shaders[0].text), (ErrorShader::default(), &with_binding));
    }

    #[test]
    fn an_edit_of_a_built_in_shader_keeps_its_name_and_so_its_unit() {
        let launch = open(&format!("?error-shader=vertical#shader={}", pack(SHADER))).unwrap();
        assert_eq!((&*launch.linked_shaders[0].name, &*launch.linked_shaders[0].text), ("vertical", SHADER));
    }

    #[test]
    fn a_stored_link_opens() {
        let launch = open(include_str!("../../../../tests/data/link-1.txt").trim()).unwrap();
        assert_eq!(launch.source.terrain, [PathBuf::from("https://example.org/canyon.hqt")]);
        assert_eq!((launch.viewpoint.eye, launch.detail.tolerance), (Some([100.0, -200.5, 3000.0]), Some(2.0)));
        let [shader] = &launch.linked_shaders[..] else { panic!("the link has one shader") };
        assert_eq!((shader.kind, &*shader.text), (ShaderKind::ErrorShader, SHADER));
        assert_eq!(shader.parameters, [("gain".into(), 2.0)]);
    }
}
