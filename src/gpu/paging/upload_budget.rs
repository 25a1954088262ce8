//! Limits a frame's uploads of pages, by bytes and by time.

use std::time::Duration;

use web_time::Instant;

/// The limits for pages that the frame or the next few need.
const URGENT: (usize, Duration) = (8 << 20, Duration::from_millis(4));
/// The limits for those that may be needed later. They count the urgent ones too.
const LATER: (usize, Duration) = (1 << 20, Duration::from_millis(1));
/// The clock stops no upload below this many bytes, so that a thread that was preempted still makes progress.
const MIN_BYTES: usize = 512 << 10;

pub(super) enum UploadBudget {
    Frame {
        spent_bytes: usize,
        first_upload: Option<Instant>,
    },
    /// For a call that waits for its pages anyway.
    Unlimited,
}

impl UploadBudget {
    pub const FRAME: Self = Self::Frame { spent_bytes: 0, first_upload: None };

    /// Returns whether a page of so many bytes is within the limits, and if so counts it.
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
        // No time has passed since a moment in the future.
        let (future, past) = (Instant::now() + Duration::from_secs(3600), Instant::now() - Duration::from_millis(5));
        assert_eq!([pages_within(future, true), pages_within(future, false), pages_within(past, true)], [128, 16, 8]);
    }
}
