//! `hqterrain completions`: prints a shell's completion script.

use clap::builder::PossibleValuesParser;
use clap::{Arg, Command, ValueHint};
use clap_complete::Shell;
use hqterrain::bench::Technique;
use hqterrain::{ErrorShader, Method};

use crate::common::{CliResult, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell to print the script for
    #[arg(ignore_case = true)]
    shell: Shell,
}

/// Prints the completion script for `program`, which is clap's definition of the whole command line.
pub fn run(arguments: &Arguments, program: Command) -> CliResult {
    let mut program = with_hints(program);
    // Because `view` is the default command, its flags should also complete when no command is named. Fish is the
    // exception: its script passes the top-level flags to `argparse`, which takes both `z-scale` and `z-offset` for the
    // short flag `z`, and fails.
    if arguments.shell != Shell::Fish {
        let view = program.find_subcommand("view").into_iter().flat_map(Command::get_arguments);
        let view_flags: Vec<Arg> = view.filter(|argument| !argument.is_positional()).cloned().collect();
        program = program.args(view_flags);
    }

    // The script is generated in memory, because clap_complete panics if a write fails, as it does on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "hqterrain", &mut script);
    report::print(String::from_utf8_lossy(&script).trim_end())
}

/// Adds completion hints to a command and its subcommands. The hints say which flags take files, and list the values of
/// the flags that have custom parsers, because clap cannot discover those values.
///
/// Use the result only to generate scripts. The real command line keeps its custom parsers, because they accept more
/// spellings and report better errors.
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
            // Bash needs this hint to keep a name with spaces in one piece, and to continue completing inside a folder.
            _ if argument.get_value_hint() == ValueHint::AnyPath => return argument.value_hint(ValueHint::FilePath),
            // Without a hint, the shell would offer file names for a flag that takes a number.
            _ if argument.get_action().takes_values() => return argument.value_hint(ValueHint::Other),
            _ => return argument,
        };
        argument.value_parser(PossibleValuesParser::new(values))
    };
    command.mut_args(hint).mut_subcommands(with_hints)
}
