//! The parts of a document, whatever it is rendered as.

use std::sync::Arc;

use super::figure::Figure;
use super::{Field, Table};
use crate::problem::Fit;
use crate::run::Run;
use crate::symbolic::Notation;

#[derive(Clone)]
pub enum Block {
    Heading(String),
    /// A paragraph, wrapped to fit.
    Text(String),
    /// A paragraph that must not be missed.
    Warning(String),
    /// What a script printed, line for line.
    Verbatim(String),
    /// A notebook's cell, with its number.
    Input(usize, String),
    /// Formulas, one to a line.
    Math(Vec<Typeset>),
    /// Labels and their values.
    Facts(Vec<(String, Field)>),
    Table(Table),
    Figure(Arc<Figure>),
    /// The trials of a run, to move through. Only HTML shows it.
    Slider(Box<Run>),
    /// The data and the curve of a fit. Only HTML shows it, so it is drawn only for that.
    Fitted(Arc<Fit>, Box<Run>),
}

/// One line of mathematics. It is written out only in the notations that are asked for.
#[derive(Clone)]
pub struct Typeset(Arc<dyn Fn(Notation) -> String + Send + Sync>);

impl Typeset {
    pub fn new(print: impl Fn(Notation) -> String + Send + Sync + 'static) -> Self {
        Self(Arc::new(print))
    }

    pub fn print(&self, notation: Notation) -> String {
        self.0(notation)
    }
}

pub struct Document<'a> {
    pub title: &'a str,
    pub blocks: &'a [Block],
    pub digits: usize,
}

#[derive(Clone, Default)]
pub struct Report {
    pub blocks: Vec<Block>,
    pub fields: Field,
}

impl Report {
    /// The first table in it.
    pub fn table(&self) -> Option<&Table> {
        self.blocks
            .iter()
            .find_map(|block| if let Block::Table(table) = block { Some(table) } else { None })
    }

    pub fn figure(&self) -> Option<&Arc<Figure>> {
        self.blocks
            .iter()
            .find_map(|block| if let Block::Figure(figure) = block { Some(figure) } else { None })
    }
}
