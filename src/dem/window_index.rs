//! A spatial index that finds the windows that overlap a given window, without testing every one of them.

use std::collections::HashMap;

use super::Window;

/// A spatial index over a list of windows. Each window is listed in a uniform grid whose cells are about its own size,
/// so that a large window does not occupy many cells, and small windows do not crowd into one.
pub(super) struct WindowIndex {
    windows: Vec<Window>,
    /// The uniform grids, keyed by their cell size. Each grid maps a cell to the indices of the windows that touch it.
    /// No window is larger than a cell of its grid, so a window is listed in at most four cells.
    grids: HashMap<[u32; 2], HashMap<[u32; 2], Vec<usize>>>,
}

impl WindowIndex {
    /// The minimum side of a cell, in samples. It keeps a typical query from visiting many cells.
    const MIN_CELL_SIDE: u32 = 128;

    pub fn new(windows: Vec<Window>) -> Self {
        let mut grids = HashMap::<_, HashMap<_, Vec<_>>>::new();
        for (index, window) in windows.iter().enumerate() {
            let size = [window.width, window.height].map(|side| side.max(Self::MIN_CELL_SIDE).next_power_of_two());
            let grid = grids.entry(size).or_default();
            window.blocks(size).for_each(|cell| grid.entry(cell).or_default().push(index));
        }
        Self { windows, grids }
    }

    /// Returns the indices of the windows that share a sample with `window`, in ascending order.
    pub fn touching(&self, window: Window) -> Vec<usize> {
        let cells = self.grids.iter().flat_map(|(size, grid)| window.blocks(*size).filter_map(|cell| grid.get(&cell)));
        let mut found: Vec<_> = cells.flatten().copied().collect();
        found.retain(|index| self.windows[*index].intersection(window).is_some());
        found.sort_unstable();
        found.dedup();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_brute_force_does() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut any_window = || {
            let [width, height] = [random.u32(..12), random.u32(..12)].map(|bits| random.u32(1..=1 << bits));
            Window { x: random.u32(..4000), y: random.u32(..4000), width, height }
        };
        let windows: Vec<_> = (0..500).map(|_| any_window()).collect();
        let index = WindowIndex::new(windows.clone());
        for query in (0..500).map(|_| any_window()) {
            let expected: Vec<_> = (0..500).filter(|at| windows[*at].intersection(query).is_some()).collect();
            assert_eq!(index.touching(query), expected);
        }
    }
}
