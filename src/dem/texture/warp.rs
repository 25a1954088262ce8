//! Resamples an image that has coordinates so that it covers a terrain exactly.

use glam::DVec2;
use image::RgbaImage;
use rayon::prelude::*;

use super::MAX_TEXTURE_SIDE;
use super::source::{Source, blend};
use crate::Result;
use crate::dem::crs::{Conversion, Crs, Unit, WGS84};
use crate::dem::grid::Reading;
use crate::dem::{Layout, Window, ground};

/// The cells along a side of the lattice on which coordinates are converted exactly.
const LATTICE: usize = 256;
/// The most pixels of a texture that its image does not fill: 256 MiB.
const MAX_PADDED_PIXELS: f64 = (1 << 26) as f64;

/// Where the points of a terrain lie in an image, in pixels from the image's outer corner.
pub(super) struct Mapping {
    /// Row by row from the terrain's outer north-west corner. NaN where a point can't be converted.
    nodes: Vec<DVec2>,
}

fn size_of_source(source: &Source) -> DVec2 {
    source.header.size.map(f64::from).into()
}

impl Mapping {
    /// `None` unless both have coordinates.
    pub fn new(source: &Source, layout: &Layout) -> Result<Option<Self>> {
        let (Some(placement), Some(terrain)) = (source.header.placement, &layout.georeference) else { return Ok(None) };
        let crs = source.header.crs.as_ref();
        let placement = placement.checked(crs).map_err(|cause| source.input.error(cause))?;
        let over_terrain = |conversion: Option<&Conversion>, is_in_degrees: bool| {
            let (grid, samples) = (terrain.placement(), DVec2::new(layout.width.into(), layout.height.into()));
            let middle = placement.position(size_of_source(source) / 2.0).x;
            let node = |index: usize| {
                let part = DVec2::new((index % (LATTICE + 1)) as f64, (index / (LATTICE + 1)) as f64) / LATTICE as f64;
                let point = grid.position(part * samples - 0.5);
                conversion.map_or(point, |conversion| conversion.apply(point.into()).map_or(DVec2::NAN, DVec2::from))
            };
            // The same longitude can be written a whole turn apart.
            let turns = |point: DVec2| if is_in_degrees { ((point.x - middle) / 360.0).round() } else { 0.0 };
            let center = node((LATTICE + 1).pow(2) / 2);
            let unwound =
                |point: DVec2| point - DVec2::X * 360.0 * turns(if conversion.is_some() { point } else { center });
            let nodes = (0..(LATTICE + 1).pow(2)).map(|index| placement.cell_at(unwound(node(index))) + 0.5);
            Self { nodes: nodes.collect() }
        };

        let is_in_degrees = crs.is_some_and(|crs| matches!(crs.unit, Unit::Degrees(_)));
        let mut mapping = match (crs, &terrain.crs) {
            (Some(Crs { name, definition, .. }), Some(terrain_name))
                if *definition != terrain.definition && (name != terrain_name || definition.is_some()) =>
            {
                let definitions = terrain.definition.as_ref().zip(definition.as_ref());
                let conversion = definitions.and_then(|(from, to)| Conversion::new(from, to)).ok_or_else(|| {
                    source.input.error(format!(
                        "its coordinates, in {name}, can't be converted to the terrain's, in {terrain_name}; \
                         reproject it, as gdalwarp does"
                    ))
                })?;
                over_terrain(Some(&conversion), is_in_degrees)
            }
            _ => over_terrain(None, is_in_degrees),
        };
        // A world file alone names no system. The terrain's is the first guess, and degrees the second.
        let may_be_degrees =
            crs.is_none() && ground::guess_degrees(&placement, source.header.size, &Reading::default());
        if may_be_degrees
            && mapping.window(source).is_none()
            && let Some(conversion) = terrain.definition.as_ref().and_then(|from| Conversion::new(from, WGS84))
        {
            mapping = over_terrain(Some(&conversion), true);
        }
        Ok(Some(mapping))
    }

    /// `part` goes from 0 to 1 across the terrain.
    fn at(&self, part: DVec2) -> DVec2 {
        let cell = (part * LATTICE as f64).as_usizevec2().min(glam::USizeVec2::splat(LATTICE - 1));
        let (within, first) = (part * LATTICE as f64 - cell.as_dvec2(), cell.y * (LATTICE + 1) + cell.x);
        let along = |first: usize| self.nodes[first].lerp(self.nodes[first + 1], within.x);
        along(first).lerp(along(first + LATTICE + 1), within.y)
    }

    /// The part of the image that the terrain needs, if any.
    fn window(&self, source: &Source) -> Option<Window> {
        let nodes = || self.nodes.iter().copied().filter(|node| node.is_finite());
        let (low, high) = (nodes().reduce(DVec2::min)?, nodes().reduce(DVec2::max)?);
        let overlaps = low.cmplt(size_of_source(source)).all() && high.cmpgt(DVec2::ZERO).all();
        let (low, high) = ((low - 1.0).as_uvec2(), (high + 2.0).min(size_of_source(source)).as_uvec2());
        overlaps.then(|| Window { x: low.x, y: low.y, width: high.x - low.x, height: high.y - low.y })
    }

    /// The image's pixels across and down the terrain, by the median of the lattice's cells.
    fn natural_size(&self) -> DVec2 {
        let along = |next: usize| {
            let lengths = self.nodes.iter().zip(&self.nodes[next..]).map(|(a, b)| a.distance(*b));
            let mut lengths: Vec<_> = lengths.filter(|length| length.is_finite()).collect();
            lengths.sort_by(f64::total_cmp);
            lengths.get(lengths.len() / 2).map_or(1.0, |length| length * LATTICE as f64)
        };
        DVec2::new(along(1), along(LATTICE + 1))
    }

    pub fn warp(&self, source: &Source) -> Result<RgbaImage> {
        let apart = || source.input.error("by its coordinates, the texture does not overlap the terrain");
        let window = self.window(source).ok_or_else(apart)?;
        let natural = self.natural_size();
        let most_pixels = MAX_PADDED_PIXELS.max(window.len() as f64);
        let shrink = (f64::from(MAX_TEXTURE_SIDE) / natural.max_element())
            .min((most_pixels / natural.element_product()).sqrt())
            .min(1.0);
        // An image whose pixels are not aligned with the terrain's edges needs some more to stay sharp and in place.
        let is_aligned =
            [0, self.nodes.len() - 1].iter().all(|at| self.nodes[*at].abs_diff_eq(self.nodes[*at].round(), 0.01));
        let grow = if is_aligned { 1.0 } else { (512.0 / natural.max_element()).max(1.0) };
        let size = (natural * shrink * grow).round().max(DVec2::ONE);

        let window_size = DVec2::new(window.width.into(), window.height.into());
        let image =
            source.read_within(window, (window_size * shrink).ceil().as_uvec2().max(glam::UVec2::ONE).into())?;
        let (corner, scale) = (
            DVec2::new(window.x.into(), window.y.into()),
            DVec2::new(image.width().into(), image.height().into()) / window_size,
        );
        let (mut texture, source_size) = (RgbaImage::new(size.x as u32, size.y as u32), size_of_source(source));
        let rows = texture.as_chunks_mut::<4>().0.par_chunks_mut(size.x as usize).enumerate();
        let covered = rows.map(|(y, row)| {
            let mut covered = 0;
            for (x, pixel) in row.iter_mut().enumerate() {
                let point = self.at((DVec2::new(x as f64, y as f64) + 0.5) / size);
                if point.cmpge(DVec2::ZERO).all() && point.cmple(source_size).all() {
                    *pixel = bilinear(&image, (point - corner) * scale);
                    covered += 1;
                }
            }
            covered
        });
        if covered.sum::<u64>() == 0 { Err(apart()) } else { Ok(texture) }
    }
}

/// The colour at a point, in pixels from the image's outer corner.
fn bilinear(image: &RgbaImage, point: DVec2) -> [u8; 4] {
    let last = glam::UVec2::from(image.dimensions()) - 1;
    let point = (point - 0.5).clamp(DVec2::ZERO, last.as_dvec2());
    let (low, high) = (point.as_uvec2(), (point.as_uvec2() + 1).min(last));
    let part = (point - low.as_dvec2()).as_vec2();
    let across = [(low.x, 1.0 - part.x), (high.x, part.x)];
    let corners = [(low.y, 1.0 - part.y), (high.y, part.y)].map(|(y, v)| across.map(|(x, u)| (image[(x, y)].0, u * v)));
    blend(corners.into_iter().flatten())
}
