// Finds the shore from the heights and not from the mesh. The mesh is off by up to the tolerance, which on nearly level
// ground would move the shore a long way.

#import draw/uniforms
#import draw/grid_point

// Returns the share of a pixel that is under water. `steps` are the metres east and north from this pixel to the next
// one across and the next one down.
fn flooded_share(cell: CellCorners, steps: mat2x2f, is_on_water: bool) -> f32 {
    let heights = cell.values * terrain.z_scale + (terrain.z_offset - flood_level());
    // A hole has no height, so it counts as flooded if the pixel shows the water's plane, and as dry otherwise.
    let above_water = select(heights, vec4f(select(1e12, -1e12, is_on_water)), cell.holes);
    let to_cells = uniforms.cells_per_meter / cell.size;
    let cell_steps = mat2x2f(steps[0] * to_cells, steps[1] * to_cells);

    // Seen from close by, the shore is the line where the water's plane cuts the triangles of the finest mesh.
    let on_triangle = interpolate_on_triangle(cell, above_water);
    let rise_per_pixel = dot(abs(on_triangle.yz * cell_steps), vec2f(1.0));
    let magnified = saturate(0.5 - on_triangle.x / (rise_per_pixel + 1e-25));
    // Where a pixel covers several samples, use the share of the samples that are flooded, as percentage-closer
    // filtering does.
    let minified = interpolate_on_triangle(cell, vec4f(above_water < vec4f(0.0))).x;
    let cells_per_pixel = max(dot(abs(cell_steps[0]), vec2f(1.0)), dot(abs(cell_steps[1]), vec2f(1.0)));
    return mix(magnified, minified, saturate(cells_per_pixel - 1.5));
}
