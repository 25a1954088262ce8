//! Writes TIFFs for the tests.

use std::collections::BTreeMap;
use std::io::Write;

use tiff_reader::{ByteOrder, TagValue};

// Values of the SampleFormat tag.
pub const UNSIGNED: u16 = 1;
pub const SIGNED: u16 = 2;
pub const FLOAT: u16 = 3;
// Values of the Compression tag.
pub const LZW: u16 = 5;
pub const DEFLATE: u16 = 8;
pub const PACKBITS: u16 = 32773;
pub const ZSTD: u16 = 50000;

#[derive(Clone)]
pub struct Tiff {
    pub width: usize,
    pub bands: usize,
    /// Pixel by pixel. A block with NaN for its first value is left out of an integer file.
    pub values: Vec<f64>,
    pub format: u16,
    /// Bits per sample.
    pub bits: usize,
    pub compression: u16,
    pub predictor: u16,
    /// The side of a tile, or `None` for strips of `rows_per_strip`.
    pub tile: Option<usize>,
    pub rows_per_strip: usize,
    pub order: ByteOrder,
    pub is_bigtiff: bool,
    pub tags: BTreeMap<u16, TagValue>,
}

impl Tiff {
    pub fn new(values: &[f32], width: usize) -> Self {
        Self {
            width,
            bands: 1,
            values: values.iter().map(|value| f64::from(*value)).collect(),
            format: FLOAT,
            bits: 32,
            compression: 1,
            predictor: 1,
            tile: None,
            rows_per_strip: 2,
            order: ByteOrder::LittleEndian,
            is_bigtiff: false,
            tags: BTreeMap::new(),
        }
    }

    pub fn doubles(mut self, tag: u16, values: &[f64]) -> Self {
        self.tags.insert(tag, TagValue::Double(values.to_vec()));
        self
    }

    pub fn text(mut self, tag: u16, text: &str) -> Self {
        self.tags.insert(tag, TagValue::Ascii(text.into()));
        self
    }

    pub fn short(mut self, tag: u16, value: u16) -> Self {
        self.tags.insert(tag, TagValue::Short(vec![value]));
        self
    }

    /// GeoTIFF keys with their codes.
    pub fn keys(mut self, keys: &[(u16, u16)]) -> Self {
        let entries = keys.iter().flat_map(|(key, code)| [*key, 0, 1, *code]);
        self.tags.insert(34735, TagValue::Short([1, 1, 0, keys.len() as u16].into_iter().chain(entries).collect()));
        self
    }

    /// North up, from the outer north-west corner, in the CRS with an EPSG code.
    pub fn placed(self, code: u16, [x, y]: [f64; 2], [dx, dy]: [f64; 2]) -> Self {
        let keys = if code == 4326 { [(1024, 2), (2048, code)] } else { [(1024, 1), (3072, code)] };
        self.doubles(33550, &[dx, dy, 0.0]).doubles(33922, &[0.0, 0.0, 0.0, x, y, 0.0]).keys(&keys)
    }

    /// x = a column + b row + c, and y = d column + e row + f, in UTM zone 11 north.
    pub fn transformed(self, [a, b, c]: [f64; 3], [d, e, f]: [f64; 3]) -> Self {
        let matrix = [a, b, 0.0, c, d, e, 0.0, f, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0];
        self.doubles(34264, &matrix).keys(&[(1024, 1), (1025, 2), (3072, 32611)])
    }

    fn integer(&self, value: u64, bytes: usize) -> impl Iterator<Item = u8> + use<> {
        let is_reversed = self.order == ByteOrder::BigEndian;
        (0..bytes).map(move |at| (value >> (8 * if is_reversed { bytes - 1 - at } else { at })) as u8)
    }

    fn row(&self, values: impl Iterator<Item = f64>) -> Vec<u8> {
        let bytes = self.bits / 8;
        let bits = values.map(|value| match (self.format, self.bits) {
            (FLOAT, 16) => half::f16::from_f64(value).to_bits().into(),
            (FLOAT, 32) => (value as f32).to_bits().into(),
            (FLOAT, _) => value.to_bits(),
            _ => value as i64 as u64,
        });
        let mut bits: Vec<u64> = bits.collect();
        if self.predictor == 3 {
            // Byte planes, the most significant first.
            bits = (0..bytes).rev().flat_map(|byte| bits.iter().map(move |bits| bits >> (8 * byte))).collect();
        }
        if self.predictor > 1 {
            (self.bands..bits.len()).rev().for_each(|at| bits[at] = bits[at].wrapping_sub(bits[at - self.bands]));
        }
        bits.into_iter().flat_map(|bits| self.integer(bits, if self.predictor == 3 { 1 } else { bytes })).collect()
    }

    pub fn compress(&self, raw: &[u8]) -> Vec<u8> {
        match self.compression {
            LZW => weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(raw).unwrap(),
            DEFLATE => {
                let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(raw).unwrap();
                encoder.finish().unwrap()
            }
            PACKBITS => raw.chunks(128).flat_map(|run| [&[run.len() as u8 - 1], run].concat()).collect(),
            ZSTD => zstd::encode_all(raw, 1).unwrap(),
            _ => raw.to_vec(),
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let height = self.values.len() / self.width / self.bands;
        let [across, down] = self.tile.map_or([self.width, self.rows_per_strip], |side| [side; 2]);
        let block = |left: usize, top: usize| {
            if self.format != FLOAT && self.values[(top * self.width + left) * self.bands].is_nan() {
                return Vec::new();
            }
            let value = |x: usize, y: usize, band: usize| match x < self.width && y < height {
                true => self.values[(y * self.width + x) * self.bands + band],
                false => 0.0,
            };
            let row =
                |y| self.row((0..across * self.bands).map(|at| value(left + at / self.bands, y, at % self.bands)));
            let bottom = if self.tile.is_some() { top + down } else { height.min(top + down) };
            self.compress(&(top..bottom).flat_map(row).collect::<Vec<_>>())
        };
        let corners =
            (0..height).step_by(down).flat_map(|top| (0..self.width).step_by(across).map(move |left| (left, top)));
        self.with_blocks(height, &corners.map(|(left, top)| block(left, top)).collect::<Vec<_>>())
    }

    /// The directory comes before the blocks, so that a truncation cuts into those.
    pub fn with_blocks(&self, height: usize, blocks: &[Vec<u8>]) -> Vec<u8> {
        let long = |value: usize| TagValue::Long(vec![value as u32]);
        let mut tags = BTreeMap::from([
            (256, long(self.width)),
            (257, long(height)),
            (258, TagValue::Short(vec![self.bits as u16; self.bands])),
            (259, TagValue::Short(vec![self.compression])),
            (262, TagValue::Short(vec![if self.bands >= 3 { 2 } else { 1 }])),
            (277, TagValue::Short(vec![self.bands as u16])),
            (317, TagValue::Short(vec![self.predictor])),
            (339, TagValue::Short(vec![self.format; self.bands])),
        ]);
        let (offsets, lengths) = if self.tile.is_some() { (324, 325) } else { (273, 279) };
        tags.extend(
            self.tile.map_or(vec![(278, long(self.rows_per_strip))], |side| vec![(322, long(side)), (323, long(side))]),
        );
        tags.insert(lengths, TagValue::Long(blocks.iter().map(|block| block.len() as u32).collect()));
        tags.extend(self.tags.clone());

        tags.insert(offsets, TagValue::Long(vec![0; blocks.len()]));
        let mut end = self.directory(&tags).len();
        let place = |block: &Vec<u8>| {
            end += block.len();
            if block.is_empty() { 0 } else { (end - block.len()) as u32 }
        };
        tags.insert(offsets, TagValue::Long(blocks.iter().map(place).collect()));
        [self.directory(&tags), blocks.concat()].concat()
    }

    fn directory(&self, tags: &BTreeMap<u16, TagValue>) -> Vec<u8> {
        let mut file = if self.order == ByteOrder::BigEndian { b"MM" } else { b"II" }.to_vec();
        let (word, start): (usize, &[(u64, usize)]) = match self.is_bigtiff {
            true => (8, &[(43, 2), (8, 2), (0, 2), (16, 8), (tags.len() as u64, 8)]),
            false => (4, &[(42, 2), (8, 4), (tags.len() as u64, 2)]),
        };
        file.extend(start.iter().flat_map(|(value, bytes)| self.integer(*value, *bytes)));
        let (heap_start, mut heap) = (file.len() + tags.len() * (4 + 2 * word) + word, Vec::new());
        for (tag, value) in tags {
            let mut content = value.encode(self.order);
            if content.len() > word {
                let offset = self.integer((heap_start + heap.len()) as u64, word).collect();
                heap.extend(std::mem::replace(&mut content, offset));
            }
            content.resize(word, 0);
            let fields = [((*tag).into(), 2), (value.tag_type().to_code().into(), 2), (value.count(), word)];
            file.extend(fields.into_iter().flat_map(|(value, bytes)| self.integer(value, bytes)).chain(content));
        }
        [file, vec![0; word], heap].concat()
    }
}
