//! Messages to the user. They are shown over the picture, and all except hints are also printed to standard error.

use std::fmt::Display;
use std::time::Duration;

use web_time::Instant;

use crate::common::naming::Naming;
use crate::common::{report, without_secrets};

const MAX_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Info,
    Warning,
    Error,
}

pub struct Notification {
    pub severity: Severity,
    pub text: String,
    /// The time at which the notification disappears. It is `None` for an error, which stays until it is dismissed.
    pub expires_at: Option<Instant>,
}

#[derive(Default)]
pub struct Notifications {
    pub shown: Vec<Notification>,
    has_new: bool,
}

impl Notifications {
    /// Shows a message that is useful only in the window, without printing it.
    pub fn hint(&mut self, text: impl Display) {
        self.add(Severity::Info, None, text);
    }

    pub fn info(&mut self, text: impl Display) {
        self.add(Severity::Info, Some("note"), text);
    }

    pub fn warn(&mut self, text: impl Display) {
        self.add(Severity::Warning, Some("warning"), text);
    }

    pub fn error(&mut self, text: impl Display) {
        self.add(Severity::Error, Some("error"), text);
    }

    /// Shows a message, or renews it if it is already shown. With a `prefix`, a new message is also printed to standard
    /// error.
    fn add(&mut self, severity: Severity, prefix: Option<&str>, text: impl Display) {
        let text = without_secrets(Naming::current().with_section_hint(text.to_string()));
        let reading_time = Duration::from_millis(3000 + 50 * text.len() as u64);
        let expires_at = (severity != Severity::Error).then(|| Instant::now() + reading_time);
        if let Some(same) = self.shown.iter_mut().find(|notification| notification.text == text) {
            same.expires_at = expires_at;
            return;
        }
        if let Some(prefix) = prefix {
            report::print_message(format_args!("{prefix}: {text}"));
        }
        if self.shown.len() == MAX_SHOWN {
            self.shown.remove(0);
        }
        self.shown.push(Notification { severity, text, expires_at });
        self.has_new = true;
    }

    /// Returns whether a notification was added since the last call, in which case another frame must show it.
    pub fn take_has_new(&mut self) -> bool {
        std::mem::take(&mut self.has_new)
    }

    /// Drops the notifications that have expired.
    pub fn expire(&mut self) {
        let now = Instant::now();
        self.shown.retain(|notification| notification.expires_at.is_none_or(|expires_at| expires_at > now));
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        self.shown.iter().filter_map(|notification| notification.expires_at).min()
    }
}
