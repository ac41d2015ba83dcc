//! Why no direction leads down from a kink: the gradients of the pieces that meet there cancel.
use std::sync::Arc;

use crate::problem::{Composite, KinkKind};

pub struct Proof {
    /// The first few of them.
    pub meetings: Vec<Meeting>,
    /// How many kinks the point is on.
    pub count: usize,
}

/// A kink that the point is on.
pub struct Meeting {
    pub label: String,
    /// How fast the minimised function, or its Lagrangian, grows with the kink's value.
    pub weight: f64,
    /// Whether the pieces are the components of a norm that vanishes. The norm of their weights is
    /// then at most the kink's; otherwise they add up to it.
    pub is_norm: bool,
    pub pieces: Vec<Piece>,
}

pub struct Piece {
    pub label: String,
    pub value: f64,
    pub weight: f64,
}

/// The same in numbers, for all the kinks. Labels cost more, and are made only when they are read.
pub struct Ties {
    pub composite: Arc<Composite>,
    pub ties: Vec<Tie>,
}

pub struct Tie {
    pub kink: usize,
    pub weight: f64,
    /// The number, the value and the weight of each piece that meets there.
    pub pieces: Vec<(usize, f64, f64)>,
}

impl Ties {
    /// With up to `most` of the kinks in full.
    pub fn proof(&self, most: usize) -> Proof {
        let meeting = |tie: &Tie| {
            let kind = self.composite.kinks[tie.kink].kind;
            let piece = |&(number, value, weight): &(usize, f64, f64)| Piece {
                label: self.composite.label(tie.kink, Some(number)),
                value: kind.sign() * value + 0.0,
                weight: kind.sign() * weight + 0.0,
            };
            Meeting {
                label: self.composite.label(tie.kink, None),
                weight: kind.sign() * tie.weight + 0.0,
                is_norm: kind == KinkKind::Norm,
                pieces: tie.pieces.iter().map(piece).collect(),
            }
        };
        Proof {
            meetings: self.ties.iter().take(most).map(meeting).collect(),
            count: self.ties.len(),
        }
    }
}
