//! Binary glTF 2.0: y up, in metres, with the texture embedded.

use std::io::{self, Write};

use glam::Vec3;
use serde_json::{Value, json};

use super::model::Model;
use super::solid::bounds;
use super::texture::png;

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;
const LINEAR: u32 = 9729;
const LINEAR_MIPMAP_LINEAR: u32 = 9987;
const CLAMP_TO_EDGE: u32 = 33071;

/// The binary chunk, and the JSON that describes its parts.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Buffer {
    /// Describes the bytes from `start` on, and gives the view's number.
    fn view_from(&mut self, start: usize) -> usize {
        self.views.push(json!({ "buffer": 0, "byteOffset": start, "byteLength": self.bytes.len() - start }));
        self.views.len() - 1
    }

    /// Appends 4-byte values, and gives their accessor's number.
    fn accessor(&mut self, mut accessor: Value, target: u32, values: impl Iterator<Item = [u8; 4]>) -> usize {
        let start = self.bytes.len();
        values.for_each(|value| self.bytes.extend_from_slice(&value));
        let view = self.view_from(start);
        self.views[view]["target"] = target.into();
        accessor["bufferView"] = view.into();
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    fn attribute<const N: usize>(&mut self, vectors: impl ExactSizeIterator<Item = [f32; N]>) -> usize {
        let accessor = json!({ "componentType": FLOAT, "type": format!("VEC{N}"), "count": vectors.len() });
        self.accessor(accessor, ARRAY_BUFFER, vectors.flatten().map(f32::to_le_bytes))
    }
}

/// East stays x, up becomes y, and north becomes -z.
fn y_up(vector: &Vec3) -> [f32; 3] {
    [vector.x, vector.z, 0.0 - vector.y]
}

pub(super) fn write(out: &mut impl Write, model: &Model) -> io::Result<()> {
    let mut buffer = Buffer::default();
    // glTF is in metres, so a solid's node scales it down from millimetres.
    let scale = if model.place.print.is_some() { 0.001 } else { 1.0 };
    let mut document = json!({
        "asset": { "version": "2.0", "generator": "hqterrain", "extras": model.place.facts() },
        "scene": 0,
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "name": "terrain", "mesh": 0, "scale": [scale, scale, scale] }],
        "meshes": [{ "name": "terrain", "primitives": [primitive(model, &mut buffer)] }],
        "materials": [{ "name": "terrain", "pbrMetallicRoughness": { "metallicFactor": 0.0 } }],
    });
    if let Some(texture) = model.texture {
        let start = buffer.bytes.len();
        buffer.bytes.extend(png(texture)?);
        document["images"] = json!([{ "bufferView": buffer.view_from(start), "mimeType": "image/png" }]);
        document["samplers"] = json!([
            { "magFilter": LINEAR, "minFilter": LINEAR_MIPMAP_LINEAR, "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }
        ]);
        document["textures"] = json!([{ "source": 0, "sampler": 0 }]);
        document["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": 0 });
    }
    document["accessors"] = buffer.accessors.into();
    document["bufferViews"] = buffer.views.into();
    document["buffers"] = json!([{ "byteLength": buffer.bytes.len() }]);
    write_container(out, [(b"JSON", document.to_string().as_bytes(), b' '), (b"BIN\0", &buffer.bytes, 0)])
}

fn primitive(model: &Model, buffer: &mut Buffer) -> Value {
    let positions = buffer.attribute(model.positions.iter().map(y_up));
    let (low, high) = bounds(&model.positions);
    buffer.accessors[positions]["min"] = json!(y_up(&low.with_y(high.y)).map(f64::from));
    buffer.accessors[positions]["max"] = json!(y_up(&high.with_y(low.y)).map(f64::from));

    // glTF's textures start at the top.
    let coordinates = buffer.attribute(model.texture_coordinates.iter().map(|&[u, v]| [u, 1.0 - v]));
    let mut attributes = json!({ "POSITION": positions, "TEXCOORD_0": coordinates });
    if let Some(normals) = &model.normals {
        attributes["NORMAL"] = buffer.attribute(normals.iter().map(y_up)).into();
    }
    let indices = model.triangles.as_flattened();
    let accessor = json!({ "componentType": UNSIGNED_INT, "type": "SCALAR", "count": indices.len() });
    let indices = buffer.accessor(accessor, ELEMENT_ARRAY_BUFFER, indices.iter().map(|index| index.to_le_bytes()));
    json!({ "attributes": attributes, "indices": indices, "material": 0 })
}

/// Writes the header, and each chunk from its type, its content and the byte that pads it.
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
