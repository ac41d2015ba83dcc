//! The one test of every verdict, and the test of a point that a user names. Neither needs a run.
//!
//! `certify` searches near a candidate for a witness, by Newton's method, and then holds each
//! condition there to its own bound on rounding error. No test depends on the units of f, of a
//! variable or of a constraint. `docs/verdicts.md` states what each verdict claims.

mod by_values;
mod certify;
mod classification;
mod ending;
mod face;
mod first_order;
mod infeasibility;
mod lifting;
mod manifold;
mod minimum;
mod nlp;
mod probe;
mod proof;
mod rates;
mod refinement;
mod restoration;
mod roots;
mod second_order;
mod sensitivity;
mod sizes;
mod stencil;
mod subproblem;

pub use by_values::{Accuracy, Neighbourhood};
pub use restoration::nearest_feasible;
pub use sizes::typical as typical_sizes;

#[cfg(test)]
mod tests;
mod unbounded;
mod witness;

pub use certify::{
    Candidate, Evidence, Gain, Verdict, certify, contradiction, divergence, unverified,
};
pub use classification::{Classification, Stationarity, leeway};
pub use ending::{Ending, PointKind, Status};
pub use face::Reusable;
pub use proof::{Meeting, Proof};
pub use rates::rates;
pub use unbounded::OVERFLOW;
