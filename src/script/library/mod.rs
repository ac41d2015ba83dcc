//! The functions that scripts can call, by topic, each with its help and an example.

mod algebra;
mod builtin;
mod define;
mod documents;
mod fitting;
mod formulas;
mod graphs;
mod laboratory;
mod manual;
mod matrices;
mod pictures;
mod proving;
mod solving;
mod statistics;
mod stepping;
mod symbolic;

use builtin::{Builtin, given};
pub use define::DEFINE;
pub use formulas::evaluate;
pub use manual::{builtins, help, may_read_formulas, usage};
