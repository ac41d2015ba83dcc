//! What is known of a function over a box, besides its range.

use super::Interval;

/// From the worst to the best. A composition has the least grade of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    /// It has a value nowhere in the box.
    Undefined,
    /// It may jump, or lack a value somewhere. The range holds the values that it has.
    Broken,
    /// It is defined and continuous on the box, but may have a kink or a vertical tangent.
    Continuous,
    /// It has all its derivatives on the box and a little beyond.
    Smooth,
}

pub type Graded = (Interval, Grade);

pub const UNDEFINED: Graded = (Interval::ENTIRE, Grade::Undefined);
pub const UNKNOWN: Graded = (Interval::ENTIRE, Grade::Broken);

impl Grade {
    /// Smooth, unless the box holds a point that is `singular`, where the function is only `this`.
    pub fn only_if(self, singular: bool) -> Self {
        if singular { self } else { Self::Smooth }
    }
}
