//! The part of glTF 2.0's JSON schema that `glb.rs` writes.
//!
//! Keys are written in the order of the fields, so changing that order changes the bytes of every GLB file. A `usize`
//! field that is named after a kind of object, such as `mesh`, is an index into the document's list of such objects.

use serde::Serialize;

use super::metadata::Metadata;

pub(super) const FLOAT: u32 = 5126;
pub(super) const UNSIGNED_INT: u32 = 5125;
pub(super) const ARRAY_BUFFER: u32 = 34962;
pub(super) const ELEMENT_ARRAY_BUFFER: u32 = 34963;
pub(super) const LINEAR: u32 = 9729;
pub(super) const LINEAR_MIPMAP_LINEAR: u32 = 9987;
pub(super) const CLAMP_TO_EDGE: u32 = 33071;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Document<'a> {
    pub asset: Asset<'a>,
    pub scene: usize,
    pub scenes: [Scene; 1],
    pub nodes: [Node; 1],
    pub meshes: [Mesh; 1],
    pub materials: [Material; 1],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub images: Option<[Image; 1]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub samplers: Option<[Sampler; 1]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub textures: Option<[Texture; 1]>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<BufferView>,
    pub buffers: [Buffer; 1],
}

#[derive(Serialize)]
pub(super) struct Asset<'a> {
    pub version: &'static str,
    pub generator: &'static str,
    pub extras: &'a Metadata,
}

#[derive(Serialize)]
pub(super) struct Scene {
    pub nodes: [usize; 1],
}

#[derive(Serialize)]
pub(super) struct Node {
    pub name: &'static str,
    pub mesh: usize,
    pub scale: [f64; 3],
}

#[derive(Serialize)]
pub(super) struct Mesh {
    pub name: &'static str,
    pub primitives: [Primitive; 1],
}

#[derive(Serialize)]
pub(super) struct Primitive {
    pub attributes: Attributes,
    /// The index of the accessor that holds the triangles' vertex indices.
    pub indices: usize,
    pub material: usize,
}

/// The index of the accessor for each vertex attribute.
#[derive(Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(super) struct Attributes {
    pub position: usize,
    pub texcoord_0: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normal: Option<usize>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Material {
    pub name: &'static str,
    pub pbr_metallic_roughness: PbrMetallicRoughness,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PbrMetallicRoughness {
    pub metallic_factor: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_color_texture: Option<TextureInfo>,
}

#[derive(Serialize)]
pub(super) struct TextureInfo {
    pub index: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Image {
    pub buffer_view: usize,
    pub mime_type: &'static str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Sampler {
    pub mag_filter: u32,
    pub min_filter: u32,
    pub wrap_s: u32,
    pub wrap_t: u32,
}

#[derive(Serialize)]
pub(super) struct Texture {
    /// The index of the texture's image.
    pub source: usize,
    pub sampler: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Accessor {
    pub component_type: u32,
    #[serde(rename = "type")]
    pub element_type: String,
    pub count: usize,
    pub buffer_view: usize,
    /// The minimum corner of the bounding box, for positions only. The corners are `f64`, so that a reader that parses
    /// doubles gets exactly the `f32` values in the buffer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<[f64; 3]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<[f64; 3]>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BufferView {
    pub buffer: usize,
    pub byte_offset: usize,
    pub byte_length: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<u32>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Buffer {
    pub byte_length: usize,
}
