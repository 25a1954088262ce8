//! The viewer's arguments, which come from the command line or from a link, and the checked options that it starts
//! with.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hqterrain::{ErrorShader, Material, Method, Settings};

use crate::common::camera::{FrozenCamera, MapArguments, Viewpoint};
use crate::common::detail::Detail;
use crate::common::device::Device;
use crate::common::flight::{FlightArguments, NamedPath};
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{CliResult, IS_WEB};

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(false).default_value("sample")))]
#[command(mut_arg("size", |size| size.help("The window's size, in points")))]
pub struct Arguments {
    /// Show this CPU method's mesh, within --max-error, in place of the one that the GPU selects
    #[arg(long, value_parser = method_parser(), ignore_case = true)]
    method: Option<Method>,
    /// The folder for screenshots, meshes and camera paths
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    save_to: PathBuf,
    /// Print a line of JSON for each frame
    #[arg(long)]
    log: bool,
    #[command(flatten)]
    pub(super) source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    map: MapArguments,
    #[command(flatten)]
    pub(super) flight: FlightArguments,
    #[command(flatten)]
    frozen: FrozenCamera,
    #[command(flatten)]
    pub(super) detail: Detail,
    #[command(flatten)]
    pub(super) look: LookArguments,
    #[command(flatten)]
    device: Device,
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse())
}

/// The two kinds of WGSL that a user can give the viewer. The editor has a tab for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ShaderKind {
    #[default]
    ErrorShader,
    Material,
}

impl ShaderKind {
    pub const ALL: [Self; 2] = [Self::ErrorShader, Self::Material];

    /// Returns the word for a text of this kind in messages and in a link's fragment.
    pub fn noun(self) -> &'static str {
        match self {
            Self::ErrorShader => "shader",
            Self::Material => "material",
        }
    }
}

/// The text of an error shader or a material that came with a link.
#[derive(Clone)]
pub struct LinkedShader {
    pub kind: ShaderKind,
    pub name: String,
    pub text: String,
    /// The URL that the text was read from, or `None` if the link itself contained the text.
    pub url: Option<PathBuf>,
    /// The values that the link gives to the shader's parameters.
    pub parameters: Vec<(String, f32)>,
}

/// The checked options that the viewer starts with.
#[derive(Clone)]
pub struct Launch {
    pub source: Source,
    pub viewpoint: Viewpoint,
    pub map: MapArguments,
    pub flight: FlightArguments,
    /// The camera that LOD selection is frozen at, if any.
    pub frozen: Option<Viewpoint>,
    pub device: Device,
    pub settings: Settings,
    /// The flags for the level of detail, as the user gave them. They are kept, like `look`, because the viewer
    /// replaces the default of a setting only if the user has not given that setting's flag.
    pub detail: Detail,
    pub look: LookArguments,
    /// The CPU method whose mesh is shown at first.
    pub method: Option<Method>,
    /// The maximum error of the CPU method's mesh in metres, if a link gives it separately from the live mesh's
    /// tolerance.
    pub method_max_error: Option<f32>,
    pub shader: ErrorShader,
    /// The material that `--material` names.
    pub material: Option<Material>,
    /// The shaders that came with a link, which may have mistakes. Each one that compiles replaces `shader` or
    /// `material`.
    pub linked_shaders: Vec<LinkedShader>,
    /// The flags of a link that set up the page rather than the view, such as `--log`. The page's address keeps them.
    pub page_words: Vec<String>,
    /// The warnings to show when the viewer starts.
    pub warnings: Vec<String>,
    /// Whether the window fills the screen, or the canvas its page, regardless of the viewpoint's size.
    pub is_maximized: bool,
    /// The folder that screenshots, meshes and camera paths are saved in.
    pub folder: PathBuf,
    pub logs_frames: bool,
}

impl Arguments {
    /// Converts the arguments to launch options, and makes every check that does not need the terrain.
    pub fn into_launch(self) -> CliResult<Launch> {
        let Self { method, save_to, log, source, viewpoint, map, flight, frozen, detail, look, device } = self;
        let shader = detail.shader()?;
        let settings = look.settings(detail.settings()?, &shader)?;
        look.check(&source)?;
        let frozen = frozen.viewpoint(&viewpoint);
        frozen.iter().chain([&viewpoint]).try_for_each(Viewpoint::check)?;
        // A browser cannot read a file here, and reports a wrong path when it opens that path.
        if let (Some(path), false) = (&flight.path, IS_WEB) {
            NamedPath::open(path, None)?;
        }
        Ok(Launch {
            // `--method hqt` is not a CPU method. It means the mesh that the GPU selects, as it does for the `mesh`
            // command.
            method: method.filter(|method| *method != Method::Hqt),
            method_max_error: None,
            material: look.open_material()?,
            linked_shaders: Vec::new(),
            page_words: Vec::new(),
            warnings: Vec::new(),
            is_maximized: false,
            folder: save_to,
            logs_frames: log,
            source,
            viewpoint,
            map,
            flight,
            frozen,
            device,
            settings,
            detail,
            look,
            shader,
        })
    }
}
