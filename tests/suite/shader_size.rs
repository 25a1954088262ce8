//! A user's shader that would hang a compiler, or overflow its stack, is refused at its line.

use hqterrain::{ErrorShader, Material, Result};

/// Checks `declarations` with a function of each kind that returns `value`.
fn as_both(declarations: &str, value: &str) -> [Result<()>; 2] {
    let shader = format!("{declarations}fn node_error(node: Node, view: View) -> f32 {{ return {value}; }}");
    let material = format!("{declarations}fn material(surface: Surface) -> vec3f {{ return vec3f({value}); }}");
    [ErrorShader::new("mine", &shader).map(drop), Material::new("mine", &material).map(drop)]
}

/// `first`, and then a line for each further number, in which `#` is that number and `$` the one before.
fn lines(first: &str, next: &str, count: u32) -> String {
    let line = |number: u32| next.replace('#', &number.to_string()).replace('$', &(number - 1).to_string()) + "\n";
    format!("{first}\n") + &(1..count).map(line).collect::<String>()
}

const LEAF: &str = "fn g0(x: f32) -> f32 { return sin(x); }";
const TWICE: &str = "fn g#(x: f32) -> f32 { return g$(x) + g$(x * 1.5); }";
const ONCE: &str = "fn g#(x: f32) -> f32 { return g$(x); }";
const HIDDEN_ARRAY: &str = "{ const a$ = 0; } const a# = array(a$, a$);";

fn in_function(statements: &str) -> String {
    format!("fn g(y: f32) -> f32 {{ var x = y;\n{statements} return x; }}\n")
}

#[test]
fn what_doubles_or_nests_without_end_is_refused_where_it_gets_too_large() {
    let backwards: String = lines(LEAF, ONCE, 20_000).lines().rev().flat_map(|line| [line, "\n"]).collect();
    let arrays = lines("const a0 = array(1.0, 2.0);", "const a# = array(a$, a$);", 40);
    for (declarations, value, place, cause) in [
        (lines(LEAF, TWICE, 30), "g29(1.0)", "mine:13:", "`g12` is too large"),
        (lines(LEAF, TWICE, 200), "g199(1.0)", "mine:13:", "`g12` is too large"),
        // A constant hides a function only within its own block.
        (lines(LEAF, &format!("fn h#() {{ const g$ = 0; }} {TWICE}"), 30), "g29(1.0)", "mine:13:", "`g12` is too"),
        (lines(LEAF, &TWICE.replace("return", "{ const g$ = 0; } return"), 30), "g29(1.0)", "mine:13:", "`g12` is too"),
        (in_function(&lines("const a0 = array(1, 2);", HIDDEN_ARRAY, 40)), "g(1.0)", "mine:15:", "`a13` is too large"),
        (lines(LEAF, ONCE, 500), "g499(1.0)", "mine:129:", "nest at most 128"),
        (backwards, "g19999(1.0)", "mine:128:", "nest at most 128"),
        (lines("struct S0 { a: f32 }", "struct S# { a: S$, b: S$ }", 30), "0.0", "mine:15:", "`S14` is too large"),
        (arrays.clone(), "0.0", "mine:14:", "`a13` is too large"),
        (in_function(&arrays), "g(1.0)", "mine:15:", "`a13` is too large"),
        (in_function(&"x = sin(x) + y;\n".repeat(20_000)), "g(1.0)", "mine:10000:", "`g` is too large"),
        (in_function(&"if x > y { x = 1.0; } else\n".repeat(5000)), "g(1.0)", "mine:", "`g` is too large"),
        (in_function(&format!("x = y{};", " + y".repeat(20_000))), "g(1.0)", "mine:2:", "256 operators"),
        (in_function(&format!("x = vec2f(y){}.x;", ".xy".repeat(20_000))), "g(1.0)", "mine:2:", "256 operators"),
        (in_function(&format!("x = {}y;", "- ".repeat(20_000))), "g(1.0)", "mine:2:", "256 operators"),
        (in_function(&format!("x = {}y;", "sin(".repeat(20_000))), "g(1.0)", "mine:2:", "256 operators"),
        (in_function("var all: array<f32, 4000000>; x = all[u32(y)];"), "g(1.0)", "mine:2:", "can be at most"),
    ] {
        for result in as_both(&declarations, value) {
            let message = result.expect_err(cause).to_string();
            assert!(message.starts_with(place) && message.contains(cause), "no `{place}` and `{cause}` in: {message}");
        }
    }
}

#[test]
fn an_operator_on_a_vast_array_is_refused_without_writing_the_array_out() {
    // Written out, each of these has 16 GB.
    let many = |value: &str| format!("const a = -array({});", format!("{value}, ").repeat(8));
    for (first, second) in [
        ("", "const a = -array<f32, 4000000000>();".into()),
        ("const N = 1u << 31;", "const a = array<f32, N,>() + array<f32, (N >> 0)>();".into()),
        ("alias A = array<vec2<f32>, vec2<u32>(1, 4000000000).y>;", "const a = A() * 2;".into()),
        ("struct S { a: array<f32, 500 * 1000 * 1000> }", many("S()")),
        ("", "fn g() { const n = 4e9; let a = !array<bool, select(1, u32(n), 1 < n && n > 2)>(); }".into()),
    ] {
        for result in as_both(&format!("{first}\n{second}\n"), "0.0") {
            let message = result.expect_err(&second).to_string();
            assert!(message.starts_with("mine:2:") && message.contains("Cannot apply"), "{message}");
        }
    }
}

#[test]
fn the_count_of_an_array_can_be_any_constant_expression() {
    for count in ["N", "N,", "4i", "0x4", "1 << 2", "(8 >> 1)", "N | 4", "array<u32, N / 2>(1, 4)[1]", "min(4, 9)"] {
        let body = format!("let a = array<f32, {count}>(1, 2, 3, 4); let min = y; x = select(a[3], min, x < y);");
        let declarations =
            format!("const N = 4u; var<private> b: array<array<f32, N>, {count}>= array<array<f32, 4>, N>();");
        as_both(&(declarations + &in_function(&body)), "g(b[3][3])").into_iter().for_each(Result::unwrap);
    }
}

#[test]
fn large_shaders_that_people_write_pass() {
    let constants = lines("const c0 = 1.0;", "const c# = 0.5 * c$ + 0.5 * c$;", 60);
    let table = format!("const table = array({});\n", "0.5, ".repeat(128));
    for (declarations, value) in [
        (lines(LEAF, TWICE, 11), "g10(1.0)"),
        (lines(LEAF, ONCE, 100), "g99(1.0)"),
        (constants, "c59"),
        (table + &in_function(&"x += table[u32(x) % 128u];\n".repeat(500)), "g(1.0)"),
        (in_function(&format!("x = y{};", " + sin(y) * vec2f(y).x".repeat(60))), "g(1.0)"),
    ] {
        as_both(&declarations, value).into_iter().for_each(Result::unwrap);
    }
    let table = "@group(2) @binding(0) var<storage> table: array<vec4f, 1000000>;";
    Material::new("mine", &format!("{table} fn material(s: Surface) -> vec3f {{ return table[999999].xyz; }}"))
        .unwrap();
}
