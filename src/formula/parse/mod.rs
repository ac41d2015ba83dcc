//! From text to the expression graph.

pub mod arrays;
pub mod brackets;
pub mod calls;
pub mod declaration;
pub mod inline;
pub mod integers;
pub mod lexer;
pub mod operators;
pub mod parser;
pub mod pasted;
pub mod relation;
pub mod scope;
pub mod spelling;
pub mod syntax;
pub mod whole;
