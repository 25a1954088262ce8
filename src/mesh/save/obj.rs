//! Writes Wavefront OBJ, with a material file if there is a texture.

use std::io::{self, Write};
use std::path::Path;

use super::model::Model;
use super::texture::{png, sidecar_name, write_sidecar};

pub(super) fn write(out: &mut impl Write, model: &Model, path: &Path) -> io::Result<()> {
    model.metadata.write_comments(out, "#")?;
    if model.texture.is_some() {
        writeln!(out, "mtllib {}", sidecar_name(path, "mtl"))?;
    }
    writeln!(out, "o terrain")?;
    model.positions.iter().try_for_each(|at| writeln!(out, "v {} {} {}", at.x, at.y, at.z))?;
    model.texture_coordinates.iter().try_for_each(|[u, v]| writeln!(out, "vt {u} {v}"))?;
    for normal in model.normals.iter().flatten() {
        writeln!(out, "vn {} {} {}", normal.x, normal.y, normal.z)?;
    }
    if model.texture.is_some() {
        writeln!(out, "usemtl terrain")?;
    }
    for triangle in model.triangles.iter() {
        let [a, b, c] = triangle.map(|vertex| vertex + 1);
        match model.normals {
            Some(_) => writeln!(out, "f {a}/{a}/{a} {b}/{b}/{b} {c}/{c}/{c}")?,
            None => writeln!(out, "f {a}/{a} {b}/{b} {c}/{c}")?,
        }
    }
    let Some(texture) = model.texture else { return Ok(()) };
    write_sidecar(path, "png", &png(texture)?)?;
    let material = format!("newmtl terrain\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {}\n", sidecar_name(path, "png"));
    write_sidecar(path, "mtl", material.as_bytes())
}
