//! Groups the files of a texture into layers, and keeps the layers that overlap the terrain. A layer is a set of files
//! that share one grid of pixels.

use std::path::Path;

use glam::DVec2;
use rayon::prelude::*;

use super::file::ImageReader;
use super::mapping::Mapping;
use super::source::TextureSource;
use crate::Result;
use crate::dem::arrangement::{self, Arrangement};
use crate::dem::context::ReadContext;
use crate::dem::control_points::Fit;
use crate::dem::dataset::Header;
use crate::dem::files::{Found, Input};
use crate::dem::tile::Tile;
use crate::dem::tile_names::{self, SharedEdges};
use crate::dem::web_tiles::{self, Order};
use crate::dem::{Layout, Window};

/// The largest distance, in pixels, by which a fit may miss a control point without causing a note.
const MAX_SILENT_RESIDUAL: f64 = 2.0;

/// A set of image files that share one grid of pixels and overlap the terrain.
pub(super) struct Layer {
    pub source: TextureSource,
    /// The window of the source's pixels that the terrain needs.
    pub window: Window,
    /// The size, in pixels, that a texture over the whole terrain needs to keep the source's resolution.
    pub native_size: DVec2,
}

/// The files of an image, grouped into layers and placed on a terrain.
pub(super) struct Placement {
    /// The layers, finest first. There is at least one.
    pub layers: Vec<Layer>,
    /// The files that [need a survey](ImageReader::needs_survey).
    pub files_to_survey: Vec<Input>,
}

impl Placement {
    /// Reads the headers of the image files that were `found` at `path`, and places the files on the terrain that has
    /// `layout`. `noun` is the word that messages use for the image, such as "texture".
    pub fn new(path: &Path, found: &Found, noun: &'static str, layout: &Layout, context: &ReadContext) -> Result<Self> {
        let (mut files, mut files_to_survey) = (Vec::new(), Vec::new());
        for input in found.files() {
            let reader = ImageReader::open(input, context)?;
            if reader.needs_survey() {
                files_to_survey.push(reader.input.clone());
            }
            files.push((reader.input, reader.header));
        }
        let placer = Placer { path, noun, layout, context };
        let is_named = matches!(found, Found::File(_));
        let layers = match &files[..] {
            [(input, header)] if is_named || has_coordinates(header) || web_tiles::web_tile_index(input).is_none() => {
                placer.on_terrain(vec![placer.single_file(input, header)?])?
            }
            _ if files.iter().any(|(_, header)| has_coordinates(header)) => placer.by_coordinates(files)?,
            _ => placer.by_names(&files)?,
        };
        for layer in &layers {
            let note = layout.georeference.as_ref().and_then(|it| it.note_on_assumed_crs(layer.source.crs.as_ref()));
            context.note_each(note);
        }
        match (layers[0].source.transform, &layout.georeference) {
            (None, Some(_)) => context.note(format!(
                "the {noun} has no coordinates, so it is stretched over the terrain; a world file would place it"
            )),
            (Some(_), None) => {
                context.note(format!("the terrain has no coordinates, so the {noun} is stretched over it"));
            }
            _ => {}
        }
        Ok(Self { layers, files_to_survey })
    }
}

/// The arguments that all the ways of placing an image share.
struct Placer<'a> {
    path: &'a Path,
    noun: &'static str,
    layout: &'a Layout,
    context: &'a ReadContext,
}

impl Placer<'_> {
    /// Makes a layer from a single file, which may be rotated, flipped or placed by control points.
    fn single_file(&self, input: &Input, header: &Header) -> Result<TextureSource> {
        let (mut transform, mut correction) = (header.transform, None);
        if transform.is_none() && !header.control_points.is_empty() && self.layout.georeference.is_some() {
            let fit = Fit::new(&header.control_points, header.size).map_err(|cause| input.error(cause))?;
            if fit.residual > MAX_SILENT_RESIDUAL {
                self.context.note(format!(
                    "{} is placed by a smooth fit, which misses its control points by up to {:.0} pixels; \
                     gdalwarp -tps meets them exactly",
                    input.path.display(),
                    fit.residual
                ));
            }
            (transform, correction) = (Some(fit.transform), fit.correction);
        }
        Ok(TextureSource {
            path: input.path.clone(),
            noun: self.noun,
            size: header.size,
            transform,
            correction,
            crs: header.crs.clone(),
            tiles: vec![(input.clone(), Window::whole(header.size))],
        })
    }

    /// Makes a layer from tiles that share one grid.
    fn mosaic(&self, tiles: &[Tile], is_georeferenced: bool) -> Result<TextureSource> {
        let Arrangement { areas, size, georeference } = arrangement::arrange(tiles)?;
        Ok(TextureSource {
            path: self.path.to_owned(),
            noun: self.noun,
            size,
            transform: is_georeferenced.then(|| georeference.transform()),
            correction: None,
            crs: arrangement::anchor(tiles).header.crs.clone(),
            tiles: tiles.iter().map(|tile| tile.input.clone()).zip(areas).collect(),
        })
    }

    /// Groups the tiles by their grids, and makes a layer from each group.
    fn mosaics(&self, mut tiles: Vec<Tile>) -> Result<Vec<TextureSource>> {
        arrangement::unwrap_longitudes(&mut tiles);
        arrangement::by_grid(tiles).iter().map(|group| self.mosaic(group, true)).collect()
    }

    /// Places files by their own coordinates. Fails if any file has none.
    fn by_coordinates(&self, files: Vec<(Input, Header)>) -> Result<Vec<Layer>> {
        let (mut tiles, mut sources) = (Vec::new(), Vec::new());
        for (input, header) in files {
            if !has_coordinates(&header) {
                return Err(input.error("it has no coordinates, as a world file would give, but other tiles have"));
            }
            match Tile::new(&input, header.clone(), &ReadContext::default()) {
                Ok(tile) if !tile.is_flipped() => tiles.push(tile),
                _ => sources.push(self.single_file(&input, &header)?),
            }
        }
        if !tiles.is_empty() {
            sources.splice(..0, self.mosaics(tiles)?);
        }
        if sources.len() > 1 && self.layout.georeference.is_none() {
            return Err(
                sources[0].error("its tiles are on several grids, and the terrain has no coordinates to place them by")
            );
        }
        self.on_terrain(sources)
    }

    /// Places tiles that have no coordinates by their paths, in the same way as the tiles of a terrain. For web tiles,
    /// the order that their edges suggest is tried first, and the other orders are tried if that one misses the
    /// terrain.
    fn by_names(&self, files: &[(Input, Header)]) -> Result<Vec<Layer>> {
        let as_heights = ReadContext::default();
        let unplaced =
            files.iter().map(|(input, _)| Ok(Tile::open(input, &as_heights)?.0)).collect::<Result<Vec<_>>>()?;
        let attempt = |order: Option<Order>| {
            let (mut tiles, own_notes) = (unplaced.clone(), ReadContext::default());
            let sources = if web_tiles::place(&mut tiles, order, &own_notes)? {
                self.mosaics(tiles)?
            } else {
                tile_names::place_locally(&mut tiles, SharedEdges::IfOddSized, &own_notes)?;
                arrangement::require_coordinates(&tiles)?;
                vec![self.mosaic(&tiles, false)?]
            };
            let layers = self.on_terrain(sources)?;
            self.context.note_each(own_notes.notes());
            Ok(layers)
        };
        let mut placed = attempt(None);
        for order in Order::ALL {
            if placed.is_err()
                && let Ok(layers) = attempt(Some(order))
            {
                placed = Ok(layers);
            }
        }
        placed
    }

    /// Returns a layer for each source that overlaps the terrain, finest first. Fails if no source overlaps it.
    fn on_terrain(&self, sources: Vec<TextureSource>) -> Result<Vec<Layer>> {
        let no_overlap = sources[0].no_overlap(self.layout);
        let layer = |source: TextureSource| -> Result<Option<Layer>> {
            let mapping = Mapping::new(&source, self.layout)?;
            Ok(mapping.window().map(|window| Layer { source, window, native_size: mapping.native_size() }))
        };
        let layers = sources.into_par_iter().map(layer).collect::<Result<Vec<_>>>()?;
        let mut layers: Vec<_> = layers.into_iter().flatten().collect();
        // The sort key is rounded, so that layers whose resolutions differ by a few percent, as in neighbouring UTM
        // zones, mostly keep their order.
        layers.sort_by_key(|layer| -(4.0 * layer.native_size.element_product().log2()).round() as i32);
        if layers.is_empty() { Err(no_overlap) } else { Ok(layers) }
    }
}

/// Returns whether an image says where it lies, by a transform or by control points.
fn has_coordinates(header: &Header) -> bool {
    header.transform.is_some() || !header.control_points.is_empty()
}
