//! `hqterrain info`.

use super::source::Source;
use super::{Outcome, report};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let dem = arguments.source.dem()?;
    report::print(format_args!("{}x{} samples", dem.layout().width, dem.layout().height))
}
