//! Applies GDAL's `.msk` sidecar: a TIFF of the same size as a grid or an image, which is 0 wherever there is no data.

use super::geotiff;
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Values};
use crate::dem::files::Input;
use crate::dem::lattice::Lattice;
use crate::dem::{Raster, Window};

pub(crate) struct Mask {
    raster: Box<dyn Raster>,
    /// The number of rows if the masked file stores its rows in the opposite order to the mask, and `None` otherwise.
    flipped_rows: Option<u32>,
}

impl Mask {
    /// Opens the `.msk` sidecar of `input`, if there is one. Fails unless the mask has `size` columns and rows.
    pub fn beside(input: &Input, size: [u32; 2]) -> Result<Option<Self>> {
        input.companion("msk").map(|file| Self::open(&file, size)).transpose()
    }

    fn open(file: &Input, size: [u32; 2]) -> Result<Self> {
        let Dataset { header, load } = geotiff::open(file, &ReadContext::default())?;
        if header.size != size {
            let ([width, height], [columns, rows]) = (header.size, size);
            return Err(file.error(format!("this mask has {width}x{height} samples, and its file {columns}x{rows}")));
        }
        Ok(Self { raster: load(&ReadContext::default(), 0.0)?.into_raster(size[0]), flipped_rows: None })
    }

    /// Overwrites the masked entries of `values`, which cover `window`, with `fill`.
    pub fn hide<T: Copy>(&self, window: Window, values: &mut [T], fill: T) -> Result<()> {
        let y = self.flipped_rows.map_or(window.y, |rows| rows - window.y - window.height);
        let mask = self.raster.read_to_vec(Window { y, ..window })?;
        let mut rows: Vec<_> = mask.chunks(window.width.max(1) as usize).collect();
        if self.flipped_rows.is_some() {
            rows.reverse();
        }
        let pairs = values.iter_mut().zip(rows.into_iter().flatten());
        pairs.filter(|(_, mask)| **mask == 0.0).for_each(|(value, _)| *value = fill);
        Ok(())
    }
}

/// Wraps a dataset so that its masked samples read as nodata, if `input` has a `.msk` sidecar. `is_flipped` says that
/// the mask's rows are in the opposite order to the file's.
pub(super) fn apply(input: &Input, Dataset { header, load }: Dataset, is_flipped: bool) -> Dataset {
    let Some(file) = input.companion("msk") else { return Dataset { header, load } };
    let size = header.size;
    Dataset::new(header, move |context, base| {
        let mask = Mask { flipped_rows: is_flipped.then_some(size[1]), ..Mask::open(&file, size)? };
        Ok(Values::Windowed(Box::new(MaskedRaster { stored: load(context, base)?.into_raster(size[0]), mask })))
    })
}

struct MaskedRaster {
    stored: Box<dyn Raster>,
    mask: Mask,
}

impl Raster for MaskedRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.stored.read(window, values)?;
        self.mask.hide(window, values, f32::NAN)
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let Some(mut values) = self.stored.preview(lattice)? else { return Ok(None) };
        let flipped_rows = self.mask.flipped_rows;
        let in_mask = lattice.map(|axis, at| flipped_rows.filter(|_| axis == 1).map_or(at, |rows| rows - 1 - at));
        let Some(mask) = self.mask.raster.preview(&in_mask)? else { return Ok(None) };
        values.iter_mut().zip(mask).filter(|(_, mask)| *mask == 0.0).for_each(|(value, _)| *value = f32::NAN);
        Ok(Some(values))
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        self.stored.coverage()
    }

    fn memory_bytes(&self) -> usize {
        self.stored.memory_bytes() + self.mask.raster.memory_bytes()
    }
}
