//! Writes a mesh as binary glTF 2.0 (GLB), with y up, in metres, and with the texture embedded.

use std::io::{self, Write};

use glam::Vec3;

use super::gltf;
use super::model::Model;
use super::solid::bounding_box;
use super::texture::png;

/// The name of the glTF node, mesh and material.
const NAME: &str = "terrain";

/// The binary chunk of a GLB file, with the buffer views and accessors that describe its parts.
#[derive(Default)]
struct BinaryChunk {
    bytes: Vec<u8>,
    views: Vec<gltf::BufferView>,
    accessors: Vec<gltf::Accessor>,
}

impl BinaryChunk {
    /// Adds a buffer view of the bytes from `byte_offset` to the current end, and returns the view's index.
    fn add_view(&mut self, byte_offset: usize, target: Option<u32>) -> usize {
        let byte_length = self.bytes.len() - byte_offset;
        self.views.push(gltf::BufferView { buffer: 0, byte_offset, byte_length, target });
        self.views.len() - 1
    }

    /// Appends elements of `N` 4-byte components each, and returns the index of their accessor.
    fn add_accessor<const N: usize>(
        &mut self,
        component_type: u32,
        target: u32,
        elements: impl ExactSizeIterator<Item = [[u8; 4]; N]>,
    ) -> usize {
        let (start, count) = (self.bytes.len(), elements.len());
        elements.for_each(|element| self.bytes.extend_from_slice(element.as_flattened()));
        let buffer_view = self.add_view(start, Some(target));
        let element_type = if N == 1 { "SCALAR".to_owned() } else { format!("VEC{N}") };
        self.accessors.push(gltf::Accessor { component_type, element_type, count, buffer_view, min: None, max: None });
        self.accessors.len() - 1
    }

    fn add_attribute<const N: usize>(&mut self, vectors: impl ExactSizeIterator<Item = [f32; N]>) -> usize {
        self.add_accessor(gltf::FLOAT, gltf::ARRAY_BUFFER, vectors.map(|vector| vector.map(f32::to_le_bytes)))
    }

    fn add_primitive(&mut self, model: &Model) -> gltf::Primitive {
        let position = self.add_attribute(model.positions.iter().map(y_up));
        let (low, high) = bounding_box(&model.positions);
        self.accessors[position].min = Some(y_up(&low.with_y(high.y)).map(f64::from));
        self.accessors[position].max = Some(y_up(&high.with_y(low.y)).map(f64::from));

        // Flip v, because glTF's texture coordinates start at the top.
        let texcoord_0 = self.add_attribute(model.texture_coordinates.iter().map(|&[u, v]| [u, 1.0 - v]));
        let normal = model.normals.as_ref().map(|normals| self.add_attribute(normals.iter().map(y_up)));
        let indices = model.triangles.as_flattened().iter().map(|index| [index.to_le_bytes()]);
        let indices = self.add_accessor(gltf::UNSIGNED_INT, gltf::ELEMENT_ARRAY_BUFFER, indices);
        gltf::Primitive { attributes: gltf::Attributes { position, texcoord_0, normal }, indices, material: 0 }
    }

    fn add_png(&mut self, png: &[u8]) -> gltf::Image {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(png);
        gltf::Image { buffer_view: self.add_view(start, None), mime_type: "image/png" }
    }
}

/// Converts a vector to glTF's axes: east stays x, up becomes y, and north becomes -z.
fn y_up(vector: &Vec3) -> [f32; 3] {
    [vector.x, vector.z, 0.0 - vector.y]
}

pub(super) fn write(out: &mut impl Write, model: &Model) -> io::Result<()> {
    let mut chunk = BinaryChunk::default();
    let primitive = chunk.add_primitive(model);
    let image = model.texture.map(png).transpose()?.map(|png| chunk.add_png(&png));
    let is_textured = image.is_some();
    let sampler = gltf::Sampler {
        mag_filter: gltf::LINEAR,
        min_filter: gltf::LINEAR_MIPMAP_LINEAR,
        wrap_s: gltf::CLAMP_TO_EDGE,
        wrap_t: gltf::CLAMP_TO_EDGE,
    };
    let pbr_metallic_roughness = gltf::PbrMetallicRoughness {
        metallic_factor: 0.0,
        base_color_texture: is_textured.then_some(gltf::TextureInfo { index: 0 }),
    };
    // A solid's positions are in millimetres, so its glTF node scales them to the metres that glTF requires.
    let scale = if model.metadata.print.is_some() { 0.001 } else { 1.0 };
    let json = serde_json::to_vec(&gltf::Document {
        asset: gltf::Asset { version: "2.0", generator: "hqterrain", extras: &model.metadata },
        scene: 0,
        scenes: [gltf::Scene { nodes: [0] }],
        nodes: [gltf::Node { name: NAME, mesh: 0, scale: [scale; 3] }],
        meshes: [gltf::Mesh { name: NAME, primitives: [primitive] }],
        materials: [gltf::Material { name: NAME, pbr_metallic_roughness }],
        images: image.map(|image| [image]),
        samplers: is_textured.then_some([sampler]),
        textures: is_textured.then_some([gltf::Texture { source: 0, sampler: 0 }]),
        accessors: chunk.accessors,
        buffer_views: chunk.views,
        buffers: [gltf::Buffer { byte_length: chunk.bytes.len() }],
    })?;
    write_container(out, [(b"JSON", &json, b' '), (b"BIN\0", &chunk.bytes, 0)])
}

/// Writes the GLB header and the two chunks. Each chunk is given as its type, its content and its padding byte.
fn write_container(out: &mut impl Write, chunks: [(&[u8; 4], &[u8], u8); 2]) -> io::Result<()> {
    let length = 12 + chunks.iter().map(|(_, content, _)| 8 + content.len().next_multiple_of(4)).sum::<usize>();
    let length = u32::try_from(length)
        .map_err(|_| io::Error::other("the mesh is above GLB's limit of 4 GiB: allow more error, or write PLY"))?;
    out.write_all([*b"glTF", 2u32.to_le_bytes(), length.to_le_bytes()].as_flattened())?;
    for (kind, content, padding) in chunks {
        let padded = content.len().next_multiple_of(4);
        out.write_all([(padded as u32).to_le_bytes(), *kind].as_flattened())?;
        out.write_all(content)?;
        out.write_all(&[padding; 3][..padded - content.len()])?;
    }
    Ok(())
}
