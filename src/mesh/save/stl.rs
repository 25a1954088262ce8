//! Writes binary STL.

use std::io::{self, Write};

use super::model::{Model, unit_normal};

pub(super) fn write(out: &mut impl Write, model: &Model) -> io::Result<()> {
    let count = u32::try_from(model.triangles.len())
        .map_err(|_| io::Error::other("the mesh has more triangles than STL can count"))?;
    write!(out, "{:80.80}", model.metadata.brief())?;
    out.write_all(&count.to_le_bytes())?;
    for &triangle in model.triangles.iter() {
        let [a, b, c] = model.corners(triangle);
        let vectors =
            [unit_normal((b - a).cross(c - a)), a, b, c].map(|vector| vector.to_array().map(f32::to_le_bytes));
        out.write_all(vectors.as_flattened().as_flattened())?;
        // The attribute byte count, which is 0.
        out.write_all(&[0, 0])?;
    }
    Ok(())
}
