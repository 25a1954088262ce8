//! The comparison with pymartini, which runs in a Python process of its own.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use hqterrain::bench::Technique;
use hqterrain::{Dem, Settings, Terrain};

use crate::table::{Rounds, print_ratio};
use crate::{Bench, BenchResult, open};

/// The largest error of both meshes, in metres.
const MARTINI_ERROR: f32 = 10.0;

impl Bench {
    /// Both start from the same heights in memory.
    pub fn martini(&self) -> BenchResult {
        let file = open(&self.arguments.tile)?;
        let (layout, heights) = (file.layout(), file.heights()?);
        if layout.width != layout.height || !(layout.width - 1).is_power_of_two() || heights.iter().any(|z| z.is_nan())
        {
            return Err("pymartini takes only a square of 2^k + 1 samples without holes".into());
        }
        let dem = Dem::from_heights(layout.width, layout.height, layout.cell_size, heights.clone())?;
        let mut settings = Settings::default();
        settings.tolerance = MARTINI_ERROR;
        let mut side = self.side_with(&self.upload(&dem)?, Technique::Hqt, "vertical", &settings, "orbit")?;

        let failed = |cause: std::io::Error| {
            format!("{} with pymartini is needed (pip install pymartini): {cause}", self.arguments.python.display())
        };
        let mut python = Command::new(&self.arguments.python);
        python.args(["-c", include_str!("../martini_times.py")]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut python = python.spawn().map_err(failed)?;
        let (mut input, output) = python.stdin.take().zip(python.stdout.take()).ok_or("Python has no pipes")?;
        writeln!(input, "{}", layout.width)
            .and_then(|()| input.write_all(bytemuck::cast_slice(&heights)))
            .map_err(failed)?;

        let (mut answers, mut rounds) = (BufReader::new(output).lines(), Vec::new());
        for _ in 0..=self.arguments.rounds * self.arguments.frames {
            writeln!(input, "{MARTINI_ERROR}").map_err(failed)?;
            let answer = answers.next().unwrap_or(Err(std::io::ErrorKind::UnexpectedEof.into())).map_err(failed)?;
            let mut round = answer.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
            let start = Instant::now();
            let terrain = Terrain::new(&dem)?;
            round.push(1e3 * start.elapsed().as_secs_f64());
            drop(terrain);
            let sample = side.draw(0)?;
            round.extend([sample.times.compute_ms(), sample.triangles as f64]);
            rounds.push(round);
        }
        drop(input);
        python.wait()?;

        // The first round warms up.
        let [create_tile, get_mesh, theirs, build, compute, ours] =
            std::array::from_fn(|column| Rounds(rounds[1..].iter().map(|round| round[column]).collect()));
        let unit = format!("ms for {} / {} triangles", theirs.median(), ours.median());
        print_ratio("pymartini's `get_mesh` / selection and strip", [get_mesh, compute], &unit);
        print_ratio("pymartini's `create_tile` / building exact errors", [create_tile, build], "ms");
        Ok(())
    }
}
