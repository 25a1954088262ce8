//! The order of the Hilbert curve: a node's pattern byte, and the rules that give its children's.
//!
//! The four patterns and the directions are those of the thesis (Valle 2009, section 2.3; see the [parent
//! module](super)). A pattern is the order in which the curve visits a node's quadrants, from a to d.
//!
//! ```text
//!   Down      Right     Up        Left        sides       quadrants
//!   a   d     a - b     c - b     c - d         0           0 | 1
//!   |   |         |     |   |     |           1 + 3         --+--
//!   b - c     d - c     d   a     b - a         2           2 | 3
//! ```
//!
//! A pattern is a U, numbered by its open side. Right is Down mirrored in the main diagonal, and Up and Left are those
//! two rotated by 180°. So `side ^ pattern` maps a side of Down to the matching side of any pattern, and back, and all
//! rules need to be written for Down only.

/// A side of a node, or the direction towards it. `side ^ 2` is the opposite one.
pub(crate) type Side = usize;
pub(crate) const NORTH: Side = 0;
pub(crate) const WEST: Side = 1;
pub(crate) const SOUTH: Side = 2;
pub(crate) const EAST: Side = 3;

/// A quarter of a node: bit 0 is set in the east, and bit 1 in the south.
pub(crate) type Quadrant = usize;

const DOWN: usize = NORTH;
const RIGHT: usize = WEST;
const LEFT: usize = EAST;

/// How the Hilbert curve passes through a node.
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

    /// The Hilbert pattern, as the side on which its U is open.
    pub fn pattern(self) -> Side {
        usize::from(self.0 & 3)
    }

    /// The direction in which the curve leaves the node.
    pub fn direction(self) -> Side {
        usize::from(self.0 >> 2 & 3)
    }

    /// The side through which the curve enters the node.
    pub fn entry_side(self) -> Side {
        usize::from(self.0 >> 4 & 3)
    }

    /// Maps a local vertex of a node of the Down pattern to that of this node's pattern.
    pub fn orient(self, [x, y]: [u32; 2]) -> [u32; 2] {
        let mirrored = if self.pattern() & 1 == 0 { [x, y] } else { [y, x] };
        if self.pattern() & 2 == 0 { mirrored } else { mirrored.map(|at| 2 - at) }
    }

    /// The quadrants in the order of the curve.
    pub fn quadrants(self) -> [Quadrant; 4] {
        [[0, 0], [0, 2], [2, 2], [2, 0]].map(|corner| {
            let [x, y] = self.orient(corner);
            (x / 2 + y) as usize
        })
    }

    /// The children's bytes, by quadrant.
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

    /// The pattern byte of the node in `column` and `row` of `level`, and how many nodes of that level come before it
    /// along the curve.
    pub fn locate(level: u32, column: u32, row: u32) -> (Self, u64) {
        (0..level).rev().fold((Self::ROOT, 0), |(byte, hilbert_index), bit| {
            let quadrant = ((column >> bit & 1) | (row >> bit & 1) << 1) as usize;
            let step = byte.quadrants().iter().take_while(|other| **other != quadrant).count();
            (byte.children()[quadrant], 4 * hilbert_index + step as u64)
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
        for step in 0..256 {
            let (byte, hilbert_index) = PatternByte::locate(4, column, row);
            assert_eq!((hilbert_index, byte.entry_side()), (step, came_from));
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
