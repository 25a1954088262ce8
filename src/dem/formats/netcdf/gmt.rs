//! Recognises the layout of early GMT versions, which ETOPO1's `.grd` files and GEBCO's 1D files use. The heights are
//! one flat list that starts in the north-west, and other variables hold the grid's range and size.

use netcdf_reader::NcVariable;

use super::file::File;
use super::{numbers, sample_type, text};
use crate::Result;
use crate::dem::crs::Crs;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::georeference::GeoTransform;

/// Returns the variable of heights and its header, or `None` if the file does not have the old GMT layout.
pub(super) fn describe<'a>(input: &Input, file: &'a File) -> Result<Option<(&'a NcVariable, Header)>> {
    let Some((z, sample_type)) = file.variable("z").filter(|z| z.ndim() == 1).and_then(|z| Some((z, sample_type(z)?)))
    else {
        return Ok(None);
    };
    let pair = |name: &str| Ok::<_, crate::Error>(file.read_list(name)?.and_then(|it| <[f64; 2]>::try_from(it).ok()));
    let (Some([west, east]), Some([south, north]), Some(size)) =
        (pair("x_range")?, pair("y_range")?, pair("dimension")?)
    else {
        return Ok(None);
    };
    let mut header = Header::new(input, size.map(|side| side as u64), sample_type)?;
    if z.shape() != [header.samples()] {
        return Err(input.error(format!("damaged: `z` does not hold its {}x{} samples", size[0], size[1])));
    }
    // With pixel registration, the range refers to the outer edges of the cells instead of their centres.
    let is_pixel_registered = numbers(z, "node_offset") == [1.0];
    let [columns, rows] = size.map(|samples| if is_pixel_registered { samples } else { (samples - 1.0).max(1.0) });
    let transform = GeoTransform::axis_aligned([west, north], [(east - west) / columns, (south - north) / rows]);
    header.transform = Some(if is_pixel_registered { transform.corner_to_center() } else { transform });
    let units = file.variable("x_range").and_then(|range| text(range, "units")).unwrap_or_default().to_lowercase();
    header.crs = (units.contains("degree") || units.contains("longitude")).then(Crs::wgs84);
    Ok(Some((z, header)))
}
