//! The files that GDAL puts beside a grid: its mask, and corrections in `.aux.xml`.

use hqterrain::Texture;
use hqterrain::internal::texture_image;

use super::fixtures::*;
use super::tiff_writer::{Tiff, UNSIGNED};
use super::*;

/// A mask that hides the hole of `hill_with_hole`, and the north-west sample. Also the heights that it leaves.
fn mask() -> (Vec<u8>, Vec<f32>) {
    let mut heights = hill_with_hole().to_vec();
    heights[0] = f32::NAN;
    let levels: Vec<f32> = heights.iter().map(|height| if height.is_nan() { 0.0 } else { 255.0 }).collect();
    (Tiff { format: UNSIGNED, bits: 8, ..Tiff::new(&levels, WIDTH) }.bytes(), heights)
}

fn placed() -> Tiff {
    Tiff::new(&HILL, WIDTH).placed(32611, [499_985.0, 75.0], [30.0; 2])
}

fn corrected(name: &str, content: impl AsRef<[u8]>, xml: &str) -> Dem {
    Folder::with(name, content).and(&format!("{name}.aux.xml"), format!("<PAMDataset>{xml}</PAMDataset>")).open(name)
}

#[test]
fn a_mask_makes_holes_whichever_way_the_rows_run() {
    let (mask, heights) = mask();
    let from_the_south: Vec<_> = HILL.chunks(WIDTH).rev().flatten().map(f32::to_string).collect();
    let surfer = format!("DSAA\n4 3\n0 90\n0 60\n0 1\n{}\n", from_the_south.join(" "));
    for (name, content) in [("a.tif", placed().bytes()), ("a.asc", esri_ascii().into()), ("a.grd", surfer.into())] {
        let folder = Folder::with(name, content).and(&format!("{name}.msk"), &mask);
        assert_heights(&folder.open(name), &heights);
        assert_heights(&folder.open("."), &heights);
        folder.and(&format!("{name}.msk"), Tiff::new(&[1.0; 4], 2).bytes()).refuses(name, &[".msk", "2x2"]);
    }
    Folder::with("a.asc", esri_ascii()).and("a.asc.msk", &mask[..mask.len() / 2]).refuses("a.asc", &["a.asc.msk"]);
}

#[test]
fn a_mask_makes_a_texture_transparent() {
    let ((mask, heights), dem) = (mask(), Folder::with("a.asc", esri_ascii()).open("a.asc"));
    let folder = Folder::with("b.tif", Tiff::new(&HILL, WIDTH).bytes()).and("b.tif.msk", mask);
    let texture = Texture::open(folder.path("b.tif"), dem.layout()).unwrap();
    let is_clear: Vec<_> = texture_image(&texture).unwrap().pixels().map(|pixel| pixel[3] == 0).collect();
    assert_eq!(is_clear, heights.iter().map(|height| height.is_nan()).collect::<Vec<_>>());
}

#[test]
fn a_texture_with_a_mask_may_keep_every_thread_busy() {
    let side = 2900;
    let gray =
        Tiff { format: UNSIGNED, bits: 8, rows_per_strip: 64, ..Tiff::new(&vec![255.0; side * side], side) }.bytes();
    let folder = Folder::with("a.asc", esri_ascii()).and("b.tif", &gray).and("b.tif.msk", &gray);
    let texture = Texture::open(folder.path("b.tif"), folder.open("a.asc").layout()).unwrap();
    assert!(texture_image(&texture).unwrap().pixels().all(|pixel| pixel.0 == [255; 4]));
}

#[test]
fn a_texture_whose_sidecar_has_an_unknown_system_is_refused() {
    for (sidecar, text) in
        [("b.prj", "ESRI:102003"), ("b.tif.aux.xml", "<PAMDataset><SRS>ESRI:102003</SRS></PAMDataset>")]
    {
        let folder =
            Folder::with("a.asc", esri_ascii()).and("b.tif", Tiff::new(&HILL, WIDTH).bytes()).and(sidecar, text);
        let message = Texture::open(folder.path("b.tif"), folder.open("a.asc").layout()).unwrap_err().to_string();
        assert!(message.contains(sidecar) && message.contains("ESRI:102003"), "{message}");
    }
}

#[test]
fn an_aux_xml_corrects_nodata_and_the_scale_of_a_tiff() {
    let band = |inner: &str| format!("<PAMRasterBand band=\"1\">{inner}</PAMRasterBand>");
    let nodata = band(&format!("<NoDataValue>{}</NoDataValue>", HILL[0]));
    let expected = HILL.map(|height| if height == HILL[0] { f32::NAN } else { height });
    let declared = placed().text(42113, "-32768");
    let ascii = esri_ascii().replacen("cellsize", "nodata_value -1\ncellsize", 1);
    for dem in [corrected("a.tif", declared.bytes(), &nodata), corrected("a.asc", ascii, &nodata)] {
        assert_heights(&dem, &expected);
        assert_note(&dem, "replaces the nodata value");
    }
    let scaled =
        placed().text(42112, r#"<GDALMetadata><Item name="SCALE" sample="0" role="scale">2</Item></GDALMetadata>"#);
    assert_heights(&corrected("a.tif", scaled.bytes(), &band("<Scale>4</Scale>")), &HILL.map(|height| 4.0 * height));
}

#[test]
fn an_aux_xml_corrects_the_georeference_of_a_tiff_and_is_silent_if_it_agrees() {
    let moved = corrected("a.tif", placed().bytes(), "<GeoTransform>499995, 10, 0, 25, 0, -10</GeoTransform>");
    assert_eq!(moved.layout().cell_size, [10.0; 2]);
    assert_origin(&moved, ORIGIN);
    assert_note(&moved, "replaces the coordinates");

    let next_zone = corrected("a.tif", placed().bytes(), "<SRS>EPSG:32612</SRS>");
    assert_origin(&next_zone, [ORIGIN[0] + 6.0, ORIGIN[1]]);
    assert_note(&next_zone, "replaces the coordinate system");

    let same = format!("<SRS>{UTM_PRJ}</SRS><GeoTransform>499985, 30, 0, 75, 0, -30</GeoTransform>");
    let same = corrected("a.tif", placed().bytes(), &same);
    assert_eq!((same.layout().crs(), same.notes()), (Some("EPSG:32611"), &[][..]));
}
