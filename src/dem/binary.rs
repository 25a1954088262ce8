//! Converts the numeric types in which files store samples, and reads rasters that are stored as uncompressed arrays.

use half::f16;

use super::files::Bytes;
use super::lattice::Lattice;
use super::raster::read_lattice;
use super::{Raster, Window};
use crate::Result;

/// The numeric type in which a file stores its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum SampleType {
    #[default]
    U8,
    I8,
    U16,
    I16,
    U24,
    I24,
    U32,
    I32,
    U64,
    I64,
    F16,
    /// TIFF's 24-bit float, which has a sign bit, 7 bits of exponent and 16 bits of mantissa.
    F24,
    F32,
    F64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Endian {
    Little,
    Big,
}

impl Endian {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };
}

impl SampleType {
    pub fn integer(bytes: u64, is_signed: bool) -> Option<Self> {
        let mut types =
            [Self::U8, Self::I8, Self::U16, Self::I16, Self::U32, Self::I32, Self::U64, Self::I64].into_iter();
        types.find(|it| it.bytes() as u64 == bytes && it.is_signed() == is_signed)
    }

    pub fn float(bytes: u64) -> Option<Self> {
        [Self::F16, Self::F32, Self::F64].into_iter().find(|it| it.bytes() as u64 == bytes)
    }

    /// Returns the size of one sample in bytes.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U24 | Self::I24 | Self::F24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_signed(self) -> bool {
        !matches!(self, Self::U8 | Self::U16 | Self::U24 | Self::U32 | Self::U64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F24 | Self::F32 | Self::F64)
    }

    /// Returns whether this type has more significant digits than an `f32`.
    pub fn is_wide(self) -> bool {
        self.bytes() >= 4 && self != Self::F32
    }

    /// Decodes samples of this type from `bytes` into `values`. The samples start `stride` bytes apart. If the type is
    /// [wide](Self::is_wide), `base` is subtracted from each sample before it is rounded to `f32`.
    pub fn convert(self, endian: Endian, bytes: &[u8], stride: usize, base: f64, values: &mut [f32]) {
        macro_rules! each {
            ($type:ty, $to_f32:expr) => {
                match endian {
                    Endian::Little => convert(bytes, stride, values, |raw| $to_f32(<$type>::from_le_bytes(raw))),
                    Endian::Big => convert(bytes, stride, values, |raw| $to_f32(<$type>::from_be_bytes(raw))),
                }
            };
        }
        // Puts a 24-bit sample in the high bits of a `u32`, so that a right shift can extend its sign.
        let widened =
            |[a, b, c]: [u8; 3]| u32::from_be_bytes(if endian == Endian::Big { [a, b, c, 0] } else { [c, b, a, 0] });
        match self {
            Self::U24 => convert(bytes, stride, values, |raw| (widened(raw) >> 8) as f32),
            Self::I24 => convert(bytes, stride, values, |raw| (widened(raw).cast_signed() >> 8) as f32),
            Self::F24 => convert(bytes, stride, values, |raw| float_24(widened(raw) >> 8)),
            Self::U8 => each!(u8, f32::from),
            Self::I8 => each!(i8, f32::from),
            Self::U16 => each!(u16, f32::from),
            Self::I16 => each!(i16, f32::from),
            Self::F16 => each!(f16, f32::from),
            Self::F32 => each!(f32, f32::from),
            Self::U32 => each!(u32, |value| (f64::from(value) - base) as f32),
            Self::I32 => each!(i32, |value| (f64::from(value) - base) as f32),
            Self::U64 => each!(u64, |value| (value as f64 - base) as f32),
            Self::I64 => each!(i64, |value| (value as f64 - base) as f32),
            Self::F64 => each!(f64, |value: f64| (value - base) as f32),
        }
    }
}

fn float_24(bits: u32) -> f32 {
    let (exponent, fraction) = ((bits >> 16) as i32 & 0x7f, (bits & 0xffff) as f32 / 65_536.0);
    let magnitude = match exponent {
        0 => fraction * 2f32.powi(-62),
        0x7f => f32::NAN,
        _ => (1.0 + fraction) * 2f32.powi(exponent - 63),
    };
    if bits >> 23 == 0 { magnitude } else { -magnitude }
}

fn convert<const N: usize>(bytes: &[u8], stride: usize, values: &mut [f32], to_f32: impl Fn([u8; N]) -> f32) {
    let samples = bytes.as_chunks::<N>().0.iter();
    if stride == N {
        values.iter_mut().zip(samples).for_each(|(value, raw)| *value = to_f32(*raw));
    } else {
        values.iter_mut().zip(samples.step_by(stride / N)).for_each(|(value, raw)| *value = to_f32(*raw));
    }
}

/// Returns the `N` bytes at `offset` in a header. Panics if the header is too short.
pub(super) fn field<const N: usize>(header: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| header[offset + index])
}

/// The positions of the samples of an uncompressed grid in a file. The file stores the grid as *lines*, which are its
/// rows, or its columns if the grid is transposed.
#[derive(Clone, Copy)]
pub(super) struct ArrayLayout {
    pub sample_type: SampleType,
    pub endian: Endian,
    /// The byte offset of the first sample.
    pub start: u64,
    /// The distance in bytes from one sample to the next within a line.
    pub sample_stride: usize,
    /// The distance in bytes from the start of one line to the start of the next.
    pub line_stride: u64,
    /// Whether the lines are columns rather than rows.
    pub is_transposed: bool,
}

impl ArrayLayout {
    /// Returns the layout of rows of `length` samples that begin at the start of the file and have no padding.
    pub fn packed(sample_type: SampleType, endian: Endian, length: u32) -> Self {
        let line_stride = u64::from(length) * sample_type.bytes() as u64;
        Self { sample_type, endian, start: 0, sample_stride: sample_type.bytes(), line_stride, is_transposed: false }
    }

    /// Returns the number of bytes from the start of the first to the end of the last of `count` samples in a line.
    fn span(&self, count: u32) -> usize {
        count.saturating_sub(1) as usize * self.sample_stride + self.sample_type.bytes()
    }

    /// Returns the byte offset just past the last sample of a grid of the given size.
    pub fn end(&self, [width, height]: [u32; 2]) -> u64 {
        let (lines, length) = if self.is_transposed { (width, height) } else { (height, width) };
        let last_line = self.line_stride.saturating_mul(u64::from(lines - 1));
        self.start.saturating_add(last_line).saturating_add(self.span(length) as u64)
    }

    /// Fails if `bytes` is too short for a grid of the given size. The error names the line in which the data ends.
    pub fn check(&self, bytes: &Bytes, size: [u32; 2]) -> Result<()> {
        let line = bytes.len().saturating_sub(self.start) / self.line_stride.max(1) + 1;
        let kind = if self.is_transposed { "column" } else { "row" };
        bytes.require(self.end(size), format_args!("it breaks off in {kind} {line}; {}x{} samples", size[0], size[1]))
    }

    /// Returns a raster that reads this array from `bytes` on demand. See [`SampleType::convert`] for `base`.
    pub fn raster(self, bytes: Bytes, base: f64) -> Box<dyn Raster> {
        Box::new(ArrayRaster { array: self, bytes, base })
    }
}

struct ArrayRaster {
    array: ArrayLayout,
    bytes: Bytes,
    base: f64,
}

impl ArrayRaster {
    /// Reads a window in the file's own orientation, so that `window.y` counts lines.
    fn read_lines(&self, window: Window, values: &mut [f32]) -> Result<()> {
        let ArrayLayout { sample_type, endian, start, sample_stride, line_stride, .. } = self.array;
        let mut raw = vec![0; self.array.span(window.width)];
        let start = start + u64::from(window.x) * sample_stride as u64;
        for (line, target) in (u64::from(window.y)..).zip(values.chunks_exact_mut(window.width.max(1) as usize)) {
            self.bytes.read_at(start + line * line_stride, &mut raw)?;
            sample_type.convert(endian, &raw, sample_stride, self.base, target);
        }
        Ok(())
    }
}

impl Raster for ArrayRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        if !self.array.is_transposed {
            return self.read_lines(window, values);
        }
        let mut columns = vec![0.0; values.len()];
        self.read_lines(Window { x: window.y, y: window.x, width: window.height, height: window.width }, &mut columns)?;
        for (y, row) in values.chunks_exact_mut(window.width.max(1) as usize).enumerate() {
            row.iter_mut().zip(columns[y..].iter().step_by(window.height as usize)).for_each(|(to, from)| *to = *from);
        }
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let is_quick = !self.array.is_transposed && self.bytes.mirror().is_none();
        is_quick.then(|| read_lattice(self, lattice)).transpose()
    }

    fn memory_bytes(&self) -> usize {
        self.bytes.memory_bytes()
    }
}
