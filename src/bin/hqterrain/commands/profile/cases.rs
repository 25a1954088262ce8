//! Expands the lists on the command line into the cases that a profile compares. There is a case for every combination
//! of method, way of shading, error shader, parameter values, tolerance and triangle budget.

use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use hqterrain::bench::Technique;
use hqterrain::{ErrorShader, Settings, Shading};

use crate::commands::distinct;
use crate::commands::mesh::METHOD_HELP;
use crate::common::detail::{Detail, ParameterValues, is_shader_file};
use crate::common::look::{LookArguments, shading_name};
use crate::common::{CliResult, Failure};

const MAX_CASES: usize = 64;

/// One combination of a method, an error shader and settings, with which the camera path is drawn and timed.
pub struct Case {
    /// The case's name in reports, which is made of the values in which it differs from the other cases.
    pub name: String,
    /// The name of the curve that this case belongs to, in the charts that plot error and time against triangles.
    pub curve: String,
    pub technique: Technique,
    pub shader: ErrorShader,
    pub settings: Settings,
}

/// The flags from which a profile's cases are made: those of [`Detail`], and `--method`. clap's traits are implemented
/// by hand, because several of these flags take lists here but single values in the other commands.
pub struct CaseArguments {
    techniques: Vec<Technique>,
    /// The values of `--shading`, which is declared with the flags of the look.
    shadings: Vec<Shading>,
    shaders: Vec<Option<PathBuf>>,
    /// The values of `--tolerance`, or `[None]` if it was not given. That flag and `--max-error` exclude each other, so
    /// at least one of their two lists is `[None]`.
    tolerances: Vec<Option<f32>>,
    max_errors: Vec<Option<f32>>,
    budgets: Vec<Option<u32>>,
    pub detail: Detail,
}

/// An error shader with one value for each of its parameters.
#[derive(Clone)]
struct ShaderChoice {
    shader: ErrorShader,
    /// The text `NAME=VALUE` for each parameter that was given a list of values. It becomes part of the case's name.
    listed_values: Vec<String>,
}

/// Makes an argument take a list of values, which the profile compares.
pub fn as_list(argument: clap::Arg) -> clap::Arg {
    let help = argument.get_help().cloned().unwrap_or_default();
    let help = format!("{help}. Give several, with commas, to compare them");
    argument.value_delimiter(',').action(clap::ArgAction::Append).help(help)
}

impl Args for CaseArguments {
    fn augment_args(command: Command) -> Command {
        let method = clap::Arg::new("method").long("method").value_name("NAME").default_value("hqt");
        let method = method.value_parser(str::parse::<Technique>).help(METHOD_HELP);
        let command = Detail::augment_args(command).arg(method).mut_arg("parameters", |parameter| {
            parameter.help("Set a parameter of the error function; can be repeated. NAME=1,2,4 compares several values")
        });
        ["method", "tolerance", "max_error", "max_triangles", "error_shader"]
            .into_iter()
            .fold(command, |command, id| command.mut_arg(id, as_list))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

/// Returns the distinct values of an argument, or a single `None` if the argument was not given.
fn values<T: Clone + PartialEq + Send + Sync + 'static>(matches: &ArgMatches, id: &str) -> Vec<Option<T>> {
    let mut values = distinct(matches.get_many::<T>(id).into_iter().flatten().cloned().map(Some));
    values.resize(values.len().max(1), None);
    values
}

fn too_many_cases(count: usize) -> Failure {
    Failure::Usage(format!("the lists make {count} cases or more, but a profile takes {MAX_CASES} at most"))
}

impl FromArgMatches for CaseArguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self {
            techniques: values(matches, "method").into_iter().flatten().collect(),
            shadings: values(matches, "shading").into_iter().map(Option::unwrap_or_default).collect(),
            shaders: values(matches, "error_shader"),
            tolerances: values(matches, "tolerance"),
            max_errors: values(matches, "max_error"),
            budgets: values(matches, "max_triangles"),
            detail: Detail::from_arg_matches(matches)?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}

impl CaseArguments {
    /// Returns the files that the cases read: the error shaders that are not built in, and the importance raster.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.shaders.iter().flatten().filter(|name| is_shader_file(name)).chain(&self.detail.importance)
    }

    /// Returns whether the user gave more than one triangle budget.
    pub fn compares_budgets(&self) -> bool {
        self.budgets.len() > 1
    }

    /// Returns a case for each combination of the listed values, and always at least one. The method `grid` gets a
    /// single case for each way of shading, because no error shader or tolerance changes its mesh.
    pub fn combinations(&self, look: &LookArguments) -> CliResult<Vec<Case>> {
        if self.detail.occlusion && !self.techniques.contains(&Technique::Hqt) {
            return Err(Failure::Usage("--occlusion applies to --method hqt alone".into()));
        }
        let (choices, details) = (self.shader_choices()?, self.details()?);
        let count_of = |technique| if technique == Technique::Grid { 1 } else { choices.len() * details.len() };
        let count = self.techniques.iter().copied().map(count_of).sum::<usize>() * self.shadings.len();
        if count > MAX_CASES {
            return Err(too_many_cases(count));
        }
        let mut cases = Vec::new();
        for &technique in &self.techniques {
            let pairs = choices.iter().flat_map(|choice| details.iter().map(move |detail| (choice, detail)));
            let pairs = pairs.take(count_of(technique));
            for (&shading, (choice, detail)) in
                self.shadings.iter().flat_map(|it| std::iter::repeat(it).zip(pairs.clone()))
            {
                let mut settings = look.settings(detail.settings()?, &choice.shader)?;
                settings.shading = shading;
                settings.occlusion &= technique == Technique::Hqt;
                technique.check(&choice.shader, &settings)?;
                let [name, curve] = self.names(technique, choice, &settings);
                cases.push(Case { name, curve, technique, shader: choice.shader.clone(), settings });
            }
        }
        Ok(cases)
    }

    /// Returns the name of a case, and the name of its curve in the charts. A curve joins the cases that differ only in
    /// tolerance or budget. If neither of those is a list, it joins the cases that differ in their parameters' values.
    fn names(&self, technique: Technique, choice: &ShaderChoice, settings: &Settings) -> [String; 2] {
        let lists_tolerances = self.tolerances.len().max(self.max_errors.len()) > 1;
        let mut name = Vec::new();
        if self.techniques.len() > 1 || technique == Technique::Grid {
            name.push(technique.to_string());
        }
        if self.shadings.len() > 1 {
            name.push(shading_name(settings.shading).to_owned());
        }
        if technique == Technique::Grid {
            return [name.join(" "), name.join(" ")];
        }
        let mut curve = name.clone();
        if self.shaders.len() > 1 {
            name.push(choice.shader.name().to_owned());
        }
        name.extend(choice.listed_values.iter().cloned());
        if lists_tolerances {
            name.push(settings.tolerance.to_string());
        }
        if self.compares_budgets() {
            name.extend(settings.max_triangles.map(|budget| format!("max {budget}")));
        }
        if name.is_empty() {
            name.push(technique.to_string());
        }
        curve.push(choice.shader.name().to_owned());
        if lists_tolerances || self.compares_budgets() {
            curve.extend(choice.listed_values.iter().cloned());
        }
        [name.join(" "), curve.join(" ")]
    }

    /// Returns a copy of the detail arguments for each combination of a tolerance and a triangle budget.
    fn details(&self) -> CliResult<Vec<Detail>> {
        let count = self.tolerances.len() * self.max_errors.len() * self.budgets.len();
        if count > MAX_CASES {
            return Err(too_many_cases(count));
        }
        let mut details = Vec::new();
        for &tolerance in &self.tolerances {
            for &max_error in &self.max_errors {
                let with_budget =
                    |&max_triangles| Detail { tolerance, max_error, max_triangles, ..self.detail.clone() };
                details.extend(self.budgets.iter().map(with_budget));
            }
        }
        Ok(details)
    }

    /// Returns each error shader with every combination of the values given for the parameters that it declares. Fails
    /// if `--param` names a parameter that none of the shaders declares.
    fn shader_choices(&self) -> CliResult<Vec<ShaderChoice>> {
        let mut choices = Vec::new();
        for name in &self.shaders {
            let shader = self.detail.open_shader(name.as_deref())?;
            choices.push(ShaderChoice { shader, listed_values: Vec::new() });
        }
        let parameters = &self.detail.parameters;
        for (at, ParameterValues { name, values }) in parameters.iter().enumerate() {
            let declares = |choice: &ShaderChoice| choice.shader.parameters().iter().any(|known| known.name == *name);
            let is_known = choices.iter().any(declares);
            // If a name is given to `--param` more than once, the last one wins, as it does in the other commands.
            if parameters[at + 1..].iter().any(|later| later.name == *name) {
                continue;
            }
            let values = distinct(values.iter().copied());
            for choice in std::mem::take(&mut choices) {
                // If no shader declares the parameter, `set_parameter` below reports the error.
                if is_known && !declares(&choice) {
                    choices.push(choice);
                    continue;
                }
                for value in &values {
                    let mut choice = choice.clone();
                    choice.shader.set_parameter(name, *value)?;
                    choice.listed_values.extend((values.len() > 1).then(|| format!("{name}={value}")));
                    choices.push(choice);
                }
            }
            if choices.len() > MAX_CASES {
                return Err(too_many_cases(choices.len()));
            }
        }
        Ok(choices)
    }
}
