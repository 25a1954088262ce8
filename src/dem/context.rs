//! The state that all stages of opening a source share: the user's options, and the notes for the user.

use std::sync::Arc;

use parking_lot::Mutex;

use super::files::Conversions;
use super::{Layout, OpenOptions};
use crate::naming::Note;

/// The largest number of samples that are read into memory when a terrain is opened. A larger terrain is read by
/// window, on demand.
const MAX_IN_MEMORY_SAMPLES: u64 = 1 << 25;

/// The state that is passed to every stage of opening a source. It holds the user's options, and collects the notes for
/// the user. Clones add to the same list of notes.
#[derive(Clone, Default)]
pub(super) struct ReadContext {
    pub options: OpenOptions,
    pub max_in_memory_samples: u64,
    /// The files that GDAL has converted so far.
    pub conversions: Arc<Conversions>,
    /// The layout of the terrain, if a texture is being read for it. The layout lets GDAL convert only the part of the
    /// image that lies on the terrain.
    pub terrain_of_texture: Option<Arc<Layout>>,
    /// Whether the values may be any quantity, so that they keep the file's own unit and sign.
    pub is_data_raster: bool,
    notes: Arc<Mutex<Vec<Note>>>,
}

impl ReadContext {
    pub fn new(options: &OpenOptions) -> Self {
        Self { options: options.clone(), max_in_memory_samples: MAX_IN_MEMORY_SAMPLES, ..Self::default() }
    }

    /// Returns a clone that reports no progress.
    pub fn without_progress(&self) -> Self {
        let mut context = self.clone();
        context.options.progress = crate::Progress::default();
        context
    }

    /// Returns a clone with a separate, empty list of notes, so that its notes do not reach the user.
    pub fn without_notes(&self) -> Self {
        Self { notes: Arc::default(), ..self.clone() }
    }

    /// Adds a note for the user. Duplicates are dropped, because many tiles can cause the same note.
    pub fn note(&self, note: impl Into<Note>) {
        let (note, mut notes) = (note.into(), self.notes.lock());
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Adds every note of a list, or the note in an `Option` if it has one.
    pub fn note_each(&self, notes: impl IntoIterator<Item = impl Into<Note>>) {
        for note in notes {
            self.note(note);
        }
    }

    pub fn notes(&self) -> Vec<Note> {
        self.notes.lock().clone()
    }
}
