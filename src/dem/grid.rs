//! What a format's reader gives: what the file says of itself, and a way to load its values.

use std::sync::{Arc, Mutex, PoisonError};

use super::binary::{Array, Sample};
use super::crs::Crs;
use super::files::{Bytes, Input};
use super::georeference::Placement;
use super::{Encoding, MAX_SIDE, OpenOptions, Raster};
use crate::Result;

/// What a file says of itself.
#[derive(Clone, Debug)]
pub(super) struct Header {
    /// Columns and rows.
    pub size: [u32; 2],
    pub sample: Sample,
    pub placement: Option<Placement>,
    pub crs: Option<Crs>,
    /// Height units per stored unit.
    pub z_scale: Option<f64>,
    /// The height of the stored value 0, in height units.
    pub z_offset: Option<f64>,
    /// Metres per height unit.
    pub z_unit: Option<f64>,
    /// The stored value that means no data.
    pub nodata: Option<f64>,
    /// How colours were turned into values, if the file holds colours.
    pub encoding: Option<Encoding>,
}

impl Header {
    /// A header that says no more than a size, which must be within the limits.
    pub fn new(input: &Input, [width, height]: [u64; 2], sample: Sample) -> Result<Self> {
        if ![width, height].iter().all(|side| (1..=u64::from(MAX_SIDE)).contains(side)) {
            return Err(
                input.error(format!("it claims {width}x{height} samples, but a side must have 1 to {MAX_SIDE}"))
            );
        }
        Ok(Self {
            size: [width as u32, height as u32],
            sample,
            placement: None,
            crs: None,
            z_scale: None,
            z_offset: None,
            z_unit: None,
            nodata: None,
            encoding: None,
        })
    }

    pub fn samples(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1])
    }
}

/// Values as stored: in the file's order of rows and columns, with its marks for no data.
pub(super) enum Values {
    /// Decoded whole, row by row.
    Held(Vec<f32>),
    /// Read on demand.
    Windowed(Box<dyn Raster>),
}

type Loader = dyn Fn(&Reading, f64) -> Result<Values> + Send + Sync;

/// An opened file. Opening is cheap wherever the format allows it, and the work is in loading.
pub(super) struct Grid {
    pub header: Header,
    /// Takes a base, which it subtracts from values of a wide type before they become `f32`.
    pub load: Box<Loader>,
}

impl Grid {
    pub fn new(header: Header, load: impl Fn(&Reading, f64) -> Result<Values> + Send + Sync + 'static) -> Self {
        Self { header, load: Box::new(load) }
    }

    /// A grid that is a plain array in `bytes`, which must hold all of it.
    pub fn of_array(header: Header, array: Array, bytes: Bytes) -> Result<Self> {
        array.check(&bytes, header.size)?;
        Ok(Self::new(header, move |_, base| Ok(Values::Windowed(array.raster(bytes.clone(), base)))))
    }
}

/// Terrains of up to this many samples are read when they are opened. Larger ones are read by window.
const READ_AT_ONCE: u64 = 1 << 25;

/// The user's options, and the notes for the user. Clones share the notes.
#[derive(Clone, Default)]
pub(super) struct Reading {
    pub options: OpenOptions,
    pub max_samples_at_once: u64,
    notes: Arc<Mutex<Vec<String>>>,
}

impl Reading {
    pub fn new(options: &OpenOptions) -> Self {
        Self { options: options.clone(), max_samples_at_once: READ_AT_ONCE, notes: Arc::default() }
    }

    /// The same, with no reports of progress.
    pub fn quiet(&self) -> Self {
        let mut quiet = self.clone();
        quiet.options.progress = crate::Progress::default();
        quiet
    }

    /// Adds a note once, however many tiles give cause for it.
    pub fn note(&self, note: impl Into<String>) {
        let (note, mut notes) = (note.into(), self.notes.lock().unwrap_or_else(PoisonError::into_inner));
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    pub fn notes(&self) -> Vec<String> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
