// Samples the texture that is draped over the terrain, from its resident pages. `src/imagery/mod.rs` has a diagram of a
// page, and `src/gpu/paging/imagery` decides which pages are resident.
//
// Each page has a border of texels that repeat its neighbours, and all the filter's samples for a pixel lie within that
// border's width of the pixel's centre. One lookup in the page table therefore serves all the samples, and there is no
// seam between pages.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag HAS_IMAGERY_LINKS, and the constants IMAGE_BORDER,
// IMAGE_PAGE_PIXELS, IMAGE_PAGE_SIDE and RESERVED_ROWS.

#import draw/grid_point
#import draw/uniforms

// The atlas of colours. Its first RESERVED_ROWS rows hold the legend's colour ramp. Below them are the pages of the
// draped texture, if there is one, with premultiplied alpha.
@group(1) @binding(6) var color_atlas: texture_2d<f32>;
@group(1) @binding(7) var imagery_page_table: texture_2d<u32>;

// The largest number of samples that the anisotropic filter takes along a pixel's footprint. This limit keeps each
// sample inside the page's border: less than IMAGE_BORDER texels of the finer mip level from the pixel's centre.
const MAX_ANISOTROPY = f32(IMAGE_BORDER);

// Returns the position in the atlas, in texels, of a point that is given in texels of the finest mip level. The point
// is split into a whole `texel` and a `fraction`, because an f32 could not hold their sum precisely.
fn atlas_position(slot: u32, mip_level: u32, texel: vec2i, fraction: vec2f) -> vec2f {
    let columns = uniforms.imagery.atlas_columns;
    let row = floor((f32(i32(slot)) + 0.5) / columns);
    let corner = vec2f(f32(i32(slot)) - row * columns, row) * f32(IMAGE_PAGE_SIDE) + f32(IMAGE_BORDER);
    let in_page = vec2f(texel & vec2i((i32(IMAGE_PAGE_PIXELS) << mip_level) - 1)) + fraction;
    return corner + vec2f(0.0, f32(RESERVED_ROWS)) + in_page / f32(1i << mip_level);
}

// Returns the draped texture's colour at a grid point, with premultiplied alpha. The filter is anisotropic: it averages
// trilinear samples along the long axis of the pixel's footprint. `steps` are the metres east and north from this pixel
// to the next one across and the next one down, and `pixel_size` is a pixel's width in metres.
fn sample_imagery(grid_point: GridPoint, steps: mat2x2f, pixel_size: f32) -> vec4f {
    let imagery = uniforms.imagery;
    let cells = vec2f(vec2i(grid_point.cell) - camera.eye_sample) + grid_point.fraction;
    let from_eye = uniforms.eye_texel_fraction + cells * imagery.texels_per_cell;
    let texel = clamp(uniforms.eye_texel + vec2i(floor(from_eye)), vec2i(0), imagery.last_texel);
    let fraction = saturate(from_eye - vec2f(texel - uniforms.eye_texel));

    let texels_per_meter = uniforms.cells_per_meter * imagery.texels_per_cell;
    let across = steps[0] * texels_per_meter;
    let down = steps[1] * texels_per_meter;
    let long = max(max(length(across), length(down)), 1e-6);
    // Clamp the footprint's width to the narrowest for which pages are requested. On a cliff the footprint is narrower
    // than the pixel, and would otherwise call for finer pages than are ever loaded.
    let min_width = max(pixel_size * uniforms.min_texels_per_meter, 1.0);
    let short = max(abs(determinant(mat2x2f(across, down))) / long, min_width);
    let count = clamp(ceil(long / short - 0.1), 1.0, MAX_ANISOTROPY);
    let level = min(log2(max(short, long / count)), 30.0);

    let finest_page = vec2u(texel) / IMAGE_PAGE_PIXELS;
    let root = imagery.page_table.root_mip_level;
    let wanted = min(u32(i32(level)), root);
    let page = find_page_in(imagery_page_table, imagery.page_table, HAS_IMAGERY_LINKS, finest_page, wanted);
    // The texture may have no resident page yet, not even its root page.
    let is_resident = page.mip_level <= root;
    let mip_levels = min(vec2u(page.mip_level, page.mip_level + 1u), vec2u(root));
    let blend = saturate(level - f32(i32(page.mip_level)));
    let fine = atlas_position(page.slot, mip_levels.x, texel, fraction);
    let coarse = atlas_position(page.parent_slot, mip_levels.y, texel, fraction);
    // Shorten the footprint if it calls for a coarser mip level than the root's. Otherwise its samples would reach
    // beyond the page's border.
    let fine_size = f32(1i << mip_levels.x);
    let axis = select(down, across, length(across) > length(down)) / max(fine_size, long / (2.0 * MAX_ANISOTROPY));
    let coarse_axis = axis * fine_size / f32(1i << mip_levels.y);

    let to_uv = 1.0 / vec2f(textureDimensions(color_atlas));
    var sum = vec4f(0.0);
    var number = 0.5;
    loop {
        let along = number / count - 0.5;
        let of_fine = textureSampleLevel(color_atlas, bilinear, (fine + along * axis) * to_uv, 0.0);
        let of_coarse = textureSampleLevel(color_atlas, bilinear, (coarse + along * coarse_axis) * to_uv, 0.0);
        sum += f32(number < count) * mix(of_fine, of_coarse, blend);
        number += 1.0;
        if !(number < count) {
            break;
        }
    }
    return select(vec4f(0.0), sum / count, is_resident);
}
