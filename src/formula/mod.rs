//! Formulas: parse, intern, simplify, differentiate, print.

mod algebra;
mod array;
mod constraints;
mod diff;
mod graph;
mod notation;
mod operation;
mod origin;
mod parameters;
mod parse;
mod parsed;
pub mod polynomial;
mod print;
mod simplify;
mod structure;
mod symbols;

pub use algebra::Replacement;
pub use constraints::Constraints;
pub use diff::derivatives::Derivatives;
pub use diff::reverse::Seed;
pub use graph::{Graph, Id, Loop, LoopKind, Node};
pub use notation::{Notation, escape_latex, escape_markup};
pub use operation::{Binary, Func, function_names, is_function, select};
pub use parse::integers::{asks_for_integers, refuse_integers};
pub use parse::lexer::{Kind as TokenKind, Token, is_library, is_name, names_in, tokenize};
pub use parse::pasted::is_pasted;
pub use parse::relation::{Relation, Sense};
pub use parse::scope::Scope;
pub use parse::spelling::{advice, constant_hint, is_slip};
pub use parse::syntax::Shape;
pub use parsed::Formula;
pub use print::print_name;
pub use structure::kinks::{Kink, Terms};
pub use structure::linearity::Structure;
pub use symbols::{Extent, Table, entry_names, subscripted};
