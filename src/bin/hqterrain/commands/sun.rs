//! The `--sun` flag of `mesh` and `shader check`. Those commands draw nothing, but an error shader can still read the
//! sun's direction.

use hqterrain::{Look, Settings};

use crate::common::CliResult;
use crate::common::look::parse_sun;

#[derive(clap::Args)]
#[command(next_help_heading = "Detail")]
pub struct Sun {
    /// The sun that the error function reads as `view.sun`, in degrees as for `render` [default: 260,20]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = parse_sun, allow_hyphen_values = true)]
    sun: Option<[f32; 2]>,
}

impl Sun {
    /// Returns `settings` with the sun of this flag. The default is the same sun as in `render`, so that both commands
    /// select the same mesh.
    pub fn applied_to(&self, mut settings: Settings) -> CliResult<Settings> {
        let default = Look::scenic();
        [settings.look.sun_azimuth, settings.look.sun_elevation] =
            self.sun.unwrap_or([default.sun_azimuth, default.sun_elevation]);
        settings.check()?;
        Ok(settings)
    }
}
