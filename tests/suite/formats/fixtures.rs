//! One small hill in every format. It has no symmetry, so any flip or transposition shows.

use std::io::{Cursor, Write};

use image::{DynamicImage, ImageFormat};

pub const WIDTH: usize = 4;
pub const HEIGHT: usize = 3;
/// Row by row from the north-west.
pub const HILL: [f32; 12] = [101., 102., 103., 104., 211., 212., 213., 214., -21., 322., 323., 1324.];
/// The longitude and latitude of the south-west sample of the fixtures in UTM zone 11 north, at 500000, 0.
pub const ORIGIN: [f64; 2] = [-117.0, 0.0];

pub const UTM_PRJ: &str = r#"PROJCS["WGS_1984_UTM_Zone_11N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",
SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],
PARAMETER["Central_Meridian",-117.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],
UNIT["Meter",1.0]]"#;

pub fn hill_with_hole() -> [f32; 12] {
    let mut hill = HILL;
    hill[5] = f32::NAN;
    hill
}

fn rows_from_south() -> impl Iterator<Item = f32> {
    HILL.chunks(WIDTH).rev().flatten().copied()
}

fn column_from_south(x: usize) -> impl Iterator<Item = f32> {
    (0..HEIGHT).rev().map(move |y| HILL[y * WIDTH + x])
}

pub fn rows_as_text(values: &[f32], width: usize) -> String {
    values.chunks(width).map(|row| row.iter().map(f32::to_string).collect::<Vec<_>>().join(" ") + "\n").collect()
}

/// An ESRI ASCII grid whose south-west sample is at `x`, `y`.
pub fn ascii_grid(values: &[f32], width: usize, [x, y]: [f64; 2], step: f64) -> String {
    let (height, rows) = (values.len() / width, rows_as_text(values, width));
    format!("ncols {width}\nnrows {height}\nxllcenter {x}\nyllcenter {y}\ncellsize {step}\n{rows}")
}

pub fn esri_ascii() -> String {
    ascii_grid(&HILL, WIDTH, [500_000.0, 0.0], 30.0)
}

pub fn surfer_text() -> String {
    format!("DSAA\n4 3\n500000 500090\n0 40\n-21 1324\n{}", rows_as_text(&rows_from_south().collect::<Vec<_>>(), 3))
}

pub fn xyz_points() -> Vec<[f32; 3]> {
    (0..12).map(|at| [500_000.0 + 30.0 * (at % WIDTH) as f32, 40.0 - 20.0 * (at / WIDTH) as f32, HILL[at]]).collect()
}

fn doubles(values: &[f64]) -> impl Iterator<Item = u8> {
    values.iter().flat_map(|value| value.to_le_bytes())
}

pub fn surfer_6() -> Vec<u8> {
    let mut file = b"DSBB\x04\0\x03\0".to_vec();
    file.extend(doubles(&[500_000.0, 500_090.0, 0.0, 40.0, -21.0, 1324.0]));
    file.extend(rows_from_south().flat_map(f32::to_le_bytes));
    file
}

pub fn surfer_7() -> Vec<u8> {
    let mut file = b"DSRB\x04\0\0\0\x01\0\0\0GRID\x48\0\0\0\x03\0\0\0\x04\0\0\0".to_vec();
    file.extend(doubles(&[500_000.0, 0.0, 30.0, 20.0, -21.0, 1324.0, 0.0, 1.70141e38]));
    file.extend(b"DATA\x60\0\0\0");
    file.extend(rows_from_south().flat_map(|value| f64::from(value).to_le_bytes()));
    file
}

/// Its heights are stored in half metres.
pub fn bt() -> Vec<u8> {
    let mut file = b"binterr1.3\x04\0\0\0\x03\0\0\0".to_vec();
    file.extend([2i16, 0, 1, 11, 6326].map(i16::to_le_bytes).concat());
    file.extend(doubles(&[499_985.0, 500_105.0, -10.0, 50.0]).chain([0, 0]).chain(0.5f32.to_le_bytes()));
    file.resize(256, 0);
    file.extend((0..WIDTH).flat_map(column_from_south).flat_map(|value| (2 * value as i16).to_le_bytes()));
    file
}

/// From 70 degrees west and 33 south, in steps of 6 by 3 seconds.
pub fn dted() -> Vec<u8> {
    let mut file = format!("{:47}00040003", "UHL10700000W0330000S00600030").into_bytes();
    file.resize(3428, b' ');
    for x in 0..WIDTH {
        let mut record = vec![0xaa, 0, 0, x as u8, 0, x as u8, 0, 0];
        let signed = |value: f32| (value.abs() as u16 | if value < 0.0 { 0x8000 } else { 0 }).to_be_bytes();
        record.extend(column_from_south(x).flat_map(signed));
        file.extend(&record);
        file.extend(record.iter().map(|byte| u32::from(*byte)).sum::<u32>().to_be_bytes());
    }
    file
}

/// In blocks, or else in lines. The second profile lacks its southern sample. `z_unit` is 1 for feet and 2 for metres.
pub fn usgs_dem(is_in_blocks: bool, z_unit: u32) -> String {
    let real = |value: f64| format!("{value:24.15E}").replace('E', "D");
    let record = |text: String| if is_in_blocks { format!("{text:1024}") } else { text + "\r\n" };
    let corners = [500_000.0, 0.0, 500_000.0, 40.0, 500_090.0, 40.0, 500_090.0, 0.0].map(real).concat();
    let mut file = record(format!(
        "{:144}     1     1     1    11{}     2{z_unit:6}     4{corners}{}     0{}     1     4{:26} 3",
        "HILL",
        real(0.0).repeat(15),
        [-21.0, 1324.0, 0.0].map(real).concat(),
        "0.300000E+020.200000E+020.500000E+00",
        ""
    ));
    for x in 0..WIDTH {
        let skipped = usize::from(x == 1);
        let place = [500_000.0 + 30.0 * x as f64, 20.0 * skipped as f64, 100.0, 0.0, 0.0].map(real).concat();
        let heights: String =
            column_from_south(x).skip(skipped).map(|it| format!("{:6}", 2.0 * (it - 100.0))).collect();
        file += &record(format!("     1{:6}{:6}     1{place}{heights}", x + 1, HEIGHT - skipped));
    }
    file
}

pub const BIL_HEADER: &str = "BYTEORDER M\nLAYOUT BIL\nNROWS 3\nNCOLS 4\nNBANDS 1\nNBITS 16\nNODATA -9999\n\
                              ULXMAP 500000\nULYMAP 40\nXDIM 30\nYDIM 20\n";

pub fn bil() -> Vec<u8> {
    HILL.iter().flat_map(|value| (*value as i16).to_be_bytes()).collect()
}

/// Describes [`bil`].
pub const ENVI_HEADER: &str = "ENVI\ndescription = {\nlines = 9}\nsamples = 4\nlines = 3\nbands = 1\ndata type = 2\n\
                               interleave = bsq\nbyte order = 1\n\
                               map info = {UTM, 1.5, 2.5, 500000, 20,\n30, 20, 11, North, WGS-84}\n";

/// A NumPy file, from the entries of its dictionary and its values.
pub fn npy(entries: &str, values: &[u8]) -> Vec<u8> {
    let dictionary = format!("{{{entries}, }}  \n");
    [b"\x93NUMPY\x01\0", &(dictionary.len() as u16).to_le_bytes()[..], dictionary.as_bytes(), values].concat()
}

/// 1201 by 1201 samples, each a function of its column and row.
pub fn hgt(height: impl Fn(i16, i16) -> i16) -> Vec<u8> {
    (0..1201 * 1201).flat_map(|at| height((at % 1201) as i16, (at / 1201) as i16).to_be_bytes()).collect()
}

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

pub fn exr(channels: &[&str]) -> Vec<u8> {
    use exr::prelude::*;
    let channels = channels.iter().map(|name| AnyChannel::new(*name, FlatSamples::F32(HILL.to_vec())));
    let mut file = Cursor::new(Vec::new());
    let image = Image::from_channels((WIDTH, HEIGHT), AnyChannels::sort(channels.collect()));
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
