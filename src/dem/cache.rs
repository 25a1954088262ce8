//! A least-recently-used (LRU) cache that threads share, for values that are expensive to load.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::Result;

/// A least-recently-used cache that limits both the number of its entries and their total size in bytes.
pub(super) struct Cache<T> {
    /// The entries with their keys, most recently used first.
    slots: Mutex<VecDeque<(usize, Arc<Slot<T>>)>>,
    max_count: usize,
    max_bytes: usize,
    bytes_of: fn(&T) -> usize,
}

/// A cache entry, whose value is loaded on first use. A slot stays usable after the cache has evicted it.
pub(super) struct Slot<T> {
    value: OnceLock<T>,
    loading: Mutex<()>,
}

impl<T> Cache<T> {
    pub fn new(max_count: usize, max_bytes: usize, bytes_of: fn(&T) -> usize) -> Self {
        Self { slots: Mutex::default(), max_count, max_bytes, bytes_of }
    }

    /// Returns the slot for `key`, which is created on a cache miss, and marks it as the most recently used. Evicts the
    /// oldest slots that exceed the limits.
    pub fn slot(&self, key: usize) -> Arc<Slot<T>> {
        let mut slots = self.slots.lock();
        let position = slots.iter().position(|(other, _)| *other == key);
        let slot = match position.and_then(|at| slots.remove(at)) {
            Some((_, slot)) => slot,
            None => Arc::new(Slot { value: OnceLock::new(), loading: Mutex::new(()) }),
        };
        slots.truncate(self.max_count.saturating_sub(1));
        let mut bytes = 0;
        slots.retain(|(_, slot)| {
            bytes += slot.value.get().map_or(0, self.bytes_of);
            bytes <= self.max_bytes
        });
        slots.push_front((key, slot.clone()));
        slot
    }
}

impl<T> Slot<T> {
    /// Returns the value, and calls `load` if there is none yet. Other threads wait while one thread loads. Because a
    /// mutex is held meanwhile, `load` may use rayon only through [`crate::platform::run_isolated`].
    pub fn get_or_load(&self, load: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _guard = self.loading.lock();
        match self.value.get() {
            Some(value) => Ok(value),
            None => load().map(|value| self.value.get_or_init(|| value)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Looks up each key, and returns the keys that missed the cache. Each value equals its key, and counts as that
    /// many bytes.
    fn loads(cache: &Cache<usize>, keys: &[usize]) -> Vec<usize> {
        let mut loaded = Vec::new();
        for &key in keys {
            let load = || {
                loaded.push(key);
                Ok(key)
            };
            assert_eq!(*cache.slot(key).get_or_load(load).unwrap(), key);
        }
        loaded
    }

    #[test]
    fn the_least_recently_used_is_evicted_first() {
        assert_eq!(loads(&Cache::new(2, 1000, |bytes| *bytes), &[1, 2, 1, 3, 1, 2]), [1, 2, 3, 2]);
        assert_eq!(loads(&Cache::new(9, 25, |bytes| *bytes), &[10, 11, 12, 13, 12, 10]), [10, 11, 12, 13, 10]);
    }
}
