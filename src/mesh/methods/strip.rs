//! Converts a list of triangles into one unbroken triangle strip, without reordering them.

/// Returns a triangle strip that draws these triangles in order and keeps their winding. All other triangles of the
/// strip are degenerate.
///
/// A triangle that shares an edge with the previous triangle costs 1 index, or 2 where the strip turns the same way
/// twice. Any other triangle costs 3 to 7.
pub(super) fn stripify(triangles: &[[u32; 3]]) -> Vec<u32> {
    let mut strip = Vec::with_capacity(2 * triangles.len());
    for (number, triangle) in triangles.iter().enumerate() {
        let in_next = |vertex: u32| triangles.get(number + 1).is_some_and(|next| next.contains(&vertex));
        if !strip.last_chunk::<2>().is_some_and(|edge| edge.iter().all(|vertex| triangle.contains(vertex))) {
            jump(&mut strip, *triangle, in_next);
        }
        let [first, second] = [strip[strip.len() - 2], strip[strip.len() - 1]];
        if in_next(first) && !in_next(second) {
            strip.push(first);
        }
        strip.extend(triangle.iter().find(|&&vertex| vertex != first && vertex != second));
    }
    strip
}

/// Appends degenerate triangles until the strip ends in an edge of `triangle`. `in_next` reports whether a vertex is a
/// corner of the following triangle.
fn jump(strip: &mut Vec<u32>, mut triangle: [u32; 3], in_next: impl Fn(u32) -> bool) {
    let recent = strip.iter().rev().take(2).find_map(|recent| triangle.iter().position(|vertex| vertex == recent));
    let entry = recent.or_else(|| triangle.iter().position(|&vertex| !in_next(vertex)));
    triangle.rotate_left(entry.unwrap_or(0));
    let [first, mut second, mut third] = triangle;
    match strip.last() {
        Some(&last) if last != first && recent.is_some() => strip.extend([first, first]),
        Some(&last) if last != first => strip.extend([last, first, first]),
        _ => strip.push(first),
    }
    // A strip's odd triangles are wound the other way.
    if strip.len().is_multiple_of(2) {
        (second, third) = (third, second);
    }
    if in_next(second) && !in_next(third) {
        strip.extend([first, third]);
    } else {
        strip.push(second);
    }
}
