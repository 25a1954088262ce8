//! Links to the viewer in a browser: `view`'s flags as a query, and an error shader's source in the fragment.
//!
//! A fragment is never sent to the server, and so has no server's limit on its length. Nothing in a link is trusted: it
//! goes through the same parsers and checks as a command line and a shader's file.

use std::io::{Read, Write};
use std::path::PathBuf;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use clap::{CommandFactory, Parser};
use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;
use hqterrain::ErrorShader;
use hqterrain::bench::viewer_support::MAX_SHADER_BYTES;

use super::Arguments;
use super::launch::Launch;
use crate::common::{CliResult, Failure, short_name};

/// One byte more than an error shader may have, so that a longer one is refused without being unpacked.
const MAX_UNPACKED_BYTES: u64 = MAX_SHADER_BYTES as u64 + 1;
/// The flags that make no sense in a page.
const DESKTOP_FLAGS: [&str; 4] = ["save-to", "adapter", "no-cache", "help"];
/// The name of a link's shader, unless it is a file or an edit of a built-in one.
const SHADER_NAME: &str = "shader.wgsl";

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Query {
    #[command(flatten)]
    view: Arguments,
}

pub struct Link {
    arguments: Arguments,
    /// The URL of an error shader's file. Its text is to become `shader_source`.
    pub shader_url: Option<PathBuf>,
    pub shader_source: Option<String>,
    has_size: bool,
    /// The parameters that mean nothing here. Other sites add some of their own to a link.
    ignored: Vec<String>,
}

impl Link {
    /// `resolve` turns the name of a terrain, a texture or a shader's file into a path or a URL.
    pub fn parse(query: &str, fragment: &str, resolve: impl Fn(&str) -> CliResult<PathBuf>) -> CliResult<Self> {
        let (mut words, mut terrain, mut ignored) = (Vec::new(), Vec::new(), Vec::new());
        let (mut texture, mut shader_url, flags) = (None, None, Query::command());
        for (name, value) in form_urlencoded::parse(query.trim_start_matches('?').as_bytes()) {
            let is_named = |flag: &&clap::Arg| {
                flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default()).any(|long| long == name)
            };
            let flag = flags.get_arguments().find(is_named).filter(|_| !DESKTOP_FLAGS.contains(&&*name));
            match (&*name, flag) {
                ("terrain" | "texture" | "error-shader", _) if value.is_empty() => {}
                ("terrain", _) => terrain.push(resolve(&value)?),
                ("texture", _) => texture = Some(resolve(&value)?),
                ("error-shader", _) if value.contains(['.', '/']) => shader_url = Some(resolve(&value)?),
                (_, None) => ignored.push(name.into_owned()),
                (_, Some(flag)) if flag.get_action().takes_values() => words.push(format!("--{name}={value}")),
                _ => words.extend(parse_switch(&name, &value)?.then(|| format!("--{name}"))),
            }
        }
        let has_size = words.iter().any(|word| word.starts_with("--size="));
        let mut arguments = Query::try_parse_from(words).map_err(|error| describe(&error))?.view;
        arguments.look.texture = texture;
        if !terrain.is_empty() {
            arguments.source.terrain = terrain;
        }
        let mut in_fragment = form_urlencoded::parse(fragment.trim_start_matches('#').as_bytes());
        let shader_source = in_fragment.find(|(name, _)| name == "shader").map(|(_, it)| unpack(&it)).transpose()?;
        let shader_url = shader_url.filter(|_| shader_source.is_none());
        Ok(Self { arguments, shader_url, shader_source, has_size, ignored })
    }

    /// A shader that does not compile is no failure. The viewer starts without it, and shows it in the editor.
    pub fn into_launch(self) -> CliResult<Launch> {
        let Self { mut arguments, shader_url, shader_source, has_size, ignored } = self;
        let own_name = shader_url.as_deref().map(short_name).filter(|name| name.ends_with(".wgsl"));
        let is_edit = arguments.detail.error_shader.is_some() || arguments.detail.max_error.is_some();
        // They belong to the link's own shader, if it has one.
        let parameters = std::mem::take(&mut arguments.detail.parameters);
        let mut launch = arguments.into_launch()?;
        if let Some(source) = shader_source {
            match ErrorShader::new(
                if is_edit { launch.shader.name() } else { own_name.as_deref().unwrap_or(SHADER_NAME) },
                &source,
            ) {
                Ok(shader) => launch.shader = shader,
                Err(_) => launch.broken_shader = Some(source),
            }
        }
        if launch.broken_shader.is_none() {
            parameters.iter().try_for_each(|(name, value)| launch.shader.set_parameter(name, *value))?;
        }
        if !ignored.is_empty() {
            let names: String = ignored.join(", ").chars().take(200).collect();
            launch.warnings.push(format!("The link has parameters that the viewer does not know: {names}"));
        }
        Ok(Launch { is_maximized: !has_size, folder: PathBuf::new(), ..launch })
    }
}

fn parse_switch(name: &str, value: &str) -> CliResult<bool> {
    match &*value.to_ascii_lowercase() {
        "" | "1" | "true" | "on" | "yes" => Ok(true),
        "0" | "false" | "off" | "no" => Ok(false),
        _ => Err(Failure::Usage(format!("The link is wrong: `{name}` is a switch, so give it no value, or 1 or 0"))),
    }
}

/// clap's message, without its advice for a terminal.
fn describe(error: &clap::Error) -> Failure {
    let message = error.to_string();
    let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    Failure::Usage(format!("The link is wrong: {}", cause.replace("'--", "'").replace(" --", " ")))
}

/// The query of a link, from its `?` on, for the words of a command line. It has the shader's source, if one is given.
pub fn query_of(words: &[String], shader_source: Option<&str>) -> String {
    // Commas, colons and slashes may stand in a query, and keep it readable.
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
    query + &shader_source.map(|source| format!("#shader={}", pack(source))).unwrap_or_default()
}

/// zlib, whose checksum tells a link that was cut short, and then base64url.
fn pack(source: &str) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::best());
    let packed = encoder.write_all(source.as_bytes()).and_then(|()| encoder.finish());
    URL_SAFE_NO_PAD.encode(packed.expect("writing to memory does not fail"))
}

fn unpack(packed: &str) -> CliResult<String> {
    let unpacked = URL_SAFE_NO_PAD.decode(packed.trim_end_matches('=')).ok().and_then(|packed| {
        let mut source = Vec::new();
        ZlibDecoder::new(&packed[..]).take(MAX_UNPACKED_BYTES).read_to_end(&mut source).ok().map(|_| source)
    });
    match unpacked.filter(|source| !source.is_empty()) {
        Some(source) if source.len() as u64 == MAX_UNPACKED_BYTES => {
            let limit = MAX_SHADER_BYTES >> 20;
            Err(Failure::Usage(format!("The link's shader is too long: an error shader can be at most {limit} MiB")))
        }
        Some(source) => Ok(String::from_utf8_lossy(&source).into_owned()),
        None => Err(Failure::Usage("The link's shader is damaged or cut short. Copy the whole link again".into())),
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
        let launch = open(&query_of(&words.map(String::from), Some(SHADER))).unwrap();
        assert_eq!(launch.source.terrain, [PathBuf::from(url)]);
        assert_eq!(launch.source.flags(), ["--nodata", "none"]);
        assert_eq!((launch.viewpoint.eye, launch.settings.look.wireframe), (Some([-1.0, 2.0, 300.0]), true));
        assert_eq!((launch.shader.source(), launch.shader.parameters()[0].value), (SHADER, 2.0));
        assert!(launch.warnings.is_empty() && launch.is_maximized);
    }

    #[test]
    fn every_flag_of_view_is_a_parameter_or_is_named_as_ignored() {
        let launch = open("?colour=slope&curve=1&no-sky=false&tolerance=9&tolerance=3&size=64x48&log&&").unwrap();
        let look = &launch.settings.look;
        assert_eq!((look.coloring, look.curve, look.sky, launch.tolerance), (Coloring::Slope, true, true, Some(3.0)));
        assert!(launch.logs_frames && !launch.is_maximized && launch.source.terrain == [PathBuf::from("sample")]);

        let launch = open("?utm_source=mail&save-to=/etc&help").unwrap();
        assert!(launch.warnings[0].ends_with(": utm_source, save-to, help") && launch.folder.as_os_str().is_empty());
    }

    #[test]
    fn a_wrong_value_is_refused_by_name() {
        assert_refused("?eye=1,2", "'eye <X,Y,Z>'");
        assert_refused("?tolerance=-1", "tolerance");
        assert_refused("?wireframe=maybe", "`wireframe` is a switch");
        assert_refused("?error-shader=nothing", "no error shader is called `nothing`");
        assert_refused("?param=gain%3D2", "has no parameter `gain`");
    }

    #[test]
    fn a_links_shader_has_the_limits_of_any_other() {
        let packed = pack(SHADER);
        for length in 0..packed.len() {
            assert_refused(&format!("#shader={}", &packed[..length]), "cut short");
        }
        assert_refused(&format!("#shader={}", pack(&" ".repeat(64 << 20))), "at most 1 MiB");

        let with_binding = format!("@group(0) @binding(0) var<storage> secret: f32;\n{SHADER}");
        let launch = open(&format!("?param=gain%3D2#shader={}", pack(&with_binding))).unwrap();
        assert_eq!((launch.shader, launch.broken_shader), (ErrorShader::default(), Some(with_binding)));
    }

    #[test]
    fn an_edit_of_a_built_in_shader_keeps_its_name_and_so_its_unit() {
        let launch = open(&format!("?error-shader=vertical#shader={}", pack(SHADER))).unwrap();
        assert_eq!((launch.shader.name(), launch.shader.source()), ("vertical", SHADER));
    }

    #[test]
    fn a_stored_link_opens() {
        let launch = open(include_str!("../../../../tests/data/link-1.txt").trim()).unwrap();
        assert_eq!(launch.source.terrain, [PathBuf::from("https://example.org/canyon.hqt")]);
        assert_eq!((launch.viewpoint.eye, launch.tolerance), (Some([100.0, -200.5, 3000.0]), Some(2.0)));
        assert_eq!((launch.shader.source(), launch.shader.parameters()[0].value), (SHADER, 2.0));
    }
}
