alias Pair = array<f32, 2>;
struct Sum { total: f32, @align(16) parts: Pair }
// How much /* of */ it.
@range(-1, 1e1,) override gain = 2f;
var<private> sum: Sum;
var<private> calls = 0x1u;
const_assert 1 < 2;

fn add(to: ptr<function, f32>, value: f32) { *to += value; calls++; }

fn node_error(node: Node, view: View) -> f32 {
    var error = 0.0; /* nested /* comment */ */
    for (var i = 0; i < 2; i++) { add(&error, sum.parts[i]); }
    while error < 1.0 { error += gain; if error > 3 { break; } else if calls == 2 { continue; } }
    loop { error *= 0.5; continuing { break if error < 0x1p-2; } }
    switch calls { case 1u, 2u: { error = -error; } default { _ = calls; } }
    return error;
}
