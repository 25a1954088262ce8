//! Prepares the input that all mesh writers share: the mesh in the file's units, with normals and texture coordinates.

use std::borrow::Cow;

use glam::Vec3;

use super::metadata::Metadata;
use super::{SaveOptions, solid};
use crate::{Error, Mesh, Result, Texture};

pub(super) struct Model<'a> {
    /// The vertex positions, with x east, y north and z up. They are in metres, or in millimetres for a solid.
    pub positions: Vec<Vec3>,
    /// The triangles, which are counter-clockwise as seen from outside.
    pub triangles: Cow<'a, [[u32; 3]]>,
    /// The triangle strip to write in place of `triangles`, if the options ask for a strip.
    pub strip: Option<&'a [u32]>,
    /// The vertex normals. A solid has none, because its walls meet the surface at a sharp edge, and duplicating the
    /// vertices there would open the solid.
    pub normals: Option<Vec<Vec3>>,
    /// The texture coordinates of each vertex. (0, 0) is the south-west corner of the texture.
    pub texture_coordinates: Vec<[f32; 2]>,
    pub texture: Option<&'a Texture>,
    pub metadata: Metadata,
}

impl<'a> Model<'a> {
    pub fn new(mesh: &'a Mesh, options: &SaveOptions<'a>) -> Result<Self> {
        let mut positions = exaggerated(mesh, options.exaggeration);
        let mut print = None;
        let mut triangles = Cow::from(&mesh.triangles);
        if let Some(dimensions) = options.solid {
            triangles = mesh.stitched_triangles().into();
            print = Some(solid::PrintTransform::new(&positions, dimensions, options.exaggeration)?);
            solid::close(&mut positions, triangles.to_mut(), &mesh.layout);
        }

        let layout = &mesh.layout;
        let along = |axis: usize, samples: u32, meters: f32| {
            ((f64::from(meters) / layout.cell_size[axis] + 0.5) / f64::from(samples)) as f32
        };
        let texture_coordinates =
            positions.iter().map(|at| [along(0, layout.width, at.x), along(1, layout.height, at.y)]).collect();

        if let Some(print) = print {
            positions.iter_mut().for_each(|position| *position = print.millimeters(*position));
        }
        if !positions.iter().all(|position| position.is_finite()) {
            let factor = options.exaggeration;
            return Err(Error::Invalid(format!("at an exaggeration of {factor:e}, the mesh is too large to write")));
        }
        let mut model = Self {
            positions,
            triangles,
            strip: options.strips.then_some(&mesh.strip),
            normals: None,
            texture_coordinates,
            texture: options.texture,
            metadata: Metadata::new(layout, options.exaggeration, print.map(|print| print.dimensions)),
        };
        model.normals = options.solid.is_none().then(|| model.vertex_normals());
        Ok(model)
    }

    pub fn corners(&self, triangle: [u32; 3]) -> [Vec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize])
    }

    /// Computes each vertex's normal as the mean of its triangles' normals, weighted by their areas.
    fn vertex_normals(&self) -> Vec<Vec3> {
        let mut normals = vec![Vec3::ZERO; self.positions.len()];
        for &triangle in self.triangles.iter() {
            let [a, b, c] = self.corners(triangle);
            let normal = (b - a).cross(c - a);
            triangle.iter().for_each(|&vertex| normals[vertex as usize] += normal);
        }
        normals.iter_mut().for_each(|normal| *normal = unit_normal(*normal));
        normals
    }
}

/// Returns the mesh's positions, with their heights multiplied by `exaggeration`.
pub(super) fn exaggerated(mesh: &Mesh, exaggeration: f32) -> Vec<Vec3> {
    mesh.positions.iter().map(|&[x, y, z]| Vec3::new(x, y, z * exaggeration)).collect()
}

/// Scales a normal to unit length. A normal that has no direction becomes straight up.
pub(super) fn unit_normal(normal: Vec3) -> Vec3 {
    normal.as_dvec3().try_normalize().map_or(Vec3::Z, |normal| normal.as_vec3())
}
