//! Writes binary little-endian PLY, with faces or with one `tristrips` list.

use std::io::{self, Write};
use std::path::Path;

use super::model::Model;
use super::texture::{png, sidecar_name, write_sidecar};

pub(super) fn write(out: &mut impl Write, model: &Model, path: &Path) -> io::Result<()> {
    write_header(out, model, path)?;
    for (vertex, position) in model.positions.iter().enumerate() {
        let normal = model.normals.iter().flat_map(|normals| normals[vertex].to_array());
        let mut values = position.to_array().into_iter().chain(normal).chain(model.texture_coordinates[vertex]);
        values.try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    }
    if let Some(strip) = model.strip {
        out.write_all(&int(strip.len())?.to_le_bytes())?;
        strip.iter().try_for_each(|index| out.write_all(&index.to_le_bytes()))?;
    } else {
        for triangle in model.triangles.iter() {
            out.write_all(&[3])?;
            out.write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
        }
    }
    model.texture.map_or(Ok(()), |texture| write_sidecar(path, "png", &png(texture)?))
}

fn write_header(out: &mut impl Write, model: &Model, path: &Path) -> io::Result<()> {
    writeln!(out, "ply\nformat binary_little_endian 1.0")?;
    model.metadata.write_comments(out, "comment")?;
    if model.texture.is_some() {
        writeln!(out, "comment TextureFile {}", sidecar_name(path, "png"))?;
    }
    writeln!(out, "element vertex {}", int(model.positions.len())?)?;
    let properties = if model.normals.is_some() { "x y z nx ny nz s t" } else { "x y z s t" };
    properties.split(' ').try_for_each(|name| writeln!(out, "property float {name}"))?;
    if model.strip.is_some() {
        writeln!(out, "element tristrips 1\nproperty list int int vertex_indices")?;
    } else {
        writeln!(out, "element face {}\nproperty list uchar int vertex_indices", model.triangles.len())?;
    }
    writeln!(out, "end_header")
}

/// Converts a count to PLY's 32-bit `int`, and fails if it is too large.
fn int(count: usize) -> io::Result<i32> {
    i32::try_from(count).map_err(|_| io::Error::other("the mesh is too large for PLY's 32-bit numbers"))
}
