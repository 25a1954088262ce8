//! The files that place a grid or an image from beside it: world files, `.prj` and GDAL's `.aux.xml`.

use glam::DVec2;

use crate::Result;
use crate::dem::crs::{Crs, length_unit};
use crate::dem::files::Input;
use crate::dem::files::text::number;
use crate::dem::georeference::Placement;
use crate::dem::grid::Header;

/// Fills in what the file itself does not say.
pub(crate) fn complete(input: &Input, header: &mut Header) -> Result<()> {
    if header.placement.is_none() {
        header.placement = world_file(input)?;
    }
    if header.crs.is_none() {
        header.crs = prj(input)?;
    }
    match input.sibling("aux.xml") {
        Some(file) => auxiliary(&file, header),
        None => Ok(()),
    }
}

pub(super) fn prj(input: &Input) -> Result<Option<Crs>> {
    let Some(file) = input.sibling("prj") else { return Ok(None) };
    Crs::parse(&file.text()?).map_err(|cause| file.error(cause))
}

/// `.pgw`, `.pngw` or `.wld` for a `.png`, and likewise for other extensions.
pub(super) fn world_file(input: &Input) -> Result<Option<Placement>> {
    let extension = input.extension();
    let short: String = extension.chars().take(1).chain(extension.chars().last()).chain(['w']).collect();
    let Some(file) = [&short, &format!("{extension}w"), "wld"].into_iter().find_map(|it| input.sibling(it)) else {
        return Ok(None);
    };
    match file.text()?.split(|letter| letter <= ' ').filter(|word| !word.is_empty()).map(number).collect::<Vec<_>>()[..]
    {
        [Some(a), Some(d), Some(b), Some(e), Some(x), Some(y), ..] => {
            Ok(Some(Placement { first: DVec2::new(x, y), column: DVec2::new(a, d), row: DVec2::new(b, e) }))
        }
        _ => Err(file.error("a world file must hold six numbers, one a line")),
    }
}

fn auxiliary(file: &Input, header: &mut Header) -> Result<()> {
    let xml = file.text()?;
    let first = |tag: &str| elements(&xml, tag).next().map(|(_, content)| content);
    if let (None, Some(text)) = (header.placement, first("GeoTransform")) {
        let [Some(x), Some(a), Some(b), Some(y), Some(d), Some(e)] =
            text.split(',').map(number).collect::<Vec<_>>()[..]
        else {
            return Err(file.error("its GeoTransform must hold six numbers"));
        };
        let corner = Placement { first: DVec2::new(x, y), column: DVec2::new(a, d), row: DVec2::new(b, e) };
        header.placement = Some(corner.corner_to_centre());
    }
    if let (None, Some(text)) = (&header.crs, first("SRS")) {
        header.crs = Crs::parse(&text.replace("&quot;", "\"")).map_err(|cause| file.error(cause))?;
    }
    let band = elements(&xml, "PAMRasterBand").find(|(attributes, _)| attributes.contains("band=\"1\""));
    if let (Some((_, band)), None) = (band, header.encoding) {
        let text = |tag: &str| elements(band, tag).next().map(|(_, content)| content);
        header.nodata = header.nodata.or(text("NoDataValue").and_then(number));
        header.z_scale = header.z_scale.or(text("Scale").and_then(number));
        header.z_offset = header.z_offset.or(text("Offset").and_then(number));
        header.z_unit = header.z_unit.or(text("UnitType").and_then(length_unit));
    }
    Ok(())
}

/// The attributes and the content of each `<tag>`, in XML as plain as GDAL writes it.
pub(super) fn elements<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
    let closing = format!("</{tag}>");
    let pieces: Vec<_> = xml.split(&format!("<{tag}")).skip(1).filter(|rest| rest.starts_with([' ', '>'])).collect();
    pieces.into_iter().filter_map(move |rest| rest.split_once(&closing)?.0.split_once('>'))
}
