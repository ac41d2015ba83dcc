//! The record of the kinks that have been lifted out of a formula.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::eval::index::map::Map;
use crate::eval::index::space::Space;
use crate::formula::Id;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KinkKind {
    /// The largest of its rows.
    Largest,
    /// The same, where the rows are the negatives of the operands of a `min`.
    Least,
    /// Its first row, which is the Euclidean norm of the others.
    Norm,
}

impl KinkKind {
    /// The value as written, over that of the kink's variable.
    pub fn sign(self) -> f64 {
        if self == Self::Least { -1.0 } else { 1.0 }
    }
}

/// What defines one of the variables that follow x.
#[derive(Clone, Debug)]
pub struct Kink {
    pub kind: KinkKind,
    pub rows: Range<usize>,
}

/// The kinks that one expression has, at the rows of a loop.
pub struct Family {
    /// None for the largest residual.
    pub expression: Option<Id>,
    /// The pieces as written; none for a norm or a loop.
    pub pieces: Vec<Id>,
    pub space: Space,
    pub kinks: Range<usize>,
}

#[derive(Default)]
pub struct KinkTable {
    pub kinks: Vec<Kink>,
    pub families: Vec<Family>,
    /// The variable of each kink that has one value for all rows.
    pub invariants: FxHashMap<Id, (Map, KinkKind)>,
}
