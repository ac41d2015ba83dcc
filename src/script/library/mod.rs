//! The functions that scripts can call, by topic, each with its help and an example.

mod algebra;
mod builtin;
mod documents;
mod fitting;
mod formulas;
mod laboratory;
mod manual;
mod pictures;
mod solving;
mod stepping;

use builtin::{Builtin, given};
pub use formulas::{DEFINE, evaluate};
pub use manual::{builtins, help, may_read_formulas, usage};
