//! Checks the input as an error shader and as a material. A panic in naga is a finding too, as it reaches the user.

#![no_main]

use fastrand::Rng;
use hqterrain::{ErrorShader, Material};
use hqterrain_fuzz::{check_message, with_file};
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

/// What can stand for a name or a number. `$` is the word that was there.
const OPERANDS: &str = "0 -1 32u 0.0 1e38 1e308 2147483647 4294967295u 9223372036854775807 true f32 i32 u32 bool vec2 \
    vec3f vec4u vec2<bool> mat2x2 mat3x4f array array<f32,2> atomic<u32> $() vec2($) vec3($,$,$) vec4i() mat2x2f() \
    array($,$) array<f32,$>() i32($) u32($) -$ !$ ~$ &$ *$ $[$] $.x $.yx $.xxxx ($+$) ($*$) ($/$) ($%$) ($<<$) ($==$) \
    ($&&$) abs all clamp cross determinant distance dot extractBits firstLeadingBit fma frexp ldexp length max mix \
    normalize pack4x8snorm pow reflect round select sign smoothstep transpose arrayLength const let var";

fuzz_target!(|input: &[u8]| {
    with_file("input.wgsl", input, |path| {
        match ErrorShader::open(path) {
            Ok(mut shader) => {
                for parameter in shader.parameters().to_vec() {
                    for value in [parameter.min, parameter.default, parameter.max] {
                        shader.set_parameter(&parameter.name, value).unwrap();
                    }
                }
            }
            Err(error) => check_message(error),
        }
        // Most inputs are meant as one or the other, and naga takes most of the time.
        let source = String::from_utf8_lossy(input);
        if (source.contains("material") || !source.contains("node_error"))
            && let Err(error) = Material::new("material", &source)
        {
            check_message(error);
        }
    });
});

// Nearly any change of bytes is a syntax error, so half of the mutations replace a whole word.
fuzz_mutator!(|bytes: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let random = &mut Rng::with_seed(seed.into());
    let source = str::from_utf8(&bytes[..size]).ok().filter(|_| random.bool());
    match source.and_then(|source| replace_word(source, random)).filter(|source| source.len() <= max_size) {
        Some(source) => {
            bytes[..source.len()].copy_from_slice(source.as_bytes());
            source.len()
        }
        None => fuzzer_mutate(bytes, size, max_size),
    }
});

fn replace_word(source: &str, random: &mut Rng) -> Option<String> {
    let words: Vec<_> = source.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|it| !it.is_empty()).collect();
    let old = *random.choice(&words)?;
    let choices = if random.bool() { words } else { OPERANDS.split(' ').collect() };
    let new = random.choice(choices)?;
    let start = old.as_ptr().addr() - source.as_ptr().addr();
    Some([&source[..start], &new.replace('$', old), &source[start + old.len()..]].concat())
}
