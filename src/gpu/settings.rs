//! The choices that a host makes: the render target, which seldom changes, and the settings for each frame.

use crate::{Camera, Error, Look, Result};

/// The formats and the sample count of the attachments that a renderer draws on, and whose render pass they belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Target {
    /// The format of the colour attachment. The default is `Rgba8UnormSrgb`.
    pub color_format: wgpu::TextureFormat,
    /// The format of the depth attachment. The default is `Depth32Float`.
    pub depth_format: wgpu::TextureFormat,
    /// The number of samples per pixel, for multisampling. The default is 1.
    pub sample_count: u32,
    /// Whether the renderer draws in a render pass of its own, with
    /// [`Renderer::draw_to_texture`](crate::Renderer::draw_to_texture), and not in the host's pass. The default is
    /// `false`.
    ///
    /// This suits a host that does not need the terrain's depth. The host provides only a colour texture with one
    /// sample per pixel, even with multisampling. A multisampled frame with deferred shading is then faster, and takes
    /// less than half the memory. With multisampling, the colour format must be blendable.
    pub has_own_pass: bool,
}

impl Default for Target {
    fn default() -> Self {
        Self {
            color_format: wgpu::TextureFormat::Rgba8UnormSrgb,
            depth_format: wgpu::TextureFormat::Depth32Float,
            sample_count: 1,
            has_own_pass: false,
        }
    }
}

/// The way in which the ground's pixels are shaded. Both ways give nearly the same picture, but at different speeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shading {
    /// The renderer chooses. At present it chooses `Deferred` on every device.
    #[default]
    Auto,
    /// The triangles are shaded as they are drawn. This may be faster on a tile-based GPU, which shades only visible
    /// triangles and keeps its samples on the chip.
    Forward,
    /// The triangles are first drawn for their depth alone, and each pixel is then shaded once. A frame that shows the
    /// triangles themselves, such as a wireframe, still uses `Forward`.
    /// [`Renderer::shading`](crate::Renderer::shading) returns the way that a frame has used.
    Deferred,
}

/// The viewport that a host sets in its render pass, for [`Settings::viewport`]. Its position does not matter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    /// The viewport's width and height, in pixels.
    pub size: [f32; 2],
    /// The viewport's minimum and maximum depth.
    pub depth_range: [f32; 2],
}

impl Viewport {
    /// Returns a viewport of the camera's size, with the depth range 0 to 1. A render pass starts with that viewport if
    /// its attachments have the camera's size.
    pub fn of(camera: &Camera) -> Self {
        Self { size: camera.size().map(|side| side as f32), depth_range: [0.0, 1.0] }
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
    /// Whether shading is forward or deferred.
    pub shading: Shading,
    /// The viewport in which the host will call [`Renderer::draw`](crate::Renderer::draw). Deferred shading needs the
    /// camera's size and the depth range 0 to 1, so a frame in any other viewport uses forward shading.
    ///
    /// With the default, `None`, the renderer measures the viewport every few frames by drawing a small invisible
    /// triangle, and notices a change a few frames late. The viewport is ignored with [`Target::has_own_pass`].
    pub viewport: Option<Viewport>,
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
            shading: Shading::Auto,
            viewport: None,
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
        if let Some(Viewport { size, depth_range }) = self.viewport {
            if !size.iter().all(|side| (0.0..=f32::MAX).contains(side)) {
                return Err(Error::out_of_range("the viewport's size must be two finite numbers, 0 or more", size));
            }
            if !depth_range.iter().all(|depth| (0.0..=1.0).contains(depth)) {
                return Err(Error::out_of_range("the viewport's depth range must be within 0 to 1", depth_range));
            }
        }
        if let Some(budget @ 0..4) = self.max_triangles {
            return Err(Error::Invalid(format!("a budget of {budget} triangles is too small: the least is 4")));
        }
        Ok(())
    }
}
