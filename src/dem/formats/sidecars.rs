//! Reads the sidecar files that georeference the grid or image beside them: world files, `.prj` and GDAL's `.aux.xml`.

use glam::DVec2;

use super::geotiff;
use super::height_names::declared_unit;
use crate::Result;
use crate::dem::bands::{BandRole, Bands};
use crate::dem::context::ReadContext;
use crate::dem::control_points::ControlPoint;
use crate::dem::crs::Crs;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::files::text::number;
use crate::dem::files::xml::{attribute, content, elements, start_tags};
use crate::dem::georeference::GeoTransform;
use crate::naming::Note;
use crate::naming::OptionName::CellSize;

/// The policy for a sidecar whose coordinate reference system (CRS) is not recognised.
#[derive(Clone, Copy)]
pub(crate) enum UnknownCrs {
    /// Ignore the CRS, and add a note for the user.
    Note,
    /// Fail with an error.
    Refuse,
}

impl UnknownCrs {
    /// Parses the CRS in `text`, which was read from `file`, and applies this policy if it is not recognised. `place`
    /// names the kind of file in a note, as in ".prj file".
    fn parse(self, text: &str, file: &Input, place: &str, context: &ReadContext) -> Result<Option<Crs>> {
        match self {
            Self::Note => Ok(crs_or_note(text, place, context)),
            Self::Refuse => Crs::parse(text).map_err(|cause| file.error(cause)),
        }
    }
}

/// Completes `header` from the sidecars of `input`. A world file and a `.prj` file only supply what the header lacks,
/// but an `.aux.xml` file can also override it.
pub(crate) fn complete(input: &Input, header: &mut Header, unknown: UnknownCrs, context: &ReadContext) -> Result<()> {
    if header.transform.is_none() {
        header.transform = world_file(input)?;
    }
    if header.crs.is_none() {
        header.crs = prj(input, unknown, context)?;
    }
    match input.companion("aux.xml") {
        Some(file) => apply_aux_xml(&file, header, geotiff::matches(&input.head()?), unknown, context),
        None => Ok(()),
    }
}

/// Reads the CRS from the `.prj` file, if there is one.
pub(super) fn prj(input: &Input, unknown: UnknownCrs, context: &ReadContext) -> Result<Option<Crs>> {
    let Some(file) = input.sibling("prj") else { return Ok(None) };
    unknown.parse(&file.text()?, &file, ".prj file", context)
}

/// Parses a CRS. If it is not recognised, adds a note for the user and returns `None`. `place` says where the text came
/// from, as in ".prj file".
pub(super) fn crs_or_note(text: &str, place: &str, context: &ReadContext) -> Option<Crs> {
    Crs::parse(text).unwrap_or_else(|cause| {
        let before = format!(
            "in the {place}, {cause}, so it is left out, and the coordinates are taken as metres unless they can only \
             be degrees; "
        );
        context.note(Note::new(before, CellSize, " overrides that"));
        None
    })
}

/// Reads the transform from the world file, if there is one. The world file of a `.png` ends in `.pgw`, `.pngw` or
/// `.wld`, and other extensions follow the same pattern.
pub(super) fn world_file(input: &Input) -> Result<Option<GeoTransform>> {
    let extension = input.extension();
    let short: String = extension.chars().take(1).chain(extension.chars().last()).chain(['w']).collect();
    let other_spellings: &[&str] = match extension {
        "jpg" | "jpeg" => &["jpw", "jpgw", "jpegw"],
        "tif" | "tiff" => &["tifw", "tiffw"],
        _ => &[],
    };
    let names = [&short, &format!("{extension}w"), "wld"];
    let Some(file) = names.iter().chain(other_spellings).find_map(|it| input.sibling(it)) else { return Ok(None) };
    let text = file.text()?;
    let numbers: Vec<_> = text.split(|letter| letter <= ' ').filter(|word| !word.is_empty()).map(number).collect();
    match numbers[..] {
        [Some(a), Some(d), Some(b), Some(e), Some(x), Some(y), ..] => {
            Ok(Some(GeoTransform::affine([x, a, b, y, d, e])))
        }
        _ => Err(file.error("a world file must hold six numbers, one a line")),
    }
}

/// Applies an `.aux.xml` file to `header`, with GDAL's precedence: the sidecar overrides the nodata value of any file,
/// and all the metadata of a TIFF. Otherwise it only supplies what the header lacks.
fn apply_aux_xml(
    file: &Input,
    header: &mut Header,
    is_tiff: bool,
    unknown: UnknownCrs,
    context: &ReadContext,
) -> Result<()> {
    let xml = file.text()?;
    let note = |what: &str| context.note(format!("an .aux.xml file replaces the {what} of the file beside it"));
    let first = |tag: &str| content(&xml, tag);
    if let Some(text) = first("GeoTransform").filter(|_| is_tiff || header.transform.is_none()) {
        let transform = parse_geotransform(text).ok_or_else(|| file.error("its GeoTransform must hold six numbers"))?;
        let is_elsewhere = |own: GeoTransform| {
            let [width, height] = header.size.map(f64::from);
            let is_kept = |cell: DVec2| own.cell_at(transform.position(cell)).distance(cell) < 0.01;
            !([DVec2::ZERO, width * DVec2::X, height * DVec2::Y].into_iter().all(is_kept))
        };
        if header.transform.replace(transform).is_some_and(is_elsewhere) {
            note("coordinates");
        }
    }
    if let Some(text) = first("SRS").filter(|_| is_tiff || header.crs.is_none()) {
        let text = text.replace("&quot;", "\"");
        if header.crs.is_none() {
            header.crs = unknown.parse(&text, file, ".aux.xml file", context)?;
        } else if let Some(crs) = Crs::parse(&text).ok().flatten().filter(|crs| is_different_crs(header, crs)) {
            header.crs = Some(crs);
            note("coordinate system");
        }
    }
    if let Some((attributes, list)) = elements(&xml, "GCPList").next().filter(|_| header.transform.is_none()) {
        let points = start_tags(list, "GCP").map(control_point).collect::<Option<_>>();
        header.control_points = points.ok_or_else(|| file.error("each GCP must have a Pixel, a Line, an X and a Y"))?;
        let text = attribute(attributes, "Projection").unwrap_or("").replace("&quot;", "\"");
        header.crs = unknown.parse(&text, file, ".aux.xml file", context)?.or(header.crs.take());
    }
    let band = elements(&xml, "PAMRasterBand").find(|(attributes, _)| attribute(attributes, "band") == Some("1"));
    if let (Some((_, band)), None) = (band, header.encoding) {
        let text = |tag: &str| content(band, tag);
        let unit = text("UnitType").and_then(|unit| declared_unit(unit, context));
        for (what, own, given, overrules) in [
            ("nodata value", &mut header.nodata, text("NoDataValue").and_then(number), true),
            ("scale", &mut header.z_scale, text("Scale").and_then(number), is_tiff),
            ("offset", &mut header.z_offset, text("Offset").and_then(number), is_tiff),
            ("unit of height", &mut header.z_unit, unit, is_tiff),
        ] {
            let Some(given) = given.filter(|_| overrules || own.is_none()) else { continue };
            if own.replace(given).is_some_and(|own| (own as f32).total_cmp(&(given as f32)).is_ne()) {
                note(what);
            }
        }
    }
    Ok(())
}

fn control_point(attributes: &str) -> Option<ControlPoint> {
    let value = |name: &str| number(attribute(attributes, name)?).filter(|value| value.is_finite());
    // GDAL's pixel coordinates start at the outer corner of the first pixel, and ours at its centre.
    let cell = DVec2::new(value("Pixel")?, value("Line")?) - 0.5;
    Some(ControlPoint { cell, position: DVec2::new(value("X")?, value("Y")?) })
}

/// Updates `bands` with the colour roles, nodata values and palette that the image's `.aux.xml` sidecar declares.
pub(crate) fn complete_bands(input: &Input, bands: &mut Bands) -> Result<()> {
    let Some(file) = input.companion("aux.xml") else { return Ok(()) };
    let xml = file.text()?;
    let for_all_bands =
        elements(&xml, "MDI").find(|(attributes, _)| attribute(attributes, "key") == Some("NODATA_VALUES"));
    for (band, value) in bands.list.iter_mut().zip(for_all_bands.map_or("", |(_, list)| list).split_whitespace()) {
        band.nodata = number(value);
    }
    for (attributes, description) in elements(&xml, "PAMRasterBand") {
        let index = attribute(attributes, "band").and_then(|it| it.parse::<usize>().ok()?.checked_sub(1));
        let Some(index) = index.filter(|index| *index < bands.list.len()) else { continue };
        if let Some(nodata) = content(description, "NoDataValue").and_then(number) {
            // The first band's nodata value is the default for all bands. Later entries override it for their own
            // bands.
            let count = if index == 0 { bands.list.len() } else { 1 };
            bands.list[index..][..count].iter_mut().for_each(|band| band.nodata = Some(nodata));
        }
        if let Some(name) = content(description, "ColorInterp") {
            bands.list[index].role = BandRole::named(name);
        }
        if let Some(table) = content(description, "ColorTable").filter(|_| index == 0) {
            let level = |entry, name| attribute(entry, name).and_then(|it| it.parse().ok()).unwrap_or(u8::MAX);
            let color = |entry| ["c1", "c2", "c3", "c4"].map(|name| level(entry, name));
            bands.palette = Some(start_tags(table, "Entry").map(color).collect());
        }
    }
    Ok(())
}

/// Parses a geotransform in GDAL's form, which is six numbers separated by commas.
pub(super) fn parse_geotransform(text: &str) -> Option<GeoTransform> {
    let numbers = text.split(',').map(number).collect::<Option<Vec<_>>>()?;
    Some(GeoTransform::affine(numbers.try_into().ok()?).corner_to_center())
}

/// Returns whether `crs` is a known system that places the grid differently from the header's CRS. Comparing their
/// texts would not work, because ArcGIS repeats the same CRS in its own dialect.
fn is_different_crs(header: &Header, crs: &Crs) -> bool {
    let georeference = |crs| Some(header.transform?.to_north_up(header.size, crs).ok()?.0);
    let is_same =
        georeference(header.crs.as_ref()).zip(georeference(Some(crs))).is_some_and(|(own, new)| own.has_same_crs(&new));
    crs.definition.is_some() && !is_same
}
