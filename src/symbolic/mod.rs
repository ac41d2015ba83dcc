//! Formulas: parse, intern, simplify, differentiate, print.

mod arrays;
mod brackets;
#[allow(dead_code)]
mod constraints;
mod declaration;
mod derivatives;
mod formula;
mod forward;
mod graph;
mod inline;
mod lexer;
mod notation;
mod operation;
mod parser;
mod partials;
mod print;
mod relation;
mod reverse;
mod scope;
mod simplify;
mod structure;
mod symbols;
mod syntax;
mod tidy;

pub use constraints::Constraints;
pub use derivatives::Derivatives;
pub use formula::Formula;
pub use graph::{Graph, Id, Loop, LoopKind, Node};
pub use lexer::{is_name, names_in};
pub use notation::{Notation, escape_latex, escape_markup};
pub use operation::{Binary, Func, function_names, select};
pub use print::print_name;
pub use relation::{Relation, Sense};
pub use reverse::Seed;
pub use scope::Scope;
pub use structure::Structure;
pub use symbols::{Table, entry_names, subscripted};
pub use syntax::Shape;
