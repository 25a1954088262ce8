//! Places the tiles of a web map by their paths, such as `12/2140/1450.png`.
//!
//! The three numbers are the zoom level, x and y. Some servers put y before x, and some count y from the south. A
//! `tilemapresource.xml` file settles the order. Without that file, the order is inferred from how well the edges of
//! the tiles match.

use std::f64::consts::PI;

use glam::{DVec2, UVec2};

use super::context::ReadContext;
use super::crs::Crs;
use super::files::text::{excerpt, number};
use super::files::{Input, xml};
use super::georeference::GeoTransform;
use super::seams::Seams;
use super::tile::Tile;
use crate::Result;

/// Half of the world's width in Web Mercator, in metres.
const HALF_WORLD_METERS: f64 = PI * 6_378_137.0;
const MAX_ZOOM: u32 = 24;

/// Parses the zoom level and the two other numbers from a path that ends like `12/2140/1450.png` or
/// `12/2140/1450@2x.png`.
pub(super) fn web_tile_index(input: &Input) -> Option<(u32, [u32; 2])> {
    let last: u32 = input.name.split(['.', '@']).next()?.parse().ok()?;
    let path = std::path::absolute(&input.path).ok()?;
    let mut folders = path.ancestors().skip(1).map(|folder| folder.file_name()?.to_str()?.parse::<u32>().ok());
    let (middle, zoom) = (folders.next()??, folders.next()??);
    // The middle number may be up to twice as large as the last, because a tiling scheme in degrees may have two tiles
    // side by side at zoom level 0.
    (zoom <= MAX_ZOOM && middle < 2 << zoom && last < 1 << zoom).then_some((zoom, [middle, last]))
}

/// The meaning of the two numbers that follow the zoom level in a web tile's path.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Order {
    is_y_first: bool,
    counts_north: bool,
}

impl Order {
    const XYZ: Self = Self { is_y_first: false, counts_north: false };
    const TMS: Self = Self { is_y_first: false, counts_north: true };
    /// All four orders, with the most common first.
    pub const ALL: [Self; 4] =
        [Self::XYZ, Self::TMS, Self { is_y_first: true, ..Self::XYZ }, Self { is_y_first: true, ..Self::TMS }];
}

/// Gives the tiles coordinates from their paths, and returns whether it did so. The tiles are placed only if all of
/// them are web tiles and none has coordinates. If `order` is given, it is used instead of comparing the tiles' edges.
pub(super) fn place(tiles: &mut [Tile], order: Option<Order>, context: &ReadContext) -> Result<bool> {
    // The side of a web tile is a power of two. A tile may add one pixel for its far edge, or a border that is one or
    // two pixels wide.
    let pixels_of = |tile: &Tile| {
        let [width, height] = tile.size();
        let pixels = 1 << width.ilog2();
        (width == height && pixels >= 8 && [0, 1, 2, 4].contains(&(width - pixels))).then_some(pixels)
    };
    if tiles.iter().any(|tile| tile.georeference.is_some()) {
        return Ok(false);
    }
    let web_tile = |tile: &Tile| Some((web_tile_index(&tile.input)?, pixels_of(tile)?));
    let Some(web_tiles) = tiles.iter().map(web_tile).collect::<Option<Vec<_>>>() else { return Ok(false) };
    let (first_index, first_pixels) = web_tiles[0];
    let description = tiles[0].input.in_ancestor(3, "tilemapresource.xml");
    let described = description.map(|file| Pyramid::described_by(&file, first_index)).transpose()?;
    let pyramid = described.unwrap_or(Pyramid::WEB_MERCATOR);
    if pyramid.epsg_code == 3857 && web_tiles.iter().any(|((zoom, [middle, _]), _)| *middle >= 1 << zoom) {
        return Ok(false);
    }
    let order = match (order, described) {
        (Some(order), _) if pyramid.epsg_code == 3857 => order,
        (_, Some(_)) => Order::TMS,
        (_, None) => {
            let indices: Vec<_> = web_tiles.iter().map(|((_, index), _)| *index).collect();
            order_by_edges(tiles, &indices, (tiles[0].size()[0] - first_pixels).saturating_sub(1), context)?
        }
    };
    if described.is_none() || order != Order::TMS {
        context.note(format!(
            "the tiles are placed in Web Mercator by their {} paths, with y counting {}",
            if order.is_y_first { "z/y/x" } else { "z/x/y" },
            if order.counts_north { "north, as in TMS" } else { "south" }
        ));
    }
    let crs = Crs::from_epsg(pyramid.epsg_code);
    for (tile, ((zoom, [middle, last]), pixels)) in tiles.iter_mut().zip(web_tiles) {
        let [x, y] = if order.is_y_first { [last, middle] } else { [middle, last] };
        let from_south = if order.counts_north { y } else { (1 << zoom) - 1 - y };
        let step = pyramid.tile_side(zoom) / f64::from(pixels);
        let first_center = (0.5 - f64::from(tile.size()[0] - pixels) / 2.0) * DVec2::new(step, -step);
        let transform = GeoTransform::axis_aligned(
            (pyramid.corner(zoom, [x, from_south + 1]) + first_center).into(),
            [step, -step],
        );
        let north_up = transform.to_north_up(tile.size(), crs.as_ref()).map_err(|cause| tile.input.error(cause))?;
        (tile.georeference, tile.header.crs) = (Some(north_up.0), crs.clone());
    }
    Ok(true)
}

/// Returns the order in which the edges of neighbouring tiles match best. See [`Seams::measure`] for `inset`.
fn order_by_edges(tiles: &[Tile], indices: &[[u32; 2]], inset: u32, context: &ReadContext) -> Result<Order> {
    let measure = |is_y_first: bool| -> Result<_> {
        let indices: Vec<_> = indices.iter().map(|&[a, b]| if is_y_first { [b, a] } else { [a, b] }).collect();
        let Seams { counts_north, mismatch, .. } = Seams::measure(tiles, &indices, inset, context)?;
        Ok((Order { is_y_first, counts_north }, mismatch))
    };
    let ((usual, usual_mismatch), (swapped, swapped_mismatch)) = (measure(false)?, measure(true)?);
    Ok(if swapped_mismatch.is_clearly_less_than(usual_mismatch) { swapped } else { usual })
}

/// A tiling scheme, which defines how a map of the world is cut into tiles at each zoom level.
#[derive(Clone, Copy)]
struct Pyramid {
    epsg_code: u32,
    /// The south-west corner of the world, in CRS units.
    origin: DVec2,
    /// The side of a tile at zoom level 0, in CRS units.
    root_side: f64,
}

impl Pyramid {
    const WEB_MERCATOR: Self =
        Self { epsg_code: 3857, origin: DVec2::splat(-HALF_WORLD_METERS), root_side: 2.0 * HALF_WORLD_METERS };
    /// The two tiling schemes in degrees. The TMS specification has two tiles at zoom level 0, and `gdal2tiles` by
    /// default has one.
    const IN_DEGREES: [Self; 2] = [
        Self { epsg_code: 4326, origin: DVec2::new(-180.0, -90.0), root_side: 180.0 },
        Self { epsg_code: 4326, origin: DVec2::new(-180.0, -90.0), root_side: 360.0 },
    ];

    /// Reads the tiling scheme from a `tilemapresource.xml` file, given the zoom level, x and y of one of its tiles.
    fn described_by(file: &Input, (zoom, index): (u32, [u32; 2])) -> Result<Self> {
        let text = file.text()?;
        let attribute = |tag: &str, name: &str| xml::attribute(xml::start_tags(&text, tag).next()?, name);
        let profile = match attribute("TileSets", "profile") {
            Some(profile) => profile.to_ascii_lowercase(),
            None if xml::start_tags(&text, "TileMap").next().is_some() => "mercator".into(),
            None => return Err(file.error("it describes no TileMap")),
        };
        if profile.contains("mercator") {
            return Ok(Self::WEB_MERCATOR);
        } else if !profile.contains("geodetic") {
            let profile = excerpt(&profile);
            return Err(file.error(format!(
                "tiles of the profile `{profile}` cannot be placed; only those of Web Mercator and geodetic ones can"
            )));
        }
        // `gdal2tiles` states the same units per pixel for both tiling schemes in degrees, so only the bounding box
        // tells them apart.
        let corner = |[x, y]: [&str; 2]| {
            Some(DVec2::new(number(attribute("BoundingBox", x)?)?, number(attribute("BoundingBox", y)?)?))
        };
        let Some((low, high)) = corner(["minx", "miny"]).zip(corner(["maxx", "maxy"])) else {
            return Ok(Self::IN_DEGREES[0]);
        };
        let distance_from_box = |pyramid: &Self| {
            let center = pyramid.corner(zoom, index) + pyramid.tile_side(zoom) / 2.0;
            center.distance(center.max(low).min(high))
        };
        let [two_roots, one_root] = Self::IN_DEGREES;
        Ok(if distance_from_box(&one_root) < distance_from_box(&two_roots) { one_root } else { two_roots })
    }

    fn tile_side(&self, zoom: u32) -> f64 {
        self.root_side / f64::from(1u32 << zoom)
    }

    /// Returns the south-west corner of the tile that is `index[0]` tiles east and `index[1]` tiles north of the
    /// origin.
    fn corner(&self, zoom: u32, index: [u32; 2]) -> DVec2 {
        self.origin + UVec2::from(index).as_dvec2() * self.tile_side(zoom)
    }
}
