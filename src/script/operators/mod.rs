//! Operators, properties and methods of arrays, in place of Rhai's own.

pub mod arithmetic;
pub mod assignment;
pub mod growth;
pub mod linear;
pub mod operands;
pub mod predicates;
pub mod properties;
pub mod slices;
pub mod sorting;
pub mod type_ids;
