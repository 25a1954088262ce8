//! The state that every step of opening a source shares: the user's options, and the notes for the user.

use std::sync::Arc;

use parking_lot::Mutex;

use super::files::Conversions;
use super::{Layout, OpenOptions};
use crate::naming::Note;

/// Terrains of up to this many samples are read into memory when they are opened. Larger ones are read by window.
const MAX_IN_MEMORY_SAMPLES: u64 = 1 << 25;

/// The user's options, and the notes for the user. Clones share the notes.
#[derive(Clone, Default)]
pub(super) struct ReadContext {
    pub options: OpenOptions,
    pub max_in_memory_samples: u64,
    /// The files that GDAL has converted so far.
    pub conversions: Arc<Conversions>,
    /// If a texture is being read, the terrain that it is for. GDAL converts only the part that lies on that terrain.
    pub terrain_of_texture: Option<Arc<Layout>>,
    notes: Arc<Mutex<Vec<Note>>>,
}

impl ReadContext {
    pub fn new(options: &OpenOptions) -> Self {
        Self { options: options.clone(), max_in_memory_samples: MAX_IN_MEMORY_SAMPLES, ..Self::default() }
    }

    /// A clone that reports no progress.
    pub fn without_progress(&self) -> Self {
        let mut context = self.clone();
        context.options.progress = crate::Progress::default();
        context
    }

    /// A clone whose notes do not reach the user.
    pub fn without_notes(&self) -> Self {
        Self { notes: Arc::default(), ..self.clone() }
    }

    /// Adds a note, unless it is there already: many tiles can give cause for the same one.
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
