//! Records as things to read: tables, explanations, figures, JSON, Markdown and HTML.
//!
//! Each subject becomes a [`Report`]: blocks for a person, and fields for a program.

pub mod benches;
mod block;
pub mod classification;
pub mod compare;
pub mod conjugacy;
pub mod constraints;
pub mod derivatives;
pub mod explain;
mod export;
mod field;
pub mod figure;
pub mod fits;
pub mod formulas;
pub mod html;
pub mod ipynb;
mod json;
mod losses;
mod markdown;
mod matrices;
mod maximising;
pub mod mime;
mod note;
pub mod optimality;
pub mod page;
pub mod proof;
pub mod runs;
mod screen;
pub mod searches;
mod table;
mod terminal;
mod variables;
pub mod versus;

pub use block::{Block, Document, Report, Typeset};
pub use export::Exportable;
pub use field::Field;
pub(crate) use field::record;
pub use matrices::{latex_grid, latex_matrix};
pub use screen::{Ink, Screen, wrap};
pub use table::Table;
pub use variables::{named_parts, variables};
