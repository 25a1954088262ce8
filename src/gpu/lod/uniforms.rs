//! The uniform buffer of selection, which holds everything that the CPU sends to it in a frame. The fields are
//! documented in `shaders/lod/uniforms.wgsl`.

use encase::ShaderSize;
use glam::{DVec3, Mat4, UVec2, Vec2, Vec3, Vec4};

use super::capacity::Capacity;
use super::importance::ImportanceTexture;
use super::priority::PriorityScale;
use super::skyline::SkylineGrid;
use crate::gpu::look::unit_vector;
use crate::gpu::util::layouts::{self, shared_struct};
use crate::quadtree::Header;
use crate::wgsl::PARAMETER_VECTORS;
use crate::{Camera, ErrorShader, Settings};

shared_struct! {
    pub(crate) struct ViewUniforms {
        eye: Vec3,
        tolerance: f32,
        forward: Vec3,
        pixels_per_radian: f32,
        size: Vec2,
        exaggeration: f32,
    }
}

shared_struct! {
    pub(crate) struct InputUniforms {
        sun: Vec3,
        time: f32,
        cursor: Vec2,
        importance_shift: u32,
    }
}

shared_struct! {
    pub(crate) struct SelectionUniforms {
        view: ViewUniforms,
        to_screen: Mat4,
        frustum_planes: Mat4,
        bounds_epsilon: Vec3,
        min_depth_per_distance: f32,
        threshold_bits: i32,
        floor_bits: i32,
        node_capacity: u32,
        index_capacity: u32,
        max_triangles: u32,
        #[shader(align(16))]
        skyline: SkylineGrid,
        parameters: [Vec4; PARAMETER_VECTORS as usize],
        inputs: InputUniforms,
    }
}

impl SelectionUniforms {
    pub(super) fn new(
        header: &Header,
        camera: &Camera,
        settings: &Settings,
        shader: &ErrorShader,
        capacity: Capacity,
        importance: &ImportanceTexture,
    ) -> Self {
        // A tile of a picture has its own frustum, but its errors are those of the whole picture. Neighbouring tiles
        // then select the same triangles along their border.
        let picture = &camera.whole_picture();
        let (screen_projection, scale) = (picture.screen_projection(), PriorityScale::new(settings));
        let mut parameters = [Vec4::ZERO; PARAMETER_VECTORS as usize];
        for (at, parameter) in shader.parameters().iter().enumerate() {
            parameters[at / 4][at % 4] = parameter.value;
        }
        Self {
            view: ViewUniforms {
                eye: DVec3::from(camera.eye()).as_vec3(),
                tolerance: scale.tolerance,
                forward: camera.forward().as_vec3(),
                pixels_per_radian: screen_projection.pixels_per_radian as f32,
                size: UVec2::from(picture.size()).as_vec2(),
                exaggeration: settings.exaggeration,
            },
            to_screen: screen_projection.to_screen.as_mat4(),
            frustum_planes: camera.screen_projection().frustum_planes.as_mat4(),
            bounds_epsilon: bounds_epsilon(header, camera, settings.exaggeration),
            min_depth_per_distance: screen_projection.min_depth_per_distance as f32,
            threshold_bits: scale.threshold_bits as i32,
            floor_bits: scale.floor_bits as i32,
            node_capacity: capacity.nodes,
            index_capacity: capacity.indices,
            max_triangles: settings.max_triangles.unwrap_or(u32::MAX).min(i32::MAX as u32),
            skyline: SkylineGrid::new(header, camera),
            parameters,
            inputs: InputUniforms::new(picture, settings, shader, importance),
        }
    }

    /// Returns the bytes to upload. The optional inputs at the end are left off if the error shader reads none of them.
    pub(super) fn bytes_for(&self, shader: &ErrorShader) -> Vec<u8> {
        let mut bytes = layouts::bytes_of(self);
        if !shader.inputs().any() {
            bytes.truncate(bytes.len() - InputUniforms::SHADER_SIZE.get() as usize);
        }
        bytes
    }
}

impl InputUniforms {
    /// Collects the error shader's optional inputs, such as the sun, the time and the cursor. Any of those three that
    /// the shader does not read is set to 0, because paging takes any change of the uniforms to mean that the mesh may
    /// have changed.
    fn new(camera: &Camera, settings: &Settings, shader: &ErrorShader, importance: &ImportanceTexture) -> Self {
        let (reads, look) = (shader.inputs(), &settings.look);
        let cursor = settings.cursor.map_or(0.5 * UVec2::from(camera.size()).as_vec2(), Vec2::from);
        Self {
            sun: if reads.sun { unit_vector(look.sun_azimuth, look.sun_elevation).as_vec3() } else { Vec3::ZERO },
            time: if reads.time { settings.time } else { 0.0 },
            cursor: if reads.cursor { cursor } else { Vec2::ZERO },
            importance_shift: importance.shift,
        }
    }
}

/// Returns the margin in metres, along each axis, by which bounding boxes are widened. The margin is a few `f32`
/// rounding errors of the largest coordinate of the terrain or the eye.
pub(crate) fn bounds_epsilon(header: &Header, camera: &Camera, exaggeration: f32) -> Vec3 {
    let [east, north] = header.layout.extent();
    let height = header.statistics.min.abs().max(header.statistics.max.abs()).max(header.layout.z_offset.abs());
    let terrain = DVec3::new(east, north, height * f64::from(exaggeration));
    terrain.max(DVec3::from(camera.eye()).abs()).as_vec3() * 4.0 * f32::EPSILON
}
