//! A file watcher that can never be created, because a browser does not report changes to a file.

use std::path::Path;

use crate::viewer::Waker;

pub enum FileWatcher {}

impl FileWatcher {
    pub fn new(_: &Path, _: &Waker) -> Result<Self, String> {
        Err("a browser cannot watch a file".into())
    }

    pub fn take_change(&self) -> bool {
        match *self {}
    }
}
