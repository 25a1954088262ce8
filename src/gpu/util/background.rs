//! Compiles pipelines in the background, because a driver may take seconds for each.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;

use wgpu::Device;

use crate::platform::Compilation;
use crate::{Error, Result};

#[cfg(test)]
thread_local! {
    pub(crate) static STARTED_BY_THIS_THREAD: std::cell::Cell<u32> = const { std::cell::Cell::new(0) };
}

enum State<T> {
    Empty,
    Running(Compilation<T>),
    Failed(Error),
    Ready(T),
}

/// A pipeline, or a value that contains pipelines, which is compiled in the background while frames continue.
pub(crate) struct Background<T>(State<T>);

impl<T> Default for Background<T> {
    fn default() -> Self {
        Self(State::Empty)
    }
}

impl<T: Send + 'static> Background<T> {
    /// Starts the compilation, unless it has been started already. Returns whether it has ended, in which case
    /// [`wait`](Self::wait) will not block.
    ///
    /// The compilation calls `create` with a clone of `input`, which is only made if the compilation starts now. `what`
    /// completes the error message "the device cannot ...".
    pub fn start<Input, Create>(&mut self, device: &Device, what: impl Display, input: &Input, create: Create) -> bool
    where
        Input: Clone + Send + 'static,
        Create: FnOnce(&Input) -> T + Send + 'static,
    {
        if matches!(self.0, State::Empty) {
            #[cfg(test)]
            STARTED_BY_THIS_THREAD.set(STARTED_BY_THIS_THREAD.get() + 1);
            let input = input.clone();
            let compilation = Compilation::start(device, what.to_string(), move || create(&input));
            self.0 = compilation.map_or_else(State::Failed, State::Running);
        }
        !self.is_running()
    }

    /// Waits for the compilation, which must have been started, and returns its result. After a failure it can be
    /// started again.
    pub fn wait(&mut self) -> Result<&mut T> {
        self.0 = State::Ready(match std::mem::replace(&mut self.0, State::Empty) {
            State::Empty => unreachable!("`start` comes first"),
            State::Running(compilation) => compilation.finish()?,
            State::Failed(error) => return Err(error),
            State::Ready(value) => value,
        });
        Ok(self.get_mut().expect("it has just been set"))
    }
}

impl<T> Background<T> {
    pub fn is_running(&self) -> bool {
        matches!(&self.0, State::Running(compilation) if !compilation.is_finished())
    }

    /// Returns the compiled value, or `None` if [`wait`](Self::wait) has not returned it yet.
    pub fn get(&self) -> Option<&T> {
        if let State::Ready(value) = &self.0 { Some(value) } else { None }
    }

    pub fn get_mut(&mut self) -> Option<&mut T> {
        if let State::Ready(value) = &mut self.0 { Some(value) } else { None }
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        if let State::Running(compilation) = std::mem::replace(&mut self.0, State::Empty) {
            compilation.abandon();
        }
    }
}

/// A cache of pipelines, keyed by the settings that each is compiled from.
pub(crate) type PipelineCache<Key, Pipeline> = HashMap<Key, Background<Pipeline>>;

/// Waits for a cached pipeline whose compilation has been started, and returns it. A failure stays in the cache,
/// because compiling again would fail in the same way.
pub(crate) fn wait_for<Key: Eq + Hash, Pipeline: Clone + Send + 'static>(
    cache: &mut PipelineCache<Key, Pipeline>,
    key: &Key,
) -> Result<Pipeline> {
    let entry = cache.get_mut(key).expect("it has been started");
    entry.wait().cloned().inspect_err(|error| entry.0 = State::Failed(Error::Gpu(error.to_string())))
}

/// Returns whether all the values are true. Unlike [`Iterator::all`], it does not stop at the first that is false, so
/// that an iterator that starts compilations starts them all.
pub(crate) fn all_ready(started: impl IntoIterator<Item = bool>) -> bool {
    started.into_iter().filter(|is_ready| !is_ready).count() == 0
}
