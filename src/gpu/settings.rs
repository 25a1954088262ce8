//! The choices that a host makes: the render target, which is fixed for a renderer, and the settings for each frame.

use crate::{Camera, Error, Look, Result};

/// The formats and the sample count of the attachments of the host's render pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// The format of the colour attachment. The default is `Rgba8UnormSrgb`.
    pub color_format: wgpu::TextureFormat,
    /// The format of the depth attachment. The default is `Depth32Float`.
    pub depth_format: wgpu::TextureFormat,
    /// The number of samples per pixel, for multisampling. The default is 1.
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

/// The settings that control how a frame's mesh is selected and drawn. All of them can change from one frame to the
/// next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The largest error that is allowed, which sets the level of detail. A vertex is added to the mesh if its error is
    /// above the tolerance. With the default error shader, the error is measured in pixels on the screen. The default
    /// is 1.
    pub tolerance: f32,
    /// An optional budget of triangles, which must be at least 4. The tolerance is raised until the mesh fits the
    /// budget.
    pub max_triangles: Option<u32>,
    /// The vertical exaggeration, by which all heights are multiplied for drawing. The default is 1.
    pub exaggeration: f32,
    /// Turns on geomorphing, which makes new vertices slide into place instead of popping, at the cost of more
    /// triangles.
    pub geomorph: bool,
    /// Turns on occlusion culling, which leaves the ground behind ridges coarse. All visible ground still meets the
    /// tolerance. Occlusion culling has no effect if the terrain has holes, or if the eye is not over the ground.
    pub occlusion: bool,
    /// The approximate number of triangles that a frame's buffers hold, at 36 bytes each. A mesh that needs more is
    /// made coarser, and its [`Report`](crate::Report) says so. The default is 2²¹.
    pub capacity: u32,
    /// How the mesh is shaded.
    pub look: Look,
    /// The time in seconds, which an error shader reads as `view.time`. The default is 0.
    pub time: f32,
    /// The cursor's position, which an error shader reads as `view.cursor`, in pixels from the picture's top left
    /// corner. The default, `None`, stands for the picture's centre.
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
    /// Returns the camera for which the level of detail is selected: the frozen camera if there is one, or else
    /// `camera`.
    pub(crate) fn lod_camera<'a>(&'a self, camera: &'a Camera) -> &'a Camera {
        self.look.frozen.as_ref().unwrap_or(camera)
    }

    /// Returns an error if any setting is out of range. Every function that takes settings also makes this check.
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
        if let Some(budget @ 0..4) = self.max_triangles {
            return Err(Error::Invalid(format!("a budget of {budget} triangles is too small: the least is 4")));
        }
        Ok(())
    }
}
