//! The cases that one profile compares: every combination of the methods, error shaders and tolerances given.

use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use hqterrain::bench::Technique;
use hqterrain::{ErrorShader, Settings};

use crate::commands::mesh::METHOD_HELP;
use crate::common::detail::{Detail, is_shader_file, open_shader};
use crate::common::look::LookArguments;
use crate::common::{CliResult, Failure, parse_with_flags};

/// Each case has buffers of its own on the device.
const MAX_CASES: usize = 16;

/// One way to draw the path.
pub struct Case {
    /// The values in which it differs from the other cases.
    pub name: String,
    pub technique: Technique,
    pub shader: ErrorShader,
    pub settings: Settings,
}

/// The arguments of [`Detail`] and `--method`, some of which take lists here.
pub struct CaseArguments {
    techniques: Vec<Technique>,
    shaders: Vec<Option<PathBuf>>,
    /// `--tolerance` and `--max-error` exclude each other, so one of these two lists is just `[None]`.
    tolerances: Vec<Option<f32>>,
    max_errors: Vec<Option<f32>>,
    detail: Detail,
}

impl Args for CaseArguments {
    fn augment_args(command: Command) -> Command {
        let method = clap::Arg::new("method").long("method").value_name("NAME").default_value("hqt");
        let method = method.value_parser(parse_with_flags::<Technique>).help(METHOD_HELP);
        let as_list = |argument: clap::Arg| {
            let help =
                format!("{}. Several, with commas, run side by side", argument.get_help().cloned().unwrap_or_default());
            argument.value_delimiter(',').action(clap::ArgAction::Append).help(help)
        };
        let command = Detail::augment_args(command).arg(method);
        ["method", "tolerance", "max_error", "error_shader"]
            .into_iter()
            .fold(command, |command, id| command.mut_arg(id, as_list))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

/// The distinct values of an argument, or a single `None` if it was not given.
fn values<T: Clone + PartialEq + Send + Sync + 'static>(matches: &ArgMatches, id: &str) -> Vec<Option<T>> {
    let mut values = Vec::new();
    for value in matches.get_many::<T>(id).into_iter().flatten().cloned().map(Some) {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    values.resize(values.len().max(1), None);
    values
}

impl FromArgMatches for CaseArguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self {
            techniques: values(matches, "method").into_iter().flatten().collect(),
            shaders: values(matches, "error_shader"),
            tolerances: values(matches, "tolerance"),
            max_errors: values(matches, "max_error"),
            detail: Detail::from_arg_matches(matches)?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}

impl CaseArguments {
    /// The files of the error shaders that are not built in.
    pub fn shader_files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.shaders.iter().flatten().filter(|name| is_shader_file(name))
    }

    /// Gives at least one case. `grid` has only one, as no error shader or tolerance changes it.
    pub fn combinations(&self, look: &LookArguments) -> CliResult<Vec<Case>> {
        let Self { tolerances, max_errors, .. } = self;
        let tolerances: Vec<_> =
            tolerances.iter().flat_map(|one| max_errors.iter().map(move |other| (*one, *other))).collect();
        let count = self.techniques.len() * self.shaders.len() * tolerances.len();
        if count > MAX_CASES {
            return Err(Failure::Usage(format!(
                "the lists make {count} cases, but a profile takes {MAX_CASES} at most"
            )));
        }
        if self.detail.occlusion && !self.techniques.contains(&Technique::Hqt) {
            return Err(Failure::Usage("--occlusion applies to --method hqt alone".into()));
        }
        let (shaders, mut cases) = (self.shaders()?, Vec::new());
        for &technique in &self.techniques {
            let is_grid = technique == Technique::Grid;
            let pairs = shaders.iter().flat_map(|shader| tolerances.iter().map(move |tolerance| (shader, *tolerance)));
            for (shader, (tolerance, max_error)) in pairs.take(if is_grid { 1 } else { count }) {
                let mut settings =
                    look.settings(Detail { tolerance, max_error, ..self.detail.clone() }.settings()?, shader)?;
                settings.occlusion &= technique == Technique::Hqt;
                technique.check(shader, &settings)?;
                let words = [
                    (self.techniques.len() > 1 || count == 1 || is_grid).then(|| technique.to_string()),
                    (shaders.len() > 1 && !is_grid).then(|| shader.name().to_owned()),
                    (tolerances.len() > 1 && !is_grid).then(|| settings.tolerance.to_string()),
                ];
                let name = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
                cases.push(Case { name, technique, shader: shader.clone(), settings });
            }
        }
        Ok(cases)
    }

    /// The error shaders, each with the parameters that it declares. It is an error if none declares a parameter.
    fn shaders(&self) -> CliResult<Vec<ErrorShader>> {
        if self.shaders.len() == 1 {
            return Ok(vec![self.detail.shader()?]);
        }
        let mut shaders = self.shaders.iter().flatten().map(|name| open_shader(name)).collect::<Result<Vec<_>, _>>()?;
        for (name, value) in &self.detail.parameters {
            let has_it = |shader: &ErrorShader| shader.parameters().iter().any(|parameter| parameter.name == *name);
            let is_known = shaders.iter().any(has_it);
            let mut targets = shaders.iter_mut().filter(|shader| !is_known || has_it(shader));
            targets.try_for_each(|shader| shader.set_parameter(name, *value))?;
        }
        Ok(shaders)
    }
}
