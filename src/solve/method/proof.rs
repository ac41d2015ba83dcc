//! Why no direction leads down from a kink: the gradients of the pieces that meet there cancel.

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
