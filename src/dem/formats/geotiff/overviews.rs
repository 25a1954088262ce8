//! Finds the best overview for a preview. An overview is a reduced copy of the image, stored in the TIFF itself or in
//! an `.ovr` sidecar.

use tiff_reader::TiffFile;

use super::{SUBFILE_MASK, SUBFILE_OVERVIEW, Tiff, file, subfile_type};
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::files::Input;

/// The factor by which an overview may be coarser than requested. It allows for the rounding of the overview's size.
const SLACK: f64 = 1.1;

/// Opens the coarsest overview of `tiff` whose samples are at most `spacing` full-resolution samples apart, or the
/// finest overview if all are coarser. Returns `None` if there is no usable overview. `input` is the file of `tiff`.
pub(super) fn open(input: &Input, tiff: &Tiff, spacing: f64) -> Result<Option<Tiff>> {
    let best_in = |file: &TiffFile, is_overview: fn(u64) -> bool| {
        // Overviews that follow a second full-resolution image belong to that image.
        let own = file.ifds().iter().enumerate().take_while(|(index, ifd)| *index == 0 || subfile_type(ifd) != 0);
        let overviews = own.filter(|(_, ifd)| is_overview(subfile_type(ifd)));
        let is_fine_enough = |width: u32| f64::from(width) * spacing * SLACK >= f64::from(tiff.header.size[0]);
        let rank = |width: u32| if is_fine_enough(width) { (0, width) } else { (1, u32::MAX - width) };
        overviews.min_by_key(|(_, ifd)| rank(ifd.width())).map(|(index, _)| index)
    };
    let (input, bytes, directory) = match (best_in(&tiff.file, |kind| kind == SUBFILE_OVERVIEW), input.companion("ovr"))
    {
        (None, Some(sidecar)) => {
            let bytes = sidecar.bytes()?;
            let directory = best_in(&file::open(&bytes)?.0, |kind| kind & SUBFILE_MASK == 0);
            (sidecar, bytes, directory)
        }
        (directory, _) => (input.clone(), tiff.bytes.clone(), directory),
    };
    let Some(directory) = directory else { return Ok(None) };
    let mut overview = Tiff::open_image(&input, bytes, Some(directory), &ReadContext::default())?;
    overview.header.nodata = tiff.header.nodata;
    let samples = |tiff: &Tiff| (tiff.header.sample_type, tiff.layout.samples_per_pixel);
    Ok((samples(&overview) == samples(tiff) && !overview.blocks.are_long_strips()).then_some(overview))
}
