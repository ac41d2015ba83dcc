//! Methods for f + φ(F), where φ has the kinks (thesis II.10 and II.11). The model linearises each
//! smooth piece and keeps the kinks between them. Constraints enter as an exact penalty.

mod iterate;
mod local;
mod majorant;
mod method;
mod pace;
mod penalty;
mod plan;
mod standing;
mod state;
mod story;
mod ties;
mod trial;

pub use method::{FLETCHER, MADSEN, Piecewise};
pub use state::Variant;
