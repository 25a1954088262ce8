//! Reprojects and resamples a georeferenced image so that it covers a terrain exactly.

use glam::DVec2;
use image::RgbaImage;
use rayon::prelude::*;

use super::MAX_TEXTURE_SIDE;
use super::source::{TextureSource, blend};
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Transformer, Unit, WGS84};
use crate::dem::{Layout, Window, cell_size};

/// The cells along each side of the grid of control points. Coordinates are transformed exactly at those points, and
/// interpolated between them.
const CONTROL_CELLS: usize = 256;
/// The maximum size (256 MiB) of a texture that has more pixels than its source window, as when the image covers only
/// part of the terrain.
const MAX_PADDED_PIXELS: f64 = (1 << 26) as f64;

/// Where the points of a terrain lie in an image, in pixels from the image's outer corner.
pub(super) struct Mapping {
    /// Row by row from the terrain's outer north-west corner. NaN where a point can't be converted.
    control_points: Vec<DVec2>,
    /// The pixels in one revolution of longitude, if the image's x goes round the globe. The control points are then
    /// within half of it from the image's middle.
    period: Option<f64>,
    /// The x of the image's middle.
    middle: f64,
}

/// Each control point's place on the terrain, which spans 0 to 1.
fn control_uvs() -> impl Iterator<Item = DVec2> {
    let along = || (0..=CONTROL_CELLS).map(|index| index as f64 / CONTROL_CELLS as f64);
    along().flat_map(move |v| along().map(move |u| DVec2::new(u, v)))
}

/// The x in one revolution of longitude, in a CRS whose x is proportional to it.
fn revolution(crs: &Crs) -> Option<f64> {
    let definition = crs.definition.as_deref()?;
    if matches!(crs.unit, Unit::Degrees(_)) {
        return Some(360.0);
    }
    let is_cylindrical = ["+proj=merc ", "+proj=eqc ", "+proj=cea "].iter().any(|it| definition.contains(it));
    let transformer = Transformer::new(WGS84, definition).filter(|_| is_cylindrical)?;
    // Opposite meridians are half a revolution apart, wherever the central one is.
    Some(2.0 * (transformer.apply([90.5, 0.0])?[0] - transformer.apply([-89.5, 0.0])?[0]).abs())
}

fn size_of_source(source: &TextureSource) -> DVec2 {
    source.header.size.map(f64::from).into()
}

impl Mapping {
    /// `None` if the whole image is to be stretched over the terrain.
    pub fn new(source: &TextureSource, layout: &Layout) -> Result<Option<Self>> {
        let middle = size_of_source(source).x / 2.0;
        let (Some(transform), Some(terrain)) = (source.header.transform, &layout.georeference) else {
            return Ok(layout.part_of_source.map(|corners| {
                let [low, high] = corners.map(|uv| DVec2::from(uv) * size_of_source(source));
                Self { control_points: control_uvs().map(|uv| low + (high - low) * uv).collect(), period: None, middle }
            }));
        };
        let crs = source.header.crs.as_ref();
        let transform = transform.validated(crs).map_err(|cause| source.input.error(cause))?;
        let over_terrain = |transformer: Option<&Transformer>, revolution: Option<f64>| {
            let (grid, samples) = (terrain.transform(), DVec2::new(layout.width.into(), layout.height.into()));
            let period =
                revolution.filter(|_| transform.column_step.y == 0.0).map(|it| it / transform.column_step.x.abs());
            let mut mapping = Self { control_points: Vec::new(), period, middle };
            let control_point = |uv: DVec2| {
                let point = grid.position(uv * samples - 0.5);
                let point = transformer.map_or(point, |it| it.apply(point.into()).map_or(DVec2::NAN, DVec2::from));
                mapping.nearest(transform.cell_at(point) + 0.5, middle)
            };
            mapping.control_points = control_uvs().map(control_point).collect();
            mapping
        };

        let revolution = crs.map_or(terrain.is_geographic().then_some(360.0), revolution);
        let mut mapping = match (crs, &terrain.crs) {
            (Some(Crs { name, definition, .. }), Some(terrain_name))
                if *definition != terrain.definition && (name != terrain_name || definition.is_some()) =>
            {
                let definitions = terrain.definition.as_ref().zip(definition.as_ref());
                let transformer = definitions.and_then(|(from, to)| Transformer::new(from, to)).ok_or_else(|| {
                    source.input.error(format!(
                        "its coordinates, in {name}, can't be converted to the terrain's, in {terrain_name}; \
                         reproject it, as gdalwarp does"
                    ))
                })?;
                over_terrain(Some(&transformer), revolution)
            }
            _ => over_terrain(None, revolution),
        };
        // A world file alone names no CRS. The terrain's CRS is the first guess, and WGS 84 degrees the second.
        let may_be_degrees =
            crs.is_none() && cell_size::guess_degrees(&transform, source.header.size, &ReadContext::default());
        if may_be_degrees
            && mapping.window(source).is_none()
            && let Some(transformer) = terrain.definition.as_ref().and_then(|from| Transformer::new(from, WGS84))
        {
            mapping = over_terrain(Some(&transformer), Some(360.0));
        }
        Ok(Some(mapping))
    }

    /// The position in the image, in pixels, of `uv`, which goes from 0 to 1 across the terrain.
    fn at(&self, uv: DVec2) -> DVec2 {
        let cell = (uv * CONTROL_CELLS as f64).as_usizevec2().min(glam::USizeVec2::splat(CONTROL_CELLS - 1));
        let (within, first) = (uv * CONTROL_CELLS as f64 - cell.as_dvec2(), cell.y * (CONTROL_CELLS + 1) + cell.x);
        let corner = |index: usize| self.nearest(self.control_points[index], self.control_points[first].x);
        let along = |first: usize| corner(first).lerp(corner(first + 1), within.x);
        self.nearest(along(first).lerp(along(first + CONTROL_CELLS + 1), within.y), self.middle)
    }

    /// The same place on the globe as `point`, as near to `x` as whole revolutions bring it.
    fn nearest(&self, point: DVec2, x: f64) -> DVec2 {
        self.period.map_or(point, |period| point.with_x(point.x - period * ((point.x - x) / period).round()))
    }

    /// Whether the terrain crosses the meridian at which the image's x starts again.
    fn crosses_seam(&self) -> bool {
        let rows = self.control_points.chunks(CONTROL_CELLS + 1);
        let jumps =
            |period: f64| rows.flat_map(|row| row.windows(2)).any(|it| (it[0].x - it[1].x).abs() > period / 2.0);
        self.period.is_some_and(jumps)
    }

    /// The part of the image that the terrain needs, if any.
    fn window(&self, source: &TextureSource) -> Option<Window> {
        let control_points = || self.control_points.iter().copied().filter(|control_point| control_point.is_finite());
        let (mut low, mut high) = (control_points().reduce(DVec2::min)?, control_points().reduce(DVec2::max)?);
        if self.crosses_seam() {
            (low.x, high.x) = (0.0, size_of_source(source).x);
        }
        let overlaps = low.cmplt(size_of_source(source)).all() && high.cmpgt(DVec2::ZERO).all();
        let (low, high) = ((low - 1.0).as_uvec2(), (high + 2.0).min(size_of_source(source)).as_uvec2());
        overlaps.then(|| Window { x: low.x, y: low.y, width: high.x - low.x, height: high.y - low.y })
    }

    /// The size of texture that keeps the image's resolution, in pixels, from the median distance between control
    /// points.
    fn native_size(&self) -> DVec2 {
        let along = |next: usize| {
            let lengths = self.control_points.iter().zip(&self.control_points[next..]).map(|(a, b)| a.distance(*b));
            let mut lengths: Vec<_> = lengths.filter(|length| length.is_finite()).collect();
            lengths.sort_by(f64::total_cmp);
            lengths.get(lengths.len() / 2).map_or(1.0, |length| length * CONTROL_CELLS as f64)
        };
        DVec2::new(along(1), along(CONTROL_CELLS + 1))
    }

    /// Resamples the image. The result is transparent where the image does not reach.
    pub fn warp(&self, source: &TextureSource) -> Result<RgbaImage> {
        let no_overlap = || source.input.error("by its coordinates, the texture does not overlap the terrain");
        let window = self.window(source).ok_or_else(no_overlap)?;
        let native = self.native_size();
        let max_pixels = MAX_PADDED_PIXELS.max(window.len() as f64);
        let shrink = (f64::from(MAX_TEXTURE_SIDE) / native.max_element())
            .min((max_pixels / native.element_product()).sqrt())
            .min(1.0);
        // A small image whose pixels are not aligned with the terrain's edges is upsampled, to stay sharp and in place.
        let is_aligned = [0, self.control_points.len() - 1]
            .iter()
            .all(|at| self.control_points[*at].abs_diff_eq(self.control_points[*at].round(), 0.01));
        let grow = if is_aligned { 1.0 } else { (512.0 / native.max_element()).max(1.0) };
        let size = (native * shrink * grow).round().max(DVec2::ONE);

        let window_size = DVec2::new(window.width.into(), window.height.into());
        let image =
            source.read_downsampled(window, (window_size * shrink).ceil().as_uvec2().max(glam::UVec2::ONE).into())?;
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
        if covered.sum::<u64>() == 0 { Err(no_overlap()) } else { Ok(texture) }
    }
}

/// The colour at a point, in pixels from the image's outer corner.
fn bilinear(image: &RgbaImage, point: DVec2) -> [u8; 4] {
    let last = glam::UVec2::from(image.dimensions()) - 1;
    let point = (point - 0.5).clamp(DVec2::ZERO, last.as_dvec2());
    let (low, high) = (point.as_uvec2(), (point.as_uvec2() + 1).min(last));
    let uv = (point - low.as_dvec2()).as_vec2();
    let across = [(low.x, 1.0 - uv.x), (high.x, uv.x)];
    let corners = [(low.y, 1.0 - uv.y), (high.y, uv.y)].map(|(y, v)| across.map(|(x, u)| (image[(x, y)].0, u * v)));
    blend(corners.into_iter().flatten())
}
