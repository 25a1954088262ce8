const N = 4;
const ZEROS = array<vec2f, N>();
const M = mat2x2f(1, 2, 3, 4) * mat2x2(vec2(1.0), vec2f());
const V = vec4(vec2(1, 2).yx, 3, 4) << vec4(1u);
struct S { a: vec3i, b: array<u32, 2> }
const T = S(vec3i(7) / 2, array(1u, 2u));

fn node_error(node: Node, view: View) -> f32 {
    const a = clamp(pow(2.0, 3.0), 0, 9) + dot(ZEROS[1], M[0]) + f32(V[2] % 3) + length(cross(vec3f(1), vec3f()));
    let b = select(vec2(1, 2), vec2(3), vec2(true, !false)).x + countOneBits(T.a.z) + i32(S().b[1]) + abs(-2147483647);
    return a + f32(b) + bitcast<f32>(extractBits(5u, 1u, 2u)) + modf(1.5).fract + unpack2x16float(1u).x;
}
