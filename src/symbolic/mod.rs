//! Formulas: parse, intern, simplify, differentiate, print.

mod derivatives;
mod formula;
mod forward;
mod graph;
mod lexer;
mod operation;
mod parser;
mod partials;
mod print;
mod reverse;
mod simplify;
mod syntax;
mod tidy;

pub use derivatives::Derivatives;
pub use formula::{Formula, Scope, Shape};
pub use graph::{Graph, Id, Loop, LoopKind, Node};
pub use lexer::{declared_names, is_name, names_in};
pub use operation::{Binary, Func, function_names, select};
pub use print::{Notation, escape_latex, escape_markup, print_name};
pub use reverse::Seed;
