//! Draws pictures without a window: creates the offscreen texture, and reads the pixels back from the device.

use std::path::Path;

use image::ImageEncoder;
use wgpu::TextureUsages;

use super::util::{layouts, readback};
use crate::platform::{block_on, replace_file};
use crate::{Error, Result, Target, srgb};

/// A rendered picture, as RGBA pixels in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The picture's width and height, in pixels.
    pub size: [u32; 2],
    /// The pixels, row by row from the top. Each has four bytes: red, green and blue in sRGB, and alpha. The colours
    /// are not premultiplied by alpha.
    pub rgba: Vec<u8>,
}

/// The peak signal-to-noise ratio that is reported for identical pictures, in decibels. Their true ratio is infinite.
const MAX_PSNR_DB: f64 = 100.0;

impl Picture {
    /// Returns the peak signal-to-noise ratio against a picture of the same size, in decibels. The more alike the
    /// pictures are, the higher the ratio, up to a limit of 100. Red, green and blue are compared as they would look
    /// over black.
    pub fn psnr_db(&self, reference: &Self) -> Result<f64> {
        if self.size != reference.size || self.rgba.len() != reference.rgba.len() {
            let [[width, height], [other_width, other_height]] = [self.size, reference.size];
            return Err(Error::Invalid(format!(
                "a picture of {width}x{height} cannot be compared with one of {other_width}x{other_height}"
            )));
        }
        let over_black = |pixel: &[u8; 4]| [0, 1, 2].map(|at| f64::from(pixel[at]) * f64::from(pixel[3]) / 255.0);
        let [own, others] = [self, reference].map(|picture| picture.rgba.as_chunks().0.iter().flat_map(over_black));
        let squares: f64 = own.zip(others).map(|(own, other)| (own - other).powi(2)).sum();
        let mean_square = squares / (0.75 * self.rgba.len() as f64).max(1.0);
        Ok((10.0 * (255.0f64.powi(2) / mean_square).log10()).min(MAX_PSNR_DB))
    }

    /// Writes the picture as a PNG file. The write is atomic, so a failure leaves no partial file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let [width, height] = self.size;
        if self.rgba.len() as u64 != 4 * u64::from(width) * u64::from(height) {
            return Err(Error::Invalid(format!("{} bytes are no picture of {width}x{height}", self.rgba.len())));
        }
        replace_file(path.as_ref(), |file| {
            let encoder = image::codecs::png::PngEncoder::new(file);
            encoder
                .write_image(&self.rgba, width, height, image::ExtendedColorType::Rgba8)
                .map_err(std::io::Error::other)
        })
    }
}

/// Returns an error if a picture of this width and height is too large for the device to draw and read back.
pub fn check_picture_size(device: &wgpu::Device, [width, height]: [u32; 2]) -> Result<()> {
    let limits = device.limits();
    let max_side = limits.max_texture_dimension_2d;
    if width.max(height) > max_side || row_bytes(width) * u64::from(height) > limits.max_buffer_size {
        return Err(Error::Gpu(format!(
            "a picture of {width}x{height} is too large for the device, \
             which allows {max_side} pixels a side and {} MiB",
            limits.max_buffer_size >> 20
        )));
    }
    Ok(())
}

/// The texture on which a picture is drawn without a window.
pub(crate) struct OffscreenTarget {
    pub target: Target,
    pub texture: wgpu::Texture,
}

impl OffscreenTarget {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2], sample_count: u32) -> Result<Self> {
        check_picture_size(device, [width, height])?;
        let target = Target { sample_count, has_own_pass: true, ..Target::default() };
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
        let view = layouts::texture(device, "picture", [width, height, 1], target.color_format, usage, 1);
        Ok(Self { target, texture: view.texture().clone() })
    }

    /// Submits the encoder, waits for the device, and reads the picture back.
    pub fn finish(&self, device: &wgpu::Device, queue: &wgpu::Queue, encoder: wgpu::CommandEncoder) -> Result<Picture> {
        let mut rgba = read_texels(device, queue, encoder, &self.texture)?;
        // Partial pixels have been mixed with transparent black, which premultiplies their colours by alpha. Undo that.
        for pixel in rgba.chunks_exact_mut(4).filter(|pixel| (1..u8::MAX).contains(&pixel[3])) {
            let coverage = f32::from(pixel[3]) / 255.0;
            for byte in &mut pixel[..3] {
                *byte = srgb::encode(srgb::decode(*byte) / coverage);
            }
        }
        Ok(Picture { size: [self.texture.width(), self.texture.height()], rgba })
    }
}

/// Submits the encoder, waits for the device, and returns the bytes of a texture with four bytes to a texel.
pub(super) fn read_texels(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    mut encoder: wgpu::CommandEncoder,
    texture: &wgpu::Texture,
) -> Result<Vec<u8>> {
    let [width, height] = [texture.width(), texture.height()];
    let buffer = readback::staging(device, row_bytes(width) * u64::from(height));
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(row_bytes(width) as u32), ..Default::default() };
    let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
    encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
    let texels = block_on(readback::finish(device, queue, encoder, buffer))?;
    let rows = texels.chunks(row_bytes(width) as usize / 4).map(|row| bytemuck::cast_slice(&row[..width as usize]));
    Ok(rows.collect::<Vec<&[u8]>>().concat())
}

fn row_bytes(width: u32) -> u64 {
    (4 * u64::from(width)).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into())
}
