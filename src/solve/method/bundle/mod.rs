//! Schramm and Zowe's bundle trust method, from values and one subgradient at each point.
//!
//! The model is the highest of the tangent planes gathered so far. A trial that lowers f enough is
//! a serious step. Any other is a null step: x stays, and the new plane improves the model.

mod control;
mod cuts;
mod drawing;
mod measure;
mod method;
mod problem;
mod program;
mod search;
mod state;
mod story;

pub use method::ENTRY;
