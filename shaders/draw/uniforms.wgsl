// Declares the uniforms that all the draws of a frame share, and some helpers that read them.
// `src/gpu/draw/uniforms.rs` fills the uniforms.
//
// Colours are linear. Normalised device coordinates (NDC) run from -1 to 1 across the viewport. The *LOD camera* is the
// camera that selected the mesh: the frozen camera if there is one, and otherwise the camera that draws.

#import draw/vertex

// The shape of an atlas that holds one page for each slot of the page pool, row by row.
struct AtlasShape {
    // The size of a slot's square, in texture coordinates.
    square_size: vec2f,
    // The number of squares in a row.
    @size(8) columns: f32,
}

// The dimensions of the draped texture's finest mip level, and the shape of the texture's page pool.
struct ImageryShape {
    // The number of texels per cell of the grid, towards the east and the south.
    texels_per_cell: vec2f,
    // The column and row of the south-east texel.
    last_texel: vec2i,
    page_table: PageTableShape,
    // The number of pages in a row of the atlas.
    @size(16) atlas_columns: f32,
}

// The uniforms of the look and of the view. The fields that change with the camera come first, because the buffer is
// uploaded only as far as the last byte that has changed.
struct DrawUniforms {
    // The matrices from (NDC x, NDC y, 1) to the direction of the view ray there, and to its camera-relative origin.
    ndc_to_ray_direction: mat3x3f,
    ndc_to_ray_origin: mat3x3f,
    // The matrix from a camera-relative position to (x·w, y·w, w), where x and y are in pixels from the centre of the
    // LOD camera's viewport.
    to_lod_screen: mat4x4f,
    // How far a point at a constant depth moves per unit of NDC x and of NDC y, divided by the w of clip space.
    ndc_axes_per_w: array<vec3f, 2>,
    // The direction of every view ray of an orthographic camera. It is zero for a perspective camera.
    orthographic_ray: vec3f,
    // The value is 1 for a perspective camera, and 0 for an orthographic one.
    is_perspective: f32,
    // The width of a pixel in metres, divided by the w of clip space.
    pixel_size_per_w: f32,
    // The number of times that the haze's density halves between the lowest ground and the eye. It is negative if the
    // eye is lower. The haze gets no denser below the lowest ground.
    haze_halvings_at_eye: f32,
    // The value from which contours are counted, in the source's units. It is near the eye's height, to keep the
    // contours there precise.
    contour_origin: f32,
    // The number of contour intervals by which `contour_origin` is above an index contour. Every fifth contour is an
    // index contour.
    contour_phase: f32,
    // The factor from a pixel's width in metres to the narrowest footprint, in texels of the draped texture, for which
    // pages are requested.
    min_texels_per_meter: f32,
    // The texel of the draped texture under the eye's sample, and that sample's position inside the texel, from 0 to 1.
    eye_texel: vec2i,
    eye_texel_fraction: vec2f,
    // A unit vector towards the sun.
    sun_direction: vec3f,
    // The value that the depth buffer is cleared to: 0 with reversed depth, and 1 otherwise.
    far_depth: f32,
    sun_light: vec3f,
    // The haze's optical depth per metre at the lowest ground.
    haze_density: f32,
    // A unit vector towards the brightest part of the sky.
    sky_direction: vec3f,
    // The width of a pixel in cells, including the mip bias, divided by the w of clip space.
    mip_scale: f32,
    sky_light: vec3f,
    // The number of times that the haze's density halves with each metre of height.
    haze_halvings_per_meter: f32,
    ambient_light: vec3f,
    // The height between neighbouring contours, in real metres.
    contour_interval: f32,
    // The height of the water's plane, in real metres.
    water_level: f32,
    // The depth at which water hides most of its bed, in real metres.
    water_clarity: f32,
    // A value's position on the colour ramp, in texels, is value × ramp_scale + ramp_offset.
    ramp_scale: f32,
    ramp_offset: f32,
    // The shares of the sky's light that come from the east, south, west and north, in the order of a horizon page's
    // channels.
    sky_weights: vec4f,
    // The colour of the glow around the sun.
    sun_glow: vec3f,
    // The colour of values above the ramp's range.
    over_range_color: vec3f,
    // Half the size of the LOD camera's viewport, in pixels.
    lod_half_viewport: vec2f,
    // The height of the bottom of the base, in real metres.
    base_level: f32,
    // Level ground within 1 / `sea_falloff` metres of `sea_level` is coloured as the sea's surface. `has_sea` is 1 to
    // turn that on, and 0 to turn it off.
    sea_level: f32,
    sea_falloff: f32,
    has_sea: f32,
    // The factors from metres east and north to cells east and south.
    cells_per_meter: vec2f,
    // The share of bare rock in the colour of a cliff.
    rock_share: f32,
    // The factor by which all lines are drawn wider.
    line_scale: f32,
    data_opacity: f32,
    // The furthest from its middle that a line of the overlays can tint a pixel, in pixels before `line_scale`.
    overlay_reach: f32,
    // The base-2 logarithm of the number of the overlays' units along a side of a cell.
    overlay_cell_bits: u32,
    @align(16) slope_atlas: AtlasShape,
    @align(16) horizon_atlas: AtlasShape,
    @align(16) imagery: ImageryShape,
}

@group(1) @binding(2) var<uniform> uniforms: DrawUniforms;
@group(1) @binding(3) var bilinear: sampler;

const UP = vec3f(0.0, 0.0, 1.0);

// Returns the unit vector along which the camera sees a point.
fn view_ray_to(point: vec3f) -> vec3f {
    return normalize(point * uniforms.is_perspective + uniforms.orthographic_ray);
}

// Returns the w of a point in clip space.
fn clip_w(point: vec3f) -> f32 {
    return dot(transpose(camera.to_clip)[3], vec4f(point, 1.0));
}

// Returns the width, in metres, of one of the camera's pixels at a point.
fn pixel_size_at(point: vec3f) -> f32 {
    return abs(clip_w(point)) * uniforms.pixel_size_per_w;
}

// Returns the water's level in real metres, raised slightly so that ground at exactly the water's level counts as
// flooded, however its height is rounded.
fn flood_level() -> f32 {
    return uniforms.water_level + 2e-7 * (abs(uniforms.water_level) + abs(terrain.z_offset)) + 1e-20;
}

// Returns whether a point is inside the LOD camera's frustum. `projected` is the point transformed by `to_lod_screen`.
fn is_in_lod_frustum(projected: vec3f) -> bool {
    return all(abs(projected.xy) <= uniforms.lod_half_viewport * projected.z);
}
