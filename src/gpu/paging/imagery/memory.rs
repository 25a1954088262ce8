//! Divides one limit on device memory between the heights and a texture.

use super::ImagePool;
use crate::gpu::paging::{GpuOptions, pool};
use crate::{Terrain, Texture};

impl GpuOptions {
    /// Returns options that split [`memory`](Self::memory) between the heights and one renderer's texture, so that the
    /// two together stay within it. Each gets half, or more if the other needs less. The texture's share replaces
    /// [`texture_memory`](Self::texture_memory).
    #[must_use]
    pub fn shared_with(&self, terrain: &Terrain, texture: &Texture) -> Self {
        let header = terrain.header();
        let for_heights = pool::max_bytes_for(header);
        let for_texture = ImagePool::max_bytes_for(&texture.header);
        let texture_memory = for_texture.min(self.memory - for_heights.min(self.memory / 2));
        Self { memory: self.memory - texture_memory, texture_memory, ..self.clone() }
    }
}
