//! Reads a shapefile: the geometry from its `.shp` file, the CRS from its `.prj` file, and names from its `.dbf` file.

use std::io::Cursor;

use encoding_rs::Encoding;
use glam::DVec2;
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader, dbase};

use super::content::{self, decode_8_bit};
use super::feature::{Feature, Layer, Part, Role, StatedCrs};
use super::style::OverlayStyle;
use crate::Result;
use crate::dem::crs::Crs;
use crate::dem::files::Input;

/// The first bytes of a `.shp` file, and also of its index, the `.shx` file.
pub(super) const SIGNATURE: [u8; 4] = 9994_u32.to_be_bytes();

/// Reads the shapefile whose `.shp` file is `input`, and has the bytes `shp`.
pub(super) fn read(input: &Input, shp: &[u8], style: &OverlayStyle) -> Result<Layer> {
    let (mut features, mut has_solids, mut position_count) = (Vec::new(), false, 0);
    let mut add = |shape: Shape| {
        has_solids |= matches!(shape, Shape::Multipatch(_));
        let parts = parts(shape);
        position_count += parts.iter().map(|part| part.positions.len()).sum::<usize>();
        if position_count > shp.len() / size_of::<DVec2>() {
            return Err(input.error("its .shx file is damaged, and lists records several times"));
        }
        features.push(Feature::new(parts, "", *style));
        Ok(())
    };
    let damaged = |cause| input.error(format!("the shapefile is damaged or truncated: {cause}"));
    if let Some(shx) = input.sibling("shx") {
        // An editor may move a changed record to the end of the file, and only the index knows the true order.
        let mut reader = ShapeReader::with_shx(Cursor::new(shp), &content::read(&shx)?[..]).map_err(damaged)?;
        for index in 0.. {
            let Some(shape) = reader.read_nth_shape(index) else { break };
            add(shape.map_err(damaged)?)?;
        }
    } else {
        for shape in ShapeReader::new(Cursor::new(shp)).map_err(damaged)?.iter_shapes() {
            add(shape.map_err(damaged)?)?;
        }
    }

    let mut notes = Vec::new();
    if has_solids {
        notes.push("the shapefile's multipatches are left out, because they are 3D objects".into());
    }
    if let Some(dbf) = input.sibling("dbf") {
        let encoding = input.sibling("cpg").map(|cpg| cpg.text()).transpose()?.and_then(|name| encoding(name.trim()));
        if let Err(cause) = apply_table(&content::read(&dbf)?, encoding, &mut features) {
            notes.push(format!("the .dbf file cannot be read, so points have no labels: {cause}"));
        }
    } else if features.iter().flat_map(|feature| &feature.parts).any(|part| part.role == Role::Points) {
        notes.push("the shapefile has no .dbf file, so its points have no labels".into());
    }
    let crs = match input.sibling("prj") {
        Some(prj) => Crs::parse(&prj.text()?).map_err(|cause| prj.error(cause))?,
        None => None,
    };
    Ok(Layer { features, crs: crs.map_or(StatedCrs::Unknown, StatedCrs::Known), notes })
}

fn parts(shape: Shape) -> Vec<Part> {
    fn part(role: Role, points: &[impl HasXY]) -> Part {
        Part { role, positions: points.iter().map(|point| DVec2::new(point.x(), point.y())).collect() }
    }
    fn lines(lines: &[Vec<impl HasXY>]) -> Vec<Part> {
        lines.iter().map(|line| part(Role::Line, line)).collect()
    }
    fn rings(rings: &[PolygonRing<impl HasXY>]) -> Vec<Part> {
        // The direction of a ring says whether it is a hole. If every ring seems to be a hole, the program that wrote
        // the file has ignored that rule.
        let is_outer = |ring: &PolygonRing<_>| matches!(ring, PolygonRing::Outer(_));
        let has_outer = rings.iter().any(is_outer);
        let role = |ring| if is_outer(ring) || !has_outer { Role::OuterRing } else { Role::Hole };
        rings.iter().map(|ring| part(role(ring), ring.points())).collect()
    }
    match shape {
        Shape::NullShape | Shape::Multipatch(_) => Vec::new(),
        Shape::Point(point) => vec![part(Role::Points, &[point])],
        Shape::PointM(point) => vec![part(Role::Points, &[point])],
        Shape::PointZ(point) => vec![part(Role::Points, &[point])],
        Shape::Multipoint(shape) => vec![part(Role::Points, shape.points())],
        Shape::MultipointM(shape) => vec![part(Role::Points, shape.points())],
        Shape::MultipointZ(shape) => vec![part(Role::Points, shape.points())],
        Shape::Polyline(shape) => lines(shape.parts()),
        Shape::PolylineM(shape) => lines(shape.parts()),
        Shape::PolylineZ(shape) => lines(shape.parts()),
        Shape::Polygon(shape) => rings(shape.rings()),
        Shape::PolygonM(shape) => rings(shape.rings()),
        Shape::PolygonZ(shape) => rings(shape.rings()),
    }
}

/// Returns the encoding that a `.cpg` file names, as in `UTF-8`, `1252`, `ANSI 1251` or `88592`.
fn encoding(name: &str) -> Option<&'static Encoding> {
    let digits = name.trim_start_matches(|letter: char| !letter.is_ascii_digit());
    let iso = || Encoding::for_label(format!("iso-8859-{}", digits.strip_prefix("8859")?.trim_matches('-')).as_bytes());
    Encoding::for_label(name.as_bytes()).or_else(iso).or_else(|| codepage::to_encoding(digits.parse().ok()?))
}

/// Gives each feature the name in its row of the table `dbf`, and empties the features whose rows are marked as
/// deleted. Only that one column is decoded, so a bad value in another column does no harm.
fn apply_table(dbf: &[u8], encoding: Option<&'static Encoding>, features: &mut [Feature]) -> Result<(), String> {
    const DELETED: u8 = b'*';
    let table = dbase::ReaderBuilder::new().with_encoding(dbase::UnicodeLossy).build(Cursor::new(dbf));
    let table = table.map_err(|_| "its header is damaged")?;
    let (header, fields) = (table.header(), table.fields());
    let rows = dbf.get(header.offset_to_first_record.into()..).unwrap_or_default();
    let rows = rows.chunks_exact(usize::from(header.size_of_record).max(1)).take(header.num_records as usize);
    if rows.len() != features.len() {
        return Err(format!("it has {} rows for {} shapes", rows.len(), features.len()));
    }
    let column = |name: &str| fields.iter().position(|field| field.name().eq_ignore_ascii_case(name));
    let name_bytes = column("name").or_else(|| column("title")).map_or(0..0, |index| {
        // The first byte of a row is its mark of deletion.
        let start = 1 + fields[..index].iter().map(|field| usize::from(field.length())).sum::<usize>();
        start..start + usize::from(fields[index].length())
    });
    for (feature, row) in features.iter_mut().zip(rows) {
        let parts = if row[0] == DELETED { Vec::new() } else { std::mem::take(&mut feature.parts) };
        let name = row.get(name_bytes.clone()).unwrap_or_default();
        let name = match encoding {
            Some(encoding) => encoding.decode_without_bom_handling(name).0,
            None => decode_8_bit(name, None),
        };
        *feature = Feature::new(parts, &name, feature.style);
    }
    Ok(())
}
