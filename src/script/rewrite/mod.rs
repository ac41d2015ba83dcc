//! From a script as it is typed to plain Rhai.

pub mod bindings;
pub mod capture;
pub mod code;

pub mod in_place;
pub mod lexer;
pub mod linking;
pub mod namespace;
pub mod operators;
pub mod passes;
pub mod scopes;
pub mod statements;

mod slicing;
