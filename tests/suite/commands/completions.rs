//! `hqterrain completions`.

use crate::program::{Run, command, run};

#[test]
fn every_shell_gets_a_script() {
    let folder = tempfile::tempdir().unwrap();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = run(folder.path(), &format!("completions {shell}")).ok();
        assert!(script.stdout.contains("max-triangles") && script.stderr.is_empty(), "{shell}: {}", script.stderr);
    }
    run(folder.path(), "completions").fails(2, "<SHELL>");
    run(folder.path(), "completions csh").fails(2, "bash, elvish, fish");
}

#[test]
fn fish_gets_no_top_level_flag_that_its_argparse_misreads() {
    let folder = tempfile::tempdir().unwrap();
    let script = run(folder.path(), "completions fish").ok().stdout;
    let top_level_flags = script.lines().find(|line| line.contains("v/verbose")).unwrap();
    assert!(!top_level_flags.contains("z-scale"), "{top_level_flags}");
}

#[cfg(unix)]
#[test]
fn bash_completes_commands_flags_values_and_files() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("script"), run(folder.path(), "completions bash").ok().stdout).unwrap();
    std::fs::write(folder.path().join("my photo.png"), "").unwrap();
    // This calls the function as bash does: with the program, the word to complete and the word before it.
    let complete = r#"source ./script; COMP_WORDS=(hqterrain "$@"); COMP_CWORD=$#
        _hqterrain hqterrain "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"; printf "%q " "${COMPREPLY[@]}""#;
    for (line, expected) in [
        ("ren", "render"),
        ("shader ch", "check"),
        ("render --verb", "--verbose"),
        ("dem.tif --wire", "--wireframe"),
        ("dem.tif --color h", "height hillshade"),
        ("info --encoding t", "terrain-rgb terrarium"),
        ("mesh --method ", "hqt cpu rqt nrqt qbt bitree tiles grid"),
        ("profile --method t", "tiles"),
        ("compare --method ", "hqt rqt nrqt qbt bitree"),
        ("render --samples ", "1 4"),
        ("shader new --from sil", "silhouette"),
        ("render --size m", "m"),
        ("completions z", "zsh"),
        ("render --texture my", "my\\ photo.png"),
    ] {
        let mut bash = std::process::Command::new("bash");
        bash.current_dir(&folder).args(["-c", complete, "bash"]).args(line.split(' '));
        assert_eq!(Run::of(&mut bash).ok().stdout.trim(), expected, "{line}");
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = tempfile::tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(Run::of(command(folder.path(), "completions bash").stdout(writer)).ok().stderr, "");
}

#[test]
fn a_terrain_named_completions_still_opens() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("completions")).unwrap();
    // Only `view` has this flag, and it checks it before it opens a window.
    run(folder.path(), "completions --save-to nowhere").fails(1, "nowhere: there is no such folder");
    assert!(run(folder.path(), "completions bash").ok().stdout.contains("complete -F"));
    assert!(run(folder.path(), "completions --help").ok().stdout.contains("<SHELL>"));
}
