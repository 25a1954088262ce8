//! Rectangles of samples, which are the unit in which rasters and images are read.

use std::ops::Range;

use glam::{DVec2, UVec2};

/// A rectangle of samples in a grid. `x` and `y` are its first column and row, and row 0 is in the north.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

impl Window {
    /// Returns the number of samples in the window.
    pub fn len(self) -> usize {
        self.width as usize * self.height as usize
    }

    /// Returns the samples that are in both windows, or `None` if the windows do not overlap.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let right = (self.x + self.width).min(other.x + other.width);
        let bottom = (self.y + self.height).min(other.y + other.height);
        (x < right && y < bottom).then(|| Self { x, y, width: right - x, height: bottom - y })
    }

    /// Returns this window with its position counted from the north-west corner of `outer`, which must enclose it.
    pub fn relative_to(self, outer: Self) -> Self {
        Self { x: self.x - outer.x, y: self.y - outer.y, ..self }
    }

    /// Returns this window moved by the position of `outer`. This is the inverse of [`Self::relative_to`].
    pub fn offset_by(self, outer: Self) -> Self {
        Self { x: self.x + outer.x, y: self.y + outer.y, ..self }
    }

    /// Returns the index range of each of this window's rows in a row-major array that covers `outer`. `outer` must
    /// enclose this window.
    pub fn rows_in(self, outer: Self) -> impl Iterator<Item = Range<usize>> {
        let Self { x, y, width, height } = self.relative_to(outer);
        let start_of = move |row: u32| row as usize * outer.width as usize + x as usize;
        (y..y + height).map(move |row| start_of(row)..start_of(row) + width as usize)
    }

    /// Returns the column and row of each block that this window touches, if the grid is cut into blocks of `size`
    /// samples.
    pub fn blocks(self, size: [u32; 2]) -> impl Iterator<Item = [u32; 2]> + Send {
        let columns = self.x / size[0]..(self.x + self.width).div_ceil(size[0]);
        let rows = self.y / size[1]..(self.y + self.height).div_ceil(size[1]);
        rows.flat_map(move |row| columns.clone().map(move |column| [column, row]))
    }

    /// Returns the window of one block of `size` samples, clipped to a grid of `grid` samples.
    pub fn of_block([column, row]: [u32; 2], size: [u32; 2], grid: [u32; 2]) -> Self {
        let (x, y) = (column * size[0], row * size[1]);
        Self { x, y, width: size[0].min(grid[0] - x), height: size[1].min(grid[1] - y) }
    }

    /// Returns the window that covers a whole grid of the given size.
    pub fn whole([width, height]: [u32; 2]) -> Self {
        Self { x: 0, y: 0, width, height }
    }

    /// Returns the window from the column and row `first` up to, but not including, the column and row `end`.
    pub fn between(first: UVec2, end: UVec2) -> Self {
        Self { x: first.x, y: first.y, width: end.x - first.x, height: end.y - first.y }
    }

    /// Returns the samples of a grid of `size` that lie in a bounding box of columns and rows, or within `margin` cells
    /// of the box. Returns `None` if there is no such sample.
    pub fn of_samples_in([low, high]: [DVec2; 2], margin: f64, size: [u32; 2]) -> Option<Self> {
        let first = (low - margin).ceil().max(DVec2::ZERO);
        let end = ((high + margin).floor() + 1.0).min(size.map(f64::from).into());
        first.cmplt(end).all().then(|| Self::between(first.as_uvec2(), end.as_uvec2()))
    }

    /// Cuts this window into squares of `side` samples, row by row. The last squares along each axis are clipped.
    pub fn pieces(self, side: u32) -> impl Iterator<Item = Self> {
        let size = [self.width, self.height];
        Self::whole(size).blocks([side; 2]).map(move |block| Self::of_block(block, [side; 2], size).offset_by(self))
    }
}
