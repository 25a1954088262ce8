//! Encodes a mesh's texture as a PNG, and names and writes the sidecar files that go beside an OBJ or PLY file.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use image::ImageEncoder;
use image::codecs::png::PngEncoder;

use crate::Texture;
use crate::platform::replace_file;

/// The grey level that fills the parts of the texture that the source image does not cover.
const UNCOVERED: u32 = 160;

/// Encodes the texture as an opaque PNG, by blending it over grey.
pub(super) fn png(texture: &Texture) -> io::Result<Vec<u8>> {
    let opaque = |pixel: &image::Rgba<u8>| {
        let [red, green, blue, alpha] = pixel.0.map(u32::from);
        [red, green, blue].map(|value| ((value * alpha + UNCOVERED * (255 - alpha)) / 255) as u8)
    };
    let (image, mut png) = (texture.to_image().map_err(io::Error::other)?, Vec::new());
    let pixels: Vec<u8> = image.pixels().flat_map(opaque).collect();
    PngEncoder::new(&mut png)
        .write_image(&pixels, image.width(), image.height(), image::ExtendedColorType::Rgb8)
        .map_err(io::Error::other)?;
    Ok(png)
}

/// Returns the name of a sidecar file for the mesh file `mesh`. The extension is appended, as in `a.obj.png` for
/// `a.obj`, so that the user's own `a.png` is not overwritten.
///
/// OBJ and PLY cannot quote a file name, so the mesh's name is reduced to one word of plain ASCII. If that changes the
/// name, a checksum of the real name is added, so that different meshes keep different sidecars.
pub(super) fn sidecar_name(mesh: &Path, extension: &str) -> String {
    let name = mesh.file_name().unwrap_or_default();
    let plain = |(at, letter): (usize, char)| {
        if letter.is_ascii_alphanumeric() || letter == '.' || (letter == '-' && at > 0) { letter } else { '_' }
    };
    let word: String = name.to_string_lossy().chars().enumerate().map(plain).collect();
    if name == word.as_str() {
        format!("{word}.{extension}")
    } else {
        format!("{word}.{:08x}.{extension}", crc32fast::hash(name.as_encoded_bytes()))
    }
}

pub(super) fn sidecar_path(mesh: &Path, extension: &str) -> PathBuf {
    mesh.with_file_name(sidecar_name(mesh, extension))
}

/// Writes a sidecar file beside `mesh`, under the name that [`sidecar_name`] returns.
pub(super) fn write_sidecar(mesh: &Path, extension: &str, content: &[u8]) -> io::Result<()> {
    replace_file(&sidecar_path(mesh, extension), |out| out.write_all(content)).map_err(io::Error::other)
}
