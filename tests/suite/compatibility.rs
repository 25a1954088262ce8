//! Programs written against a release keep working in every later one.
//!
//! The examples of the first release are compiled here as they were. If one stops compiling, mend the library.

#![expect(dead_code, reason = "they are compiled, and `scripts/test.sh` runs today's examples")]
#![allow(clippy::all)]

#[rustfmt::skip]
#[path = "../data/release-1/embed.rs"]
mod embed;
#[rustfmt::skip]
#[path = "../data/release-1/error_shader.rs"]
mod error_shader;
#[rustfmt::skip]
#[path = "../data/release-1/headless.rs"]
mod headless;

#[test]
fn the_first_releases_examples_are_unchanged() {
    for (source, checksum) in [
        (include_str!("../data/release-1/embed.rs"), 0xcc02_46cd),
        (include_str!("../data/release-1/error_shader.rs"), 0xdcd6_8297),
        (include_str!("../data/release-1/headless.rs"), 0xe62e_3143),
    ] {
        let first_line = source.lines().next();
        assert_eq!(crc32fast::hash(source.replace('\r', "").as_bytes()), checksum, "{first_line:?}");
    }
}
