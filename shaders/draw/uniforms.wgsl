// The uniforms that all draws of a frame share. `src/gpu/draw/uniforms.rs` fills them.
//
// Colours are linear. Normalised device coordinates (NDC) run from -1 to 1 across the viewport. The *LOD camera* is the
// one that selected the mesh: the frozen camera if there is one, or else the one that draws.

#import draw/vertex

// An atlas has a page for each slot of the page pool, row by row.
struct AtlasShape {
    // The pages across and down, and one over each.
    pages: vec2f,
    page_size: vec2f,
}

// The draped texture's finest mip level, and its pool.
struct ImageryShape {
    // East and south.
    texels_per_cell: vec2f,
    // The column and row of the south-east texel.
    last_texel: vec2i,
    root_mip_level: u32,
    // The page table has 2^page_table_bits entries.
    page_table_bits: u32,
    // The pages in a row of the atlas.
    @size(8) atlas_columns: f32,
}

// What follows the camera comes first, as the rest is uploaded only when it changes.
struct DrawUniforms {
    // (NDC x, NDC y, 1) to the direction and the camera-relative origin of the view ray there.
    ndc_to_ray_direction: mat3x3f,
    ndc_to_ray_origin: mat3x3f,
    // Camera-relative position to (x·w, y·w, w), in pixels from the centre of the LOD camera's viewport.
    to_lod_screen: mat4x4f,
    // Times clip space's w, this is how a point at a constant depth moves with NDC x and y.
    ndc_axes_per_w: array<vec3f, 2>,
    // The direction of every view ray of an orthographic camera. It is zero with perspective.
    orthographic_ray: vec3f,
    // Times clip space's w, this is the width of a pixel in metres.
    pixel_size_per_w: f32,
    // The camera-relative height below which the haze gets no denser.
    haze_floor: f32,
    // A value near the eye's height, in the source's units, from which contours are counted.
    contour_origin: f32,
    // How many intervals `contour_origin` is above an index contour, which is every fifth.
    contour_phase: f32,
    // Times a pixel's width in metres, this is the narrowest footprint on the texture whose pages are requested.
    min_texels_per_meter: f32,
    // The texel under the eye's sample, and that sample's position in it, from 0 to 1.
    eye_texel: vec2i,
    eye_texel_fraction: vec2f,
    // A unit vector towards the sun.
    sun_direction: vec3f,
    // What the depth buffer is cleared to: 0 with reversed depth, or else 1.
    far_depth: f32,
    sun_light: vec3f,
    // The optical depth per metre at `haze_floor`.
    haze_density: f32,
    // A unit vector towards the brightest part of the sky.
    sky_direction: vec3f,
    // Times clip space's w, this is the width of a pixel in cells, with the mip bias.
    mip_scale: f32,
    sky_light: vec3f,
    // Above `haze_floor`, the density falls by a factor of e over this many metres.
    haze_scale_height: f32,
    ambient_light: vec3f,
    // This and the next two are in real metres.
    contour_interval: f32,
    water_level: f32,
    // The depth at which water hides most of its bed.
    water_clarity: f32,
    // A value's texture coordinate on the colour ramp is value × ramp_scale + ramp_offset.
    ramp_scale: f32,
    ramp_offset: f32,
    // By direction, as in `horizon_pages.wgsl`, the share of the sky's light that comes from there.
    sky_weights: vec4f,
    // The colour of values above the ramp's range.
    over_range_color: vec3f,
    // Half the size of the LOD camera's viewport, in pixels.
    lod_half_viewport: vec2f,
    // The height of the bottom of the base, in real metres.
    base_level: f32,
    // Level ground within 1 / sea_falloff metres of this height is the sea's surface, if `has_sea` is 1 and not 0.
    sea_level: f32,
    sea_falloff: f32,
    has_sea: f32,
    // From metres east and north to cells east and south.
    cells_per_meter: vec2f,
    @align(16) slope_atlas: AtlasShape,
    @align(16) horizon_atlas: AtlasShape,
    @align(16) imagery: ImageryShape,
}

@group(1) @binding(2) var<uniform> uniforms: DrawUniforms;
@group(1) @binding(3) var bilinear: sampler;

const UP = vec3f(0.0, 0.0, 1.0);

// The unit vector along which the camera sees a point.
fn view_ray_to(point: vec3f) -> vec3f {
    return select(uniforms.orthographic_ray, normalize(point), all(uniforms.orthographic_ray == vec3f(0.0)));
}

// Clip space's w at a point.
fn clip_w(point: vec3f) -> f32 {
    return dot(transpose(camera.to_clip)[3], vec4f(point, 1.0));
}

// The width in metres of a pixel of the camera at a point.
fn pixel_size_at(point: vec3f) -> f32 {
    return abs(clip_w(point)) * uniforms.pixel_size_per_w;
}

// The water's level in real metres, raised so that ground at exactly that level is below it, however it is rounded.
fn flood_level() -> f32 {
    return uniforms.water_level + 2e-7 * (abs(uniforms.water_level) + abs(terrain.z_offset)) + 1e-20;
}

// Whether the LOD camera sees a point. `projected` is the point transformed by `to_lod_screen`.
fn is_in_lod_frustum(projected: vec3f) -> bool {
    return all(abs(projected.xy) <= uniforms.lod_half_viewport * projected.z);
}
