//! Trust-region optimisation from a typed formula, or from your own code.
//!
//! This is the library behind the `trustlab` REPL and command line.
//!
//! ```
//! use trustlab::{Formula, Options, Status};
//!
//! let rosenbrock = Formula::parse("100(y - x^2)^2 + (1 - x)^2")?.compile(2)?;
//! let options = Options::new().with("strategy", "double-dogleg")?;
//! let found = rosenbrock.minimize(&[-1.2, 1.0], &options)?;
//!
//! assert_eq!(found.status, Status::Converged);
//! assert!(found.x.iter().all(|x| (x - 1.0).abs() < 1e-8));
//! # Ok::<(), trustlab::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Use your own code | [`Objective`], [`Function::residuals`], [`Function::equations`] |
//! | Add constraints, or maximise | [`Function::subject_to`], [`Function::maximize`] |
//! | Solve least squares or equations | [`Formula::residuals`], [`Function::solve`] |
//! | Fit a model to data | [`Model`] |
//! | Go one trial at a time | [`Run`] |

#![warn(missing_docs)]
#![deny(unsafe_code)]
// Much of the library serves only the front ends, so dead code is sought with them.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
mod bench;
mod data;
mod eval;
mod fit;
mod formula;
#[cfg(feature = "cli")]
mod frontend;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzz;
mod global;
mod interval;
mod job;
mod linalg;
mod options;
mod problem;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod script;
mod solve;
mod support;

pub use crate::solve::optimality::Status;
pub use api::{Fit, Formula, Function, Model, Objective, Options, Parameter, Run, Solution, Trial};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use frontend::{cli::main as run_command_line, heap::Heap};
pub use support::error::{Error, Result};
