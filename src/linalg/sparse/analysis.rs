//! Symbolic factorisations of KKT matrices and square systems, which their operators keep.

use std::sync::{Arc, OnceLock};

use super::multifrontal::{Pattern, Tree};

/// How a block enters the factor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Square,
    Sparse,
    Dense,
    /// By an estimate of its diagonal. Conjugate gradients make up the difference.
    Products,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Variable,
    Row,
    Residual,
}

/// The analysis of one pattern. It is made when it is first needed, and serves a whole run.
#[derive(Default)]
pub struct SymbolicKkt(pub OnceLock<Arc<Layout>>);

pub struct Layout {
    pub forms: Vec<Form>,
    pub pattern: Pattern,
    pub kinds: Vec<Unknown>,
    /// Whether each unknown is other than a variable.
    pub is_row: Vec<bool>,
    pub tree: Arc<Tree>,
}

/// What depends only on the places of J's entries, and so serves a whole run.
pub enum SymbolicLu {
    /// So many diagonals below the main one, and above it.
    Band([usize; 2]),
    /// The pattern of J + Jᵀ, and the plan for when its diagonal fails.
    Fronts(Pattern, Arc<Tree>, SymbolicKkt),
    /// J + Jᵀ fills in too much, as when the equations come in another order than the unknowns.
    Augmented(SymbolicKkt),
}
