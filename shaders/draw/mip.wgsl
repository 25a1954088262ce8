// Finds where on the grid a pixel is, and chooses the mip levels from which it is shaded. The level follows the size of
// the pixel's footprint, and two levels are blended as in trilinear filtering, so that nothing shimmers.
//
// Injected by `src/gpu/draw/shaders.rs`: the constants PAGE_CELLS and ROOT_SLOT.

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
// request the pages.
fn mip_level_at(point: vec3f) -> f32 {
    let ray = select(uniforms.orthographic_ray, point, all(uniforms.orthographic_ray == vec3f(0.0)));
    let width = min(abs(clip_w(point)) * uniforms.mip_scale, 1e9);
    // Compute log2 of the footprint's size from the size's fourth power, which needs no square root. The logarithm of
    // that power is approximated from the bits of the float, to within 0.09.
    let power = (width * width) * (width * width) / max(ray.z * ray.z / dot(ray, ray), MIN_RAY_SINE * MIN_RAY_SINE);
    return max(f32(bitcast<i32>(power) - bitcast<i32>(1.0f)) * (0.25 / 8388608.0), 0.0);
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
fn locate(point: vec3f) -> Location {
    let grid_point = grid_point_under(point);
    let mip_level = mip_level_at(point);
    let page = find_page(grid_point.cell, u32(i32(mip_level)));
    return Location(grid_point, page, saturate(mip_level - f32(i32(page.mip_level))));
}

// Returns the texture coordinates, in an atlas, of a position in a slot's page. `in_page` runs from 0 to 1 across the
// page.
fn atlas_uv(shape: AtlasShape, slot: u32, in_page: vec2f) -> vec2f {
    let row = floor((f32(i32(slot)) + 0.5) * shape.page_size.x);
    return (vec2f(f32(i32(slot)) - row * shape.pages.x, row) + in_page) * shape.page_size;
}

// Samples an atlas of slope pages or horizon pages at a location, and blends the two mip levels. The coarser level is
// read from the page's parent. A slot's square in the atlas extends beyond each edge of the page by `margin`, which is
// a fraction of the square's side.
fn sample_atlas(atlas: texture_2d<f32>, shape: AtlasShape, margin: f32, at: Location) -> vec4f {
    let parent_cells = i32(2u * PAGE_CELLS) << at.page.mip_level;
    let cell = vec2i(at.grid_point.cell);
    let in_parent = (vec2f(cell & vec2i(parent_cells - 1)) + at.grid_point.fraction) / f32(parent_cells);
    let quadrant = vec2f((cell & vec2i(parent_cells / 2)) != vec2i(0));
    let fine = atlas_uv(shape, at.page.slot, mix(vec2f(margin), vec2f(1.0 - margin), 2.0 * in_parent - quadrant));
    let coarse = atlas_uv(shape, at.page.parent_slot, mix(vec2f(margin), vec2f(1.0 - margin), in_parent));
    let blend = select(at.blend, 0.0, at.page.slot == ROOT_SLOT);
    return mix(textureSampleLevel(atlas, bilinear, fine, 0.0), textureSampleLevel(atlas, bilinear, coarse, 0.0), blend);
}
