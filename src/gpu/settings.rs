//! What a host chooses: the render target once, and the settings for each frame.

use crate::{Camera, Error, Look, Result};

/// The attachments of the host's render pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// The format of the colour attachment. The default is `Rgba8UnormSrgb`.
    pub color_format: wgpu::TextureFormat,
    /// The format of the depth attachment. The default is `Depth32Float`.
    pub depth_format: wgpu::TextureFormat,
    /// Samples per pixel, for multisampling. The default is 1.
    pub sample_count: u32,
}

impl Default for Target {
    fn default() -> Self {
        Self {
            color_format: wgpu::TextureFormat::Rgba8UnormSrgb,
            depth_format: wgpu::TextureFormat::Depth32Float,
            sample_count: 1,
        }
    }
}

/// How a frame's mesh is selected and drawn. Any of it can change from one frame to the next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The level of detail: a vertex is added if its error is above this. The default is 1. With the default error
    /// shader, that is a screen-space error in pixels.
    pub tolerance: f32,
    /// A budget of at least 4 triangles: the tolerance rises until the mesh fits.
    pub max_triangles: Option<u32>,
    /// The factor by which heights are drawn. The default is 1.
    pub exaggeration: f32,
    /// Lets vertices slide into place rather than pop, at the cost of more triangles.
    pub geomorph: bool,
    /// Occlusion culling: ground behind ridges stays coarse. The tolerance holds for all that is visible.
    /// It has no effect on a terrain with holes, or unless the eye is over the ground.
    pub occlusion: bool,
    /// About how many triangles a frame's buffers hold, at 36 bytes each. A mesh that needs more gets
    /// coarser, and its [`Report`](crate::Report) says so. The default is 2²¹.
    pub capacity: u32,
    /// How the mesh is shaded.
    pub look: Look,
    /// The seconds that an error shader reads as `view.time`. The default is 0.
    pub time: f32,
    /// The pixel that an error shader reads as `view.cursor`, counted from the picture's top left corner. The default,
    /// `None`, is the picture's centre.
    pub cursor: Option<[f32; 2]>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1.0,
            max_triangles: None,
            exaggeration: 1.0,
            geomorph: false,
            occlusion: false,
            capacity: 1 << 21,
            look: Look::default(),
            time: 0.0,
            cursor: None,
        }
    }
}

impl Settings {
    /// The camera that selects the level of detail: the frozen one if there is one, or else `camera`.
    pub(crate) fn lod_camera<'a>(&'a self, camera: &'a Camera) -> &'a Camera {
        self.look.frozen.as_ref().unwrap_or(camera)
    }

    /// Fails if a value is out of range. Every call that takes settings does this too.
    pub fn check(&self) -> Result<()> {
        self.look.check()?;
        if !(0.0..=f32::MAX).contains(&self.tolerance) {
            return Err(Error::out_of_range("the tolerance must be a finite number, 0 or more", self.tolerance));
        }
        if !(1e-6..=1e6).contains(&self.exaggeration) {
            return Err(Error::out_of_range("the exaggeration must be from 1e-6 to 1e6", self.exaggeration));
        }
        if !self.time.is_finite() {
            return Err(Error::out_of_range("the time must be a finite number of seconds", self.time));
        }
        if let Some(cursor) = self.cursor.filter(|cursor| !cursor.iter().all(|at| at.is_finite())) {
            return Err(Error::out_of_range("the cursor must be at two finite numbers of pixels", cursor));
        }
        match self.max_triangles {
            Some(budget @ 0..4) => {
                Err(Error::Invalid(format!("a budget of {budget} triangles is too small: the least is 4")))
            }
            _ => Ok(()),
        }
    }
}
