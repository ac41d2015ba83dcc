//! Formulas made from formulas: substitution, expansion, Taylor polynomials and determinants.

mod expand;
mod identities;
mod matrices;
mod merge;
mod numbers;
mod quotients;
pub mod ring;
mod series;
mod substitute;
mod taylor;

pub use substitute::Replacement;

pub use merge::declared;
