//! Detects whether sources have changed, without reading their content.
//!
//! A file is identified by its length, its timestamps and its inode. A URL is identified by the target of its
//! redirects, the version that the server reports, and the file's first bytes.
//!
//! A file system's clock advances in ticks, so a second change within one tick leaves the timestamps as they are. As in
//! Git's index, timestamps are therefore trusted only if they were at least one tick old before reading began.

use std::fs::{File, Metadata};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Location;
use super::files::Search;
use crate::cache::Key;

/// The longest clock tick of file systems whose timestamps have fractions of a second.
const FINE_TICK: Duration = Duration::from_millis(25);
/// The longest clock tick of file systems whose timestamps are whole seconds, such as FAT.
const COARSE_TICK: Duration = Duration::from_secs(2);
/// A generous limit on the time that the operating system takes to write a change to the disk. Linux takes about 30 s.
const MAX_WRITEBACK_DELAY: Duration = Duration::from_secs(600);
/// The maximum number of files that are flushed, newest first. The number is limited because each flush waits for the
/// disk.
const MAX_FLUSHED_FILES: usize = 64;

/// A snapshot of the state of some sources and their sidecar files. Comparing two snapshots reveals a change.
#[derive(Clone)]
pub(crate) struct Fingerprint {
    states: Vec<State>,
    /// A name for the sources that can be shown to the user. It contains no secrets.
    name: String,
    /// The time after this snapshot was taken during which a change to a source could leave its timestamps as they are.
    pub unsettled_for: Duration,
}

#[derive(Clone, Hash, PartialEq)]
enum State {
    /// A source that the user has named. The states of its files follow in the list.
    Source(PathBuf),
    /// A file and its stamp. The stamp is `None` if the file is missing, which can happen to the target of a link.
    File(PathBuf, Option<Stamp>),
    /// A file on a server. The whole URL is kept, because a query or a login may select the file. `version` includes
    /// the target of any redirects.
    Url { url: String, version: String, start_digest: u128 },
}

/// The metadata of a file that shows when the file has changed.
#[derive(Clone, Hash, PartialEq)]
struct Stamp {
    bytes: u64,
    modified: SystemTime,
    /// On Unix, the time when the inode last changed, which no program can set back. On other systems, the time when
    /// the file was created.
    changed: Option<SystemTime>,
    inode: Option<u64>,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Option<Self> {
        #[cfg(unix)]
        let (changed, inode) = {
            use std::os::unix::fs::MetadataExt;
            let since_epoch = Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
            (UNIX_EPOCH.checked_add(since_epoch), Some(metadata.ino()))
        };
        #[cfg(not(unix))]
        let (changed, inode) = (metadata.created().ok(), None);
        Some(Self { bytes: metadata.len(), modified: metadata.modified().ok()?, changed, inode })
    }

    /// Returns the time from `now` during which a change to the file could leave its timestamps as they are.
    fn unsettled_for(&self, now: SystemTime) -> Duration {
        let remaining = |time: SystemTime| {
            let is_whole = time.duration_since(UNIX_EPOCH).is_ok_and(|it| it.subsec_nanos() == 0);
            let tick = if is_whole { COARSE_TICK } else { FINE_TICK };
            // A timestamp far in the future needs no wait, because a change made now would replace it with the current
            // time, and would therefore be detected.
            time.checked_add(tick)?.duration_since(now).ok().filter(|wait| *wait <= 2 * tick)
        };
        [Some(self.modified), self.changed].into_iter().flatten().filter_map(remaining).max().unwrap_or_default()
    }
}

impl Fingerprint {
    /// Takes a snapshot of the sources. Returns `None` if changes cannot be detected, for example because a folder
    /// cannot be listed or a server does not identify versions of a file.
    ///
    /// This function sends no request. For a URL, it uses the version and the first bytes that have already been
    /// fetched.
    pub fn of(sources: &[Location]) -> Option<Self> {
        // A browser has neither the system clock nor a place for a cache.
        if crate::platform::IS_WEB {
            return None;
        }
        let (now, mut search) = (SystemTime::now(), Search::default());
        let (mut states, mut names, mut unsettled_for) = (Vec::new(), Vec::new(), Duration::ZERO);
        for source in sources {
            match source {
                Location::Url { url, mirror } => {
                    let version = mirror.version()?;
                    let age = version.age.unwrap_or(Duration::MAX);
                    unsettled_for = unsettled_for.max(COARSE_TICK.saturating_sub(age));
                    let (version, start_digest) = (version.identity()?, mirror.start_digest());
                    states.push(State::Url { url: url.clone(), version, start_digest });
                    names.push(mirror.source().name().to_owned());
                }
                Location::Path(name) if source.is_built_in() => {
                    states.push(State::Source(name.clone()));
                    names.push(name.clone());
                }
                // A path that does not exist may name a GDAL subdataset, whose file cannot be watched under that name.
                Location::Path(path) if !path.exists() => return None,
                Location::Path(path) => {
                    // Symbolic links are not resolved, because a link's own name and sidecars affect what is read.
                    let path: PathBuf = std::path::absolute(path).ok()?.components().collect();
                    states.push(State::Source(path.clone()));
                    for file in search.dependencies(&path).ok()? {
                        let stamp = if let Ok(metadata) = file.metadata() { Some(Stamp::of(&metadata)?) } else { None };
                        if let Some(stamp) = &stamp {
                            unsettled_for = unsettled_for.max(stamp.unsettled_for(now));
                        }
                        states.push(State::File(file, stamp));
                    }
                    names.push(path);
                }
            }
        }
        Some(Self { states, name: name_of(names.first()?, names.len() - 1), unsettled_for })
    }

    /// Returns the cache key for something that is built from these sources. `how` must cover everything else that
    /// affects the result.
    pub fn key(&self, how: impl Hash) -> Key {
        Key::new(self.name.clone(), (&self.states, how))
    }

    /// Flushes the recently changed files, so that the next write through a memory map updates their timestamps.
    ///
    /// Linux updates the timestamps only at the first write to a mapped page after that page was flushed to the disk.
    /// Without a flush, a program that keeps a file mapped, as NumPy's `memmap` does, could go on changing the same
    /// pages unnoticed.
    pub fn flush_recent_files(&self) {
        if !cfg!(target_os = "linux") {
            return;
        }
        let mut files_by_age = Vec::new();
        for state in &self.states {
            if let State::File(path, Some(Stamp { changed: Some(changed), .. })) = state {
                files_by_age.push((changed.elapsed().unwrap_or_default(), path));
            }
        }
        files_by_age.sort();
        for (age, path) in files_by_age.into_iter().take(MAX_FLUSHED_FILES) {
            // Opening a pipe would wait for a writer.
            if age < MAX_WRITEBACK_DELAY && path.is_file() {
                let _ = File::open(path).and_then(|file| file.sync_data());
            }
        }
    }

    /// Returns whether `sources` are certain not to have changed since this snapshot was taken.
    pub fn still_holds(&self, sources: &[Location]) -> bool {
        self.unsettled_for.is_zero() && Self::of(sources).is_some_and(|now| now.states == self.states)
    }
}

fn name_of(first: &Path, others: usize) -> String {
    if others == 0 { first.display().to_string() } else { format!("{} and {others} more", first.display()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_trusted_once_its_tick_is_over() {
        let at = |milliseconds| UNIX_EPOCH + Duration::from_millis(milliseconds);
        for (modified, changed, wait) in [
            (100_000, 100_000, 1_500),
            (98_000, 98_000, 0),
            (100_490, 100_490, 15),
            (100_400, 100_400, 0),
            (5_000, 100_495, 20),
            (101_000, 7_001, 2_500),
            (900_000, 7_001, 0),
        ] {
            let stamp = Stamp { bytes: 1, modified: at(modified), changed: Some(at(changed)), inode: None };
            assert_eq!(stamp.unsettled_for(at(100_500)), Duration::from_millis(wait), "{modified} {changed}");
        }
    }
}
