//! The way back from bounds and rows to the constraints as the user wrote them.

/// What a limit is on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Variable(usize),
    Row(usize),
}

/// One bound or row of a written constraint.
pub struct Part {
    pub place: Place,
    /// Its own lower and upper end. Another bound on the same variable may be tighter.
    pub ends: [f64; 2],
    /// For each end, whether the multiplier there is this part's: it is the first of the tightest.
    pub binds: [bool; 2],
    /// ±1: how far an end rises when the written right side rises by 1.
    pub orientation: f64,
}

/// Constraints in the order written, with every `each` spelt out.
pub trait Written {
    fn formulas(&self) -> &crate::formula::Constraints;

    fn count(&self) -> usize;

    /// The numbers of those that the relation of this number stands for.
    fn members(&self, relation: usize) -> std::ops::Range<usize>;

    fn label(&self, number: usize) -> String;

    /// One; or two for a range whose ends are not constant.
    fn parts(&self, number: usize) -> Vec<Part>;
}
