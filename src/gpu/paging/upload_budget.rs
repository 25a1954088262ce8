//! Limits how many pages one frame uploads, by bytes and by time, so that paging does not make frames stutter.

use std::time::Duration;

use web_time::Instant;

/// A frame's limits on bytes and time for urgent pages, which this frame or the next few need.
const URGENT: (usize, Duration) = (8 << 20, Duration::from_millis(4));
/// A frame's limits on bytes and time for pages that may be needed later. The frame's urgent uploads count towards
/// them.
const LATER: (usize, Duration) = (1 << 20, Duration::from_millis(1));
/// A frame may upload this many bytes however long it takes, so that a thread that was preempted still makes progress.
const MIN_BYTES: usize = 512 << 10;

/// The allowance for uploads in one update of a pool.
pub(super) enum UploadBudget {
    Frame {
        spent_bytes: usize,
        first_upload: Option<Instant>,
    },
    /// No limit, for a call that waits for all its pages anyway.
    Unlimited,
}

impl UploadBudget {
    pub const FRAME: Self = Self::Frame { spent_bytes: 0, first_upload: None };

    /// Returns whether uploading a page of `bytes` stays within the limits, and if so, counts it as uploaded.
    pub fn spend(&mut self, bytes: usize, is_urgent: bool) -> bool {
        let Self::Frame { spent_bytes, first_upload } = self else { return true };
        let ((max_bytes, max_time), total) = (if is_urgent { URGENT } else { LATER }, *spent_bytes + bytes);
        let elapsed = first_upload.get_or_insert_with(Instant::now).elapsed();
        let is_allowed = total <= MIN_BYTES || total <= max_bytes && elapsed <= max_time;
        *spent_bytes = if is_allowed { total } else { *spent_bytes };
        is_allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_limited_by_bytes_and_by_time() {
        let pages_within = |start: Instant, is_urgent| {
            let mut budget = UploadBudget::Frame { spent_bytes: 0, first_upload: Some(start) };
            (0..1000).take_while(|_| budget.spend(64 << 10, is_urgent)).count()
        };
        // With a start in the future, the elapsed time stays zero.
        let (future, past) = (Instant::now() + Duration::from_secs(3600), Instant::now() - Duration::from_millis(5));
        assert_eq!([pages_within(future, true), pages_within(future, false), pages_within(past, true)], [128, 16, 8]);
    }
}
