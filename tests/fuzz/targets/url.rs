//! Redacts the input as it is. Then it makes a URL of the input's lines, with a secret wherever one can be.

#![no_main]

use hqterrain::redact_url;

/// No `&str` that is tried contains it.
const SECRET: &str = "\u{1f511}";

libfuzzer_sys::fuzz_target!(|input: &str| {
    assert!(redact_url(input).len() <= input.len());
    if input.contains(SECRET) {
        return;
    }
    let mut lines = input.lines();
    let mut part = |delimiters: &[char]| lines.next().unwrap_or_default().replace(delimiters, "");
    let [login, host] = [part(&['/', '?', '#']), part(&['/', '?', '#', '@', ':', '[', ']'])];
    let [path, query] = [part(&['?', '#']), part(&[])];
    for login in [String::new(), format!("{SECRET}{login}{SECRET}@")] {
        for port in ["", ":8080"] {
            let url = format!("https://{login}{host}{port}/{path}?{SECRET}{query}{SECRET}");
            let redacted = redact_url(&url);
            assert!(!redacted.contains(SECRET), "{url:?} became {redacted:?}");
        }
    }
});
