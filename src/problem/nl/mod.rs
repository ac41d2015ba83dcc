//! Models in AMPL's `.nl` format (Gay, "Writing .nl Files", 2005), as Pyomo, JuMP and AMPL write them.

mod expression;
mod header;
mod model;
mod segments;
mod tokens;

pub use model::{NlModel, is_model_file};
