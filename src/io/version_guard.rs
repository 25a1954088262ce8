//! Prevents mixing parts of two versions of a file, if the file is replaced on its server while it is being read.
//!
//! Headers alone cannot show whether that has happened. Replicas behind one host name may give the same bytes different
//! `ETag`s, and a weak `ETag` may survive a change. When headers differ, the guard therefore compares bytes:
//!
//! 1. A part whose headers differ from those of the earlier parts is requested again, until a server with the earlier
//!    headers has sent the same bytes.
//! 2. If no such server answers any more, the earlier parts are requested again. If they are unchanged, the new headers
//!    become the expected ones.

use super::source::{Answer, ByteSource};
use super::version::Version;
use crate::platform::IS_WEB;
use crate::{Error, Result};

/// The maximum number of times that a part is requested again in the hope of reaching a particular replica.
const MAX_REPEATS: u32 = 6;
/// The number of times that the headers may change while the bytes stay the same. After that, the headers are no longer
/// compared.
const MAX_FALSE_ALARMS: u32 = 4;

/// The error message for a file that has changed on its server between two reads.
pub(crate) const REPLACED: &str = "the file was replaced after it was opened; open it again";

/// A part of a file: its offset, and its bytes.
pub(super) type FilePart = (u64, Vec<u8>);

/// Checks that each newly fetched part belongs to the same version of the file as the parts before it.
#[derive(Default)]
pub(super) struct VersionGuard {
    /// The version that all parts so far belong to. It stays `None` if the source is not a server.
    expected: Option<Version>,
    false_alarms: u32,
    was_replaced: bool,
}

impl VersionGuard {
    pub fn expected(&self) -> Option<&Version> {
        self.expected.as_ref()
    }

    /// Returns whether a change of the file has been detected. No part is admitted after that.
    pub fn was_replaced(&self) -> bool {
        self.was_replaced
    }

    fn check(&self, source: &dyn ByteSource) -> Result<()> {
        if self.was_replaced { Err(Error::format(source.name(), REPLACED)) } else { Ok(()) }
    }

    /// Returns whether the file could be replaced without the headers revealing it.
    pub fn may_miss_a_change(&self) -> bool {
        let Some(version) = &self.expected else { return false };
        // In a browser the headers are never reliable. A worker's blocking requests go through the browser's cache, and
        // if the server ignores `If-Range`, Chromium returns a range of the new file with the old file's headers.
        IS_WEB || version.strong_tag().is_none() || self.false_alarms == MAX_FALSE_ALARMS
    }

    /// Checks that `answer`, which was read at `offset`, belongs to the same version of the file as the `earlier`
    /// parts, and fails if it does not.
    pub fn admit(
        &mut self,
        source: &dyn ByteSource,
        offset: u64,
        answer: &Answer,
        earlier: impl Iterator<Item = Result<FilePart>>,
    ) -> Result<()> {
        let (Some(first), Some(last)) = (answer.versions.first(), answer.versions.last()) else { return Ok(()) };
        let expected = self.expected.get_or_insert_with(|| first.clone()).clone();
        let has_other_length = |version: &Version| version.length.zip(expected.length).is_some_and(|(a, b)| a != b);
        self.was_replaced |= answer.versions.iter().any(has_other_length);
        self.check(source)?;
        if answer.is_of(&expected) || self.false_alarms == MAX_FALSE_ALARMS {
            return Ok(());
        }
        if self.compare_until_answered_by(&expected, source, offset, &answer.bytes)? {
            return Ok(());
        }
        for part in earlier {
            let (offset, bytes) = part?;
            self.compare_until_answered_by(last, source, offset, &bytes)?;
        }
        self.expected = Some(last.clone());
        self.false_alarms += 1;
        Ok(())
    }

    /// Reads the part at `offset` again and returns the new answer. Fails if its bytes differ from `bytes`.
    pub fn compare(&mut self, source: &dyn ByteSource, offset: u64, bytes: &[u8]) -> Result<Answer> {
        let again = source.read_answer(offset, bytes.len())?;
        self.was_replaced |= again.bytes != bytes;
        self.check(source).map(|()| again)
    }

    /// Repeats [`compare`](Self::compare) until a server answers with `version`, up to a limit. Returns whether one
    /// did.
    fn compare_until_answered_by(
        &mut self,
        version: &Version,
        source: &dyn ByteSource,
        offset: u64,
        bytes: &[u8],
    ) -> Result<bool> {
        for _ in 0..MAX_REPEATS {
            if self.compare(source, offset, bytes)?.is_of(version) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
