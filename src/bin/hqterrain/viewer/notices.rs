//! Messages to the user. They show over the picture, and also go to standard error.

use std::fmt::Display;
use std::time::{Duration, Instant};

use crate::common::report;

const MAX_AT_ONCE: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Warning,
    Error,
}

pub struct Notice {
    pub tone: Tone,
    pub text: String,
    /// When it goes by itself. An error stays until it is dismissed.
    pub until: Option<Instant>,
}

#[derive(Default)]
pub struct Notices {
    pub shown: Vec<Notice>,
    has_news: bool,
}

impl Notices {
    /// Says something that is of use only in the window.
    pub fn hint(&mut self, text: impl Display) {
        self.add(Tone::Plain, None, text.to_string());
    }

    pub fn tell(&mut self, text: impl Display) {
        self.add(Tone::Plain, Some("note"), text.to_string());
    }

    pub fn warn(&mut self, text: impl Display) {
        self.add(Tone::Warning, Some("warning"), text.to_string());
    }

    pub fn fail(&mut self, text: impl Display) {
        self.add(Tone::Error, Some("error"), text.to_string());
    }

    fn add(&mut self, tone: Tone, prefix: Option<&str>, text: String) {
        let reading_time = Duration::from_millis(3000 + 50 * text.len() as u64);
        let until = (tone != Tone::Error).then(|| Instant::now() + reading_time);
        if let Some(same) = self.shown.iter_mut().find(|notice| notice.text == text) {
            same.until = until;
            return;
        }
        if let Some(prefix) = prefix {
            report::say(format_args!("{prefix}: {text}"));
        }
        if self.shown.len() == MAX_AT_ONCE {
            self.shown.remove(0);
        }
        self.shown.push(Notice { tone, text, until });
        self.has_news = true;
    }

    /// Whether a notice has come since the last call, so that a frame must show it.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// Drops the notices whose time is up.
    pub fn expire(&mut self) {
        let now = Instant::now();
        self.shown.retain(|notice| notice.until.is_none_or(|until| until > now));
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        self.shown.iter().filter_map(|notice| notice.until).min()
    }
}
