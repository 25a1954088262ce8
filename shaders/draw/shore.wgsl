// Finds the shore from the heights. The mesh is off by up to the tolerance, which on level ground moves a shore far.

#import draw/uniforms
#import draw/grid_point

// The share of a pixel that is under water. `steps` are the metres east and north from pixel to pixel on the ground.
fn flooded_share(cell: CellCorners, steps: mat2x2f, is_on_water: bool) -> f32 {
    // The heights cannot tell for a hole, so there it is as the geometry has it.
    let above_water = select(cell.heights - flood_level(), vec4f(select(1e12, -1e12, is_on_water)), cell.holes);
    let to_cells = uniforms.cells_per_meter / cell.size;
    let cell_steps = mat2x2f(steps[0] * to_cells, steps[1] * to_cells);

    // From close by, the shore is where the water's plane cuts the triangles of the finest mesh.
    let triangle = triangle_weights(cell);
    let rise_per_pixel = dot(abs(above_water * triangle.derivatives * cell_steps), vec2f(1.0));
    let magnified = saturate(0.5 - dot(above_water, triangle.weights) / (rise_per_pixel + 1e-25));
    // Where a pixel covers several samples, it is the share of them that is flooded: percentage-closer filtering.
    let minified = dot(triangle.weights, vec4f(above_water < vec4f(0.0)));
    let cells_per_pixel = max(dot(abs(cell_steps[0]), vec2f(1.0)), dot(abs(cell_steps[1]), vec2f(1.0)));
    return mix(magnified, minified, saturate(cells_per_pixel - 1.5));
}
