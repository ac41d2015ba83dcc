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

mod api;
mod cli;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod kernel;
mod report;
mod script;
mod terminal;

// The front ends know the engine's modules as their own.
use trustlab_engine::*;

pub use api::{Fit, Formula, Function, Model, Objective, Options, Parameter, Run, Solution, Trial};
#[doc(hidden)]
pub use cli::main as run_command_line;
#[doc(inline)]
pub use trustlab_engine::error::{Error, Result};
#[doc(inline)]
pub use trustlab_engine::method::Status;
