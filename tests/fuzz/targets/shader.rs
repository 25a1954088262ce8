//! Checks the input as an error shader and as a material. A panic in naga is a finding too, as it reaches the user.

#![no_main]

use hqterrain::{ErrorShader, Material};
use hqterrain_fuzz::{check_message, with_file};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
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
