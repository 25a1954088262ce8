//! Files that decode to more than the memory there is, which a limit on the program's address space stands for.

use std::io::Write;
use std::process::Command;

use super::tiff_writer::{Tiff, UNSIGNED};
use super::*;
use crate::program::Run;

fn run_in_2_gib(folder: &Folder, arguments: &str) -> Run {
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v 2097152 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_hqterrain")]);
    shell.env("HQTERRAIN_CACHE_DIR", folder.path(".cache"));
    // Each thread takes address space of its own.
    Run::of(shell.args(arguments.split(' ')).current_dir(folder.path("")).env("RAYON_NUM_THREADS", "2"))
}

/// A PNG that claims 25000 by 25000 pixels, and is long enough to hold them.
fn vast_png(color_type: u8, is_interlaced: bool) -> Vec<u8> {
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    let size = [25_000u32.to_be_bytes(); 2].concat();
    for (kind, content) in
        [(b"IHDR", [&size[..], &[8, color_type, 0, 0, is_interlaced.into()]].concat()), (b"IDAT", vec![0; 1 << 21])]
    {
        let body = [kind, &content[..]].concat();
        let chunk = [&(content.len() as u32).to_be_bytes()[..], &body, &crc32fast::hash(&body).to_be_bytes()];
        file.write_all(&chunk.concat()).unwrap();
    }
    file
}

#[test]
fn what_does_not_fit_is_refused_by_name() {
    let sparse = |side: usize, tiles: usize| {
        let tiff = Tiff { format: UNSIGNED, bits: 8, tile: Some(side), ..Tiff::new(&[], side * tiles) };
        tiff.with_blocks(side, &vec![Vec::new(); tiles])
    };
    let folder = Folder::with("one.tif", sparse(32_768, 1))
        .and("many.tif", sparse(16_384, 4))
        .and("color.png", vast_png(2, false))
        .and("interlaced.png", vast_png(6, true))
        .and("gray.png", vast_png(4, false));
    run_in_2_gib(&folder, "info one.tif").fails(1, "one.tif: its tiles of 32768x32768 samples are too large");
    // A texture in a PNG is read row by row, unless it is interlaced.
    let textured = "mesh sample --max-error 99 -o a.glb --texture interlaced.png";
    for arguments in ["info many.tif", "info color.png", "info gray.png", textured] {
        run_in_2_gib(&folder, arguments).fails(1, "do not fit in memory");
    }
}
