//! Tells whether sources have changed, without reading them.
//!
//! A file is known by its length, its times and its inode, and a URL by where its redirects end, what the server there
//! says, and the file's first bytes. A change that comes within one tick of the clock after the one before leaves the
//! times as they are. So, as in Git's index, times are trusted only if they were a tick old before reading began.

use std::fs::{File, Metadata};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Location;
use super::files::Search;
use crate::cache::Key;

/// The longest tick of file systems whose times have fractions of a second, and of the others, such as FAT.
const FINE_TICK: Duration = Duration::from_millis(25);
const COARSE_TICK: Duration = Duration::from_secs(2);
/// A system has written a change to the disk by itself well within this time. Linux takes about 30 s.
const MAX_WRITEBACK_DELAY: Duration = Duration::from_secs(600);
/// Each flush waits for the disk, so only this many of the newest files get one.
const MAX_FLUSHED_FILES: usize = 64;

/// The state of some sources and of their sidecars.
#[derive(Clone)]
pub(crate) struct Fingerprint {
    states: Vec<State>,
    /// The sources' name for people, without secrets.
    name: String,
    /// How long after it was taken a change could still go unnoticed.
    pub unsettled_for: Duration,
}

#[derive(Clone, Hash, PartialEq)]
enum State {
    /// One that the user has named. Its files follow.
    Source(PathBuf),
    /// It has no stamp if it is missing, as the target of a link may be.
    File(PathBuf, Option<Stamp>),
    /// All of the URL counts, since a query or a login may select the file. `version` has the target of any redirects.
    Url { url: String, version: String, start_digest: u128 },
}

#[derive(Clone, Hash, PartialEq)]
struct Stamp {
    bytes: u64,
    modified: SystemTime,
    /// On Unix, when the inode last changed, which no program can set back. Elsewhere, when the file was created.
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

    /// How long from `now` on a change of the file may leave its times as they are.
    fn unsettled_for(&self, now: SystemTime) -> Duration {
        let remaining = |time: SystemTime| {
            let is_whole = time.duration_since(UNIX_EPOCH).is_ok_and(|it| it.subsec_nanos() == 0);
            let tick = if is_whole { COARSE_TICK } else { FINE_TICK };
            // A change now would not get a time that is far in the future.
            time.checked_add(tick)?.duration_since(now).ok().filter(|wait| *wait <= 2 * tick)
        };
        [Some(self.modified), self.changed].into_iter().flatten().filter_map(remaining).max().unwrap_or_default()
    }
}

impl Fingerprint {
    /// It is `None` if a folder cannot be listed, or a server does not tell one version of a file from another. It
    /// sends no request: a URL's state is that of the bytes that have been fetched from it.
    pub fn of(sources: &[Location]) -> Option<Self> {
        // A browser has neither the system's clock nor a place for a cache.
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
                // The name of a subdataset is not the path of its file.
                Location::Path(path) if !path.exists() => return None,
                Location::Path(path) => {
                    // Links are not resolved, as a link's own name and sidecars count.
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

    /// The key of what is made from these sources. `how` is all else that decides its content.
    pub fn key(&self, how: impl Hash) -> Key {
        Key::new(self.name.clone(), (&self.states, how))
    }

    /// Makes the next write through a memory map change its file's times, by flushing the recently changed files.
    ///
    /// Linux sets the times only when a mapped page is first written after it went to the disk. So a program that keeps
    /// a file mapped, as NumPy's `memmap` does, could go on changing the same pages unnoticed.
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

    /// Whether all that was read of `sources` since this was taken is certain to be of the state that it describes.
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
