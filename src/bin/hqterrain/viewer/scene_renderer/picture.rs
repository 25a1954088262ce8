//! The texture that the terrain is drawn to. The picture stays in it, so a frame in which only a panel changes does not
//! need to draw the terrain.

use hqterrain::Target;
use hqterrain::program::release;
use wgpu::TextureUsages;

/// The colour that is shown behind a picture without a sky, in sRGB.
pub const BACKGROUND: [u8; 3] = [29, 31, 36];

pub struct PictureTexture {
    pub view: wgpu::TextureView,
}

impl PictureTexture {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2]) -> Self {
        let (label, format) = (Some("viewer picture"), Target::default().color_format);
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
            view_formats: &[format.remove_srgb_suffix()],
        });
        Self { view: texture.create_view(&wgpu::TextureViewDescriptor { label, ..Default::default() }) }
    }

    pub fn size(&self) -> [u32; 2] {
        [self.view.texture().width(), self.view.texture().height()]
    }

    /// Returns the texture's GPU memory, in bytes.
    pub fn bytes(&self) -> u64 {
        4 * self.size().map(u64::from).iter().product::<u64>()
    }
}

impl Drop for PictureTexture {
    /// Frees the texture at once. A browser would keep its memory until the next garbage collection, and dynamic
    /// resolution creates many such textures.
    fn drop(&mut self) {
        release(&[self.view.texture()], &[]);
    }
}
