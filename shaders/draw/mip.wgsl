// Finds where on the grid a pixel is, and chooses the mip levels from which it is shaded. The level follows the size of
// the pixel's footprint, and two levels are blended as in trilinear filtering, so that nothing shimmers.
//
// Injected by `src/gpu/draw/shaders.rs`: the constant PAGE_CELLS.

#import draw/page_coding
#import draw/uniforms
#import draw/grid_point

fn grid_point_under(point: vec3f) -> GridPoint {
    return grid_point_from(camera.eye_sample, (point.xy + camera.eye_offset.xy) * uniforms.cells_per_meter);
}

// The smallest sine of the angle between a view ray and the ground that is used to size a pixel's footprint. It limits
// the footprint's length at grazing angles.
const MIN_RAY_SINE = 0.4;

// Returns the fractional mip level for the footprint that a pixel would have on level ground. The footprint's size is
// the geometric mean of its length and its width. Screen-space derivatives are not used, because they would give the
// footprint on the mesh and so reveal its triangles. `src/gpu/paging/shading.rs` makes the same choice in order to
// request the pages. `w` is the point's w in clip space, and `ray` is the unit view ray.
fn mip_level_at(w: f32, ray: vec3f) -> f32 {
    let width = w * uniforms.mip_scale;
    return max(0.5 * log2(width * width * (1.0 / max(abs(ray.z), MIN_RAY_SINE))), 0.0);
}

// The position of a pixel on the grid, and the two mip levels from which the pixel is shaded.
struct Location {
    grid_point: GridPoint,
    // The resident page of the finer of the two mip levels.
    page: ResidentPage,
    // The weight of the coarser of the two mip levels, from 0 to 1.
    blend: f32,
}

// Returns where shading reads the heights for a point: its place in the grid, and the resident page that best suits its
// distance from the eye.
fn locate(point: vec3f, w: f32, ray: vec3f) -> Location {
    let grid_point = grid_point_under(point);
    let mip_level = min(mip_level_at(w, ray), f32(root_mip_level()));
    let page = find_page(grid_point.cell, u32(i32(mip_level)));
    return Location(grid_point, page, saturate(mip_level - f32(i32(page.mip_level))));
}

// Returns the column and the row of a slot's square in an atlas.
fn atlas_square(shape: AtlasShape, slot: u32) -> vec2f {
    let row = floor((f32(i32(slot)) + 0.5) * shape.square_size.x);
    return vec2f(f32(i32(slot)) - row * shape.columns, row);
}

// Samples an atlas of slope pages or horizon pages at a location, and blends the two mip levels. The coarser level is
// read from the page's parent. A slot's square in the atlas extends beyond each edge of the page by `margin`, which is
// a fraction of the square's side.
fn sample_atlas(atlas: texture_2d<f32>, shape: AtlasShape, margin: f32, at: Location) -> vec4f {
    let per_cell = (1.0 - 2.0 * margin) / f32(PAGE_CELLS);
    let in_fine = position_in_page(at.grid_point, at.page.mip_level) * per_cell + margin;
    let in_coarse = position_in_page(at.grid_point, at.page.mip_level + 1u) * per_cell + margin;
    let fine = (atlas_square(shape, at.page.slot) + in_fine) * shape.square_size;
    let coarse = (atlas_square(shape, at.page.parent_slot) + in_coarse) * shape.square_size;
    let of_fine = textureSampleLevel(atlas, bilinear, fine, 0.0);
    return of_fine + at.blend * (textureSampleLevel(atlas, bilinear, coarse, 0.0) - of_fine);
}
