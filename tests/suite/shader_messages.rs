//! The messages for common mistakes in a shader must name the cause, and point at its place.

use hqterrain::{ErrorShader, Material};

const HEAD: &str = "fn node_error(node: Node, view: View) -> f32 {";
const CONVERSION_ADVICE: &str = "convert one, as in `f32(count)`";

#[track_caller]
fn message_for(source: &str) -> String {
    ErrorShader::new("mine", source).expect_err(source).to_string()
}

#[test]
fn a_bracket_without_its_partner_is_found_by_the_indentation() {
    const SOURCE: &str = "\
fn helper(a: f32) -> f32 {
    for (var i = 0; i < 3; i++) {
        if a > 1.0 &&
            a < 2.0 {
            return array(a, 1.0)[i];
        }
    }
    return max(a, 0.0);
}
fn node_error(node: Node, view: View) -> f32 {
    return helper(node.error);
}
";
    ErrorShader::new("mine", SOURCE).unwrap();
    for (line, removed, expected) in [
        (6, '}', "4:21: this `{` is never closed: a `}` is missing"),
        (7, '}', "2:33: this `{` is never closed"),
        (9, '}', "1:26: this `{` is never closed"),
        (12, '}', "10:46: this `{` is never closed"),
        (4, '{', "6:9: this `}` closes nothing"),
        (8, ')', "8:15: this `(` is never closed: a `)` is missing"),
        (8, '(', "8:21: this `)` closes nothing"),
        (2, ')', "2:9: this `(` is never closed"),
        (5, ']', "5:33: this `[` is never closed"),
    ] {
        let mut lines: Vec<_> = SOURCE.lines().map(str::to_owned).collect();
        lines[line - 1] = lines[line - 1].replace(removed, "");
        let source = lines.join("\n");
        for message in [message_for(&source), Material::new("mine", &source).unwrap_err().to_string()] {
            assert!(message.starts_with(&format!("mine:{expected}")), "line {line} without {removed}: {message}");
        }
    }
}

#[test]
fn an_integer_that_is_used_as_a_float_gets_the_advice_to_convert_it() {
    for (statement, cause) in [
        ("return node.level * 2.0;", "cannot join `u32` and `f32`"),
        ("return 1.0 / node.level;", "cannot join `f32` and `u32`"),
        ("return node.error * (node.level + 0.5);", "cannot join `u32` and `f32`"),
        ("const k = 2.0; return node.level * k;", "cannot join `u32` and `f32`"),
        ("if node.level > 2.5 { return 1.0; } return 0.0;", "cannot join `u32` and `f32`"),
        ("let a = node.level * 2.0; return a;", "joins a float and a value of another type"),
        ("return node.error * node.level;", "cannot join `f32` and `u32`"),
        ("return (vec2(1.0, 2.0) * node.level).x;", "cannot join `vec2<f32>` and `u32`"),
        ("return pow(2.0, node.level);", "argument #2 has type `u32`"),
        ("return select(1.0, node.level, true);", "u32"),
        ("return vec2f(node.level, 1.0).x;", "argument 1 of this `vec2<f32>` cannot be `u32`"),
        ("var a = 1; a *= 0.5; return 1.0;", "`f32` to `i32`"),
        ("return node.level;", "is `u32`, but the function must return `f32`"),
    ] {
        let message = message_for(&format!("{HEAD}\n    {statement}\n}}"));
        assert!(message.starts_with("mine:2:") && message.contains(cause), "{message}");
        assert!(message.matches(CONVERSION_ADVICE).count() == 1 && !message.contains("Abstract"), "{message}");
    }
}

#[test]
fn other_mistakes_of_type_name_the_types_and_get_no_such_advice() {
    for (statement, cause) in [
        ("return node.hole_edge * 2.0;", "cannot join `bool` and `f32`"),
        ("return f32(-node.level);", "cannot be applied to `u32`"),
        ("return select(1.0, 2.0, node.size);", "must be `bool`, but is `f32`"),
        ("return abs(node.hole_edge);", "has type `bool`"),
        ("return pow(node.position, 2).x;", "vec3<f32>"),
        ("return distance_to(node, 1);", "vec3<f32>"),
    ] {
        let message = message_for(&format!("{HEAD}\n    {statement}\n}}"));
        assert!(message.starts_with("mine:2:") && message.contains(cause), "{message}");
        assert!(!message.contains(CONVERSION_ADVICE), "{message}");
    }
    // naga gives no place for this one.
    assert!(message_for(&format!("{HEAD} return f32(node.level && true); }}")).contains("other than a `bool`"));
}

#[test]
fn a_material_and_an_error_shader_are_not_mistaken_for_each_other() {
    let material = "fn material(surface: Surface) -> vec3f { return surface.color; }";
    assert!(message_for(material).starts_with("mine:1:4: this is a material, and not an error shader"));
    let refusal = Material::new("mine", ErrorShader::built_in("lens").unwrap().source()).unwrap_err().to_string();
    assert!(refusal.contains("this is an error shader, and not a material"), "{refusal}");
}
