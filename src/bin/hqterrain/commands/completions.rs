//! `hqterrain completions`: prints a shell's completion script.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, ValueHint};
use clap_complete::Shell;
use hqterrain::bench::Technique;
use hqterrain::{ErrorShader, Method};

use crate::common::{CliResult, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell that is to read the script
    #[arg(ignore_case = true)]
    shell: Shell,
}

/// `program` is the definition of the whole command line.
pub fn run(arguments: &Arguments, program: Command) -> CliResult {
    let mut program = with_hints(program);
    // `view` is the default command, so its flags complete without its name too. Fish's script gives the top-level
    // flags to `argparse`, which takes both `z-scale` and `z-offset` for the short flag `z`, and fails.
    if arguments.shell != Shell::Fish {
        let view = program.find_subcommand("view").into_iter().flat_map(Command::get_arguments);
        let view_flags: Vec<Arg> = view.filter(|argument| !argument.is_positional()).cloned().collect();
        program = program.args(view_flags);
    }

    // clap_complete panics if it cannot write, as to a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "hqterrain", &mut script);
    report::print(String::from_utf8_lossy(&script).trim_end())
}

/// Says which flags take files, and lists the values of those with parsers of their own, in which clap cannot see them.
///
/// The result only generates scripts. The real parsers stay, as they accept more spellings and give better errors.
fn with_hints(command: Command) -> Command {
    let is_compare = command.get_name() == "compare";
    let is_view = command.get_name() == "view";
    let hint = |argument: Arg| {
        let values: Vec<&'static str> = match argument.get_id().as_str() {
            "method" if is_compare || is_view => Method::ALL.iter().map(|method| method.name()).collect(),
            "method" => Technique::all().map(Technique::name).collect(),
            "from" => ErrorShader::built_in_names().collect(),
            "samples" => vec!["1", "4"],
            "save_to" => return argument.value_hint(ValueHint::DirPath),
            // Only with this hint does bash keep a name with spaces whole, and go on into a folder.
            _ if argument.get_value_hint() == ValueHint::AnyPath => return argument.value_hint(ValueHint::FilePath),
            // Without a hint, a number would complete as a file.
            _ if argument.get_action().takes_values() => return argument.value_hint(ValueHint::Other),
            _ => return argument,
        };
        argument.value_parser(PossibleValuesParser::new(values))
    };
    command.mut_args(hint).mut_subcommands(with_hints)
}
