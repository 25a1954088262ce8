//! All that the CPU writes for a frame's selection. `shaders/common/request.wgsl` explains the fields.

use glam::{DVec3, Mat4, UVec2, Vec2, Vec3, Vec4};

use super::buffers::Capacity;
use super::fan::Fan;
use super::priority::Scale;
use crate::gpu::error_shader::PARAMETER_VECTORS;
use crate::gpu::layouts::shared_struct;
use crate::quadtree::{Header, screen};
use crate::{Camera, ErrorShader, Settings};

shared_struct! {
    pub(crate) struct View {
        eye: Vec3,
        tolerance: f32,
        forward: Vec3,
        pixels_per_radian: f32,
        size: Vec2,
        exaggeration: f32,
    }
}

shared_struct! {
    pub(crate) struct Request {
        view: View,
        to_screen: Mat4,
        to_sides: Mat4,
        slack: Vec3,
        least_depth_per_distance: f32,
        threshold_bits: i32,
        floor_bits: i32,
        node_capacity: u32,
        index_capacity: u32,
        max_triangles: u32,
        #[shader(align(16))]
        fan: Fan,
        parameters: [Vec4; PARAMETER_VECTORS as usize],
    }
}

impl Request {
    pub(super) fn new(
        header: &Header,
        camera: &Camera,
        settings: &Settings,
        shader: &ErrorShader,
        capacity: Capacity,
    ) -> Self {
        let (lens, scale) = (camera.lens(), Scale::new(settings));
        let mut parameters = [Vec4::ZERO; PARAMETER_VECTORS as usize];
        for (at, parameter) in shader.parameters().iter().enumerate() {
            parameters[at / 4][at % 4] = parameter.value;
        }
        Self {
            view: View {
                eye: DVec3::from(camera.eye()).as_vec3(),
                tolerance: scale.tolerance,
                forward: camera.forward().as_vec3(),
                pixels_per_radian: lens.pixels_per_radian as f32,
                size: UVec2::from(camera.size()).as_vec2(),
                exaggeration: settings.exaggeration,
            },
            to_screen: lens.to_screen.as_mat4(),
            to_sides: lens.to_sides.as_mat4(),
            slack: screen::slack(header, camera, settings.exaggeration),
            least_depth_per_distance: lens.least_depth_per_distance as f32,
            threshold_bits: scale.threshold_bits as i32,
            floor_bits: scale.floor_bits as i32,
            node_capacity: capacity.nodes,
            index_capacity: capacity.indices,
            max_triangles: settings.max_triangles.unwrap_or(u32::MAX).min(i32::MAX as u32),
            fan: Fan::new(header, camera),
            parameters,
        }
    }
}
