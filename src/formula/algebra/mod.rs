//! Formulas made from formulas: substitution, expansion, Taylor polynomials and determinants.

mod coefficient;
mod expand;
mod matrices;
mod merge;
mod numbers;
mod polynomial;
mod series;
mod substitute;
mod taylor;

pub use substitute::Replacement;
