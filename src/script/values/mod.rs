//! The types of scripts, and their conversion to and from the solver's.

pub mod arguments;
pub mod entries;
pub mod function;
pub mod objectives;
pub mod options;
pub mod ordered;
pub mod posing;
pub mod value;
