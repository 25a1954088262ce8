//! Names from the command line, from folders and from archives stay text in all that the program prints or writes.

use std::fs;
use std::io::Write;
use std::path::Path;

use super::SHADER;
use crate::program::{Run, command};

/// A name that would clear the screen, set the window's title, reverse the text and forge a message if printed as is.
const HOSTILE: &str = "a\x1b[2J\x1b]0;b\x07\u{9b}31m\u{202e}\r\nerror: forged";
const ESCAPED: &str = r"a\u{1b}[2J\u{1b}]0;b\u{7}\u{9b}31m\u{202e}\r";
const GRID: &str = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2\n3 4\n";

/// Runs the program with `name` in place of each `NAME`, and asserts that a terminal would only show its output.
#[track_caller]
fn run_with(folder: &Path, arguments: &str, name: &str) -> Run {
    let words = arguments.split(' ').map(|word| word.replace("NAME", name));
    // clap removes escape sequences itself unless it writes colours.
    let run = Run::of(command(folder, "-v").args(words).env("CLICOLOR_FORCE", "1"));
    let output = format!("{}{}", run.stdout, run.stderr);
    let is_acted_on = |letter: char| letter.is_control() && letter != '\n' || letter == '\u{202e}';
    assert!(!output.contains(is_acted_on) && !output.contains("\nerror: forged"), "{arguments}: {output:?}");
    run
}

#[test]
fn no_name_acts_on_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let write_archive = |archive: &str, members: [(&str, &str); 2]| {
        let mut zip = zip::ZipWriter::new(fs::File::create(folder.join(archive)).unwrap());
        for (name, content) in members {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(content.as_bytes()).unwrap();
        }
        zip.finish().unwrap();
    };
    let member = format!("{HOSTILE}.asc");
    write_archive("twice.zip", [("b.asc", GRID), (&member, GRID)]);
    write_archive("cut.zip", [("b.asc", GRID), (&member, &GRID[..GRID.len() - 4])]);
    fs::write(folder.join(format!("{HOSTILE}.wgsl")), SHADER).unwrap();
    fs::write(folder.join(format!("{HOSTILE}-wrong.wgsl")), "fn").unwrap();

    for (arguments, status) in [
        ("info twice.zip", 0),
        ("info cut.zip", 1),
        ("info NAME.tif", 1),
        ("build synthetic:9 -o NAME.hqt", 0),
        ("shader new NAME-new.wgsl", 0),
        ("shader check NAME.wgsl synthetic:9", 0),
        ("shader check NAME-wrong.wgsl synthetic:9", 1),
    ] {
        let run = run_with(folder, arguments, HOSTILE);
        assert_eq!(run.status, Some(status), "{arguments}: {}", run.stderr);
        assert!(run.stdout.contains(ESCAPED) || run.stderr.contains(ESCAPED), "{arguments}: {}", run.stderr);
    }
    run_with(folder, "info sample --nodata NAME", HOSTILE).fails(2, "invalid value");
    assert_eq!(run_with(folder, "shader new NAME --json", HOSTILE).json()["file"], HOSTILE);
}

#[test]
fn nor_does_one_in_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let mut program = command(folder.path(), "-v mesh synthetic:4096 --size 16x16 --method cpu -o a.ply");
    program.env("HQTERRAIN_CACHE_DIR", folder.path().join(HOSTILE));
    Run::of(&mut program).ok();
    let log = Run::of(&mut program).ok().stderr;
    assert!(log.contains("INFO") && log.contains(ESCAPED) && !log.contains(['\x1b', '\r']), "{log:?}");
}

#[test]
fn no_name_is_markup_in_a_profile_or_a_formula_in_its_csv() {
    const NAME: &str = "=1+2|<b>`[a](b)\n.wgsl";
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(NAME), SHADER).unwrap();
    let profile =
        "profile synthetic:65 --size 16x16 --frames 1 --tolerance 0.01 --max-triangles 8 --error-shader NAME,screen";
    let report = run_with(folder.path(), &format!("{profile} --csv a.csv --chart a.svg"), NAME).ok().stdout;

    let (command_line, rest) = report.split_once('\n').unwrap();
    assert!(command_line.starts_with("- Command: `` hqterrain") && command_line.ends_with("a.svg ``"), "{report}");
    // The shader's name appears in a warning, in the table's header and in the row of tolerances.
    assert_eq!(rest.matches(r"=1+2\|&lt;b>\`\[a\](b)\\n.wgsl").count(), 3, "{report}");
    assert!(!rest.contains("<b>"), "{report}");

    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("a.csv").lines().nth(1).unwrap().split(',').nth(1), Some(r"'=1+2|<b>`[a](b)\n.wgsl"));
    assert!(read("a.svg").contains(">=1+2|&lt;b&gt;`[a](b) .wgsl</text>"));
    assert_eq!(run_with(folder.path(), &format!("{profile} --json"), NAME).json()["runs"][0]["error_shader"], NAME);
}
