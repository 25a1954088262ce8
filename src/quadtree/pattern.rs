//! The path of the Hilbert curve through the quadtree: a node's pattern byte, and the rules that derive its children's.
//!
//! The four patterns and the directions come from the thesis (Valle 2009, section 2.3; see the [parent module](super)).
//! A pattern is the order in which the curve visits a node's quadrants, shown here from a to d. A quadrant's place in
//! that sequence, from 0 to 3, is called its *curve order*.
//!
//! ```text
//!   Down      Right     Up        Left        sides       quadrants
//!   a   d     a - b     c - b     c - d         0           0 | 1
//!   |   |         |     |   |     |           1 + 3         --+--
//!   b - c     d - c     d   a     b - a         2           2 | 3
//! ```
//!
//! Each pattern has the shape of a U, and its number is that of the side on which the U is open. Right is Down mirrored
//! in the main diagonal. Up and Left are Down and Right rotated by 180°. As a result, `side ^ pattern` maps a side of
//! Down to the matching side of any pattern, and back, so every rule needs to be written only for Down.

/// A side of a node, or the direction towards that side. `side ^ 2` is the opposite side.
pub(crate) type Side = usize;
pub(crate) const NORTH: Side = 0;
pub(crate) const WEST: Side = 1;
pub(crate) const SOUTH: Side = 2;
pub(crate) const EAST: Side = 3;

/// A quarter of a node, from 0 to 3. Bit 0 is set for the eastern quadrants, and bit 1 for the southern ones.
pub(crate) type Quadrant = usize;

const DOWN: usize = NORTH;
const RIGHT: usize = WEST;
const LEFT: usize = EAST;

/// A byte that describes how the Hilbert curve passes through a node. Its bits are:
///
/// ```text
///   7 6   5 4          3 2         1 0
///   0     entry side   direction   pattern
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PatternByte(pub u8);

impl PatternByte {
    pub const ROOT: Self = Self::new(DOWN, EAST, WEST);

    const fn new(pattern: usize, direction: Side, entry_side: Side) -> Self {
        Self((pattern | direction << 2 | entry_side << 4) as u8)
    }

    /// Returns the node's Hilbert pattern, as the side on which the pattern's U is open.
    pub fn pattern(self) -> Side {
        usize::from(self.0 & 3)
    }

    /// Returns the side through which the curve leaves the node.
    pub fn direction(self) -> Side {
        usize::from(self.0 >> 2 & 3)
    }

    /// Returns the side through which the curve enters the node.
    pub fn entry_side(self) -> Side {
        usize::from(self.0 >> 4 & 3)
    }

    /// Maps a local vertex from the orientation of the Down pattern to the orientation of this node's pattern.
    pub fn orient(self, [x, y]: [u32; 2]) -> [u32; 2] {
        let mirrored = if self.pattern() & 1 == 0 { [x, y] } else { [y, x] };
        if self.pattern() & 2 == 0 { mirrored } else { mirrored.map(|at| 2 - at) }
    }

    /// Returns the four quadrants in the order in which the curve visits them.
    pub fn quadrants(self) -> [Quadrant; 4] {
        [[0, 0], [0, 2], [2, 2], [2, 0]].map(|corner| {
            let [x, y] = self.orient(corner);
            (x / 2 + y) as usize
        })
    }

    /// Returns the pattern bytes of the node's four children, indexed by quadrant.
    pub fn children(self) -> [Self; 4] {
        let orient_side = |side: Side| side ^ self.pattern();
        let along_the_curve = [
            Self::new(orient_side(RIGHT), orient_side(SOUTH), self.entry_side()),
            Self::new(orient_side(DOWN), orient_side(EAST), orient_side(NORTH)),
            Self::new(orient_side(DOWN), orient_side(NORTH), orient_side(WEST)),
            Self::new(orient_side(LEFT), self.direction(), orient_side(SOUTH)),
        ];
        let mut children = along_the_curve;
        for (child, quadrant) in along_the_curve.into_iter().zip(self.quadrants()) {
            children[quadrant] = child;
        }
        children
    }

    /// Returns the pattern byte of the node at `column` and `row` of `level`, and the number of nodes of that level
    /// that come before it along the curve.
    pub fn locate(level: u32, column: u32, row: u32) -> (Self, u64) {
        (0..level).rev().fold((Self::ROOT, 0), |(byte, hilbert_index), bit| {
            let quadrant = ((column >> bit & 1) | (row >> bit & 1) << 1) as usize;
            let order = byte.quadrants().iter().take_while(|other| **other != quadrant).count();
            (byte.children()[quadrant], 4 * hilbert_index + order as u64)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_are_those_of_the_thesis() {
        const UP: usize = SOUTH;
        let (nw, ne, sw, se) = (0, 1, 2, 3);
        for (pattern, order, children) in [
            (DOWN, [nw, sw, se, ne], [RIGHT, DOWN, DOWN, LEFT]),
            (RIGHT, [nw, ne, se, sw], [DOWN, RIGHT, RIGHT, UP]),
            (LEFT, [se, sw, nw, ne], [UP, LEFT, LEFT, DOWN]),
            (UP, [se, ne, nw, sw], [LEFT, UP, UP, RIGHT]),
        ] {
            let byte = PatternByte::new(pattern, 0, 0);
            assert_eq!(byte.quadrants(), order);
            assert_eq!(order.map(|quadrant| byte.children()[quadrant].pattern()), children);
        }
    }

    #[test]
    fn directions_lead_along_the_curve() {
        let (mut column, mut row, mut came_from) = (0u32, 0u32, WEST);
        for visited in 0..256 {
            let (byte, hilbert_index) = PatternByte::locate(4, column, row);
            assert_eq!((hilbert_index, byte.entry_side()), (visited, came_from));
            match byte.direction() {
                NORTH => row -= 1,
                WEST => column -= 1,
                SOUTH => row += 1,
                _ => column += 1,
            }
            came_from = byte.direction() ^ 2;
        }
        assert_eq!((column, row), (16, 0));
    }
}
