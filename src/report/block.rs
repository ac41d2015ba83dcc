//! The parts of a document, whatever it is rendered as.

use std::sync::Arc;

use super::figure::Figure;
use super::{Field, Table, note};
use crate::fit::Fit;
use crate::formula::Notation;
use crate::solve::Run;

const LONGEST_TITLE: usize = 80;

#[derive(Clone)]
pub enum Block {
    Heading(String),
    /// A paragraph, wrapped to fit.
    Text(String),
    /// Markdown with `$…$` mathematics. [`Block::note`] makes it safe to hand to any renderer.
    Note(String),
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
    /// The data and the curve of a fit. Only files show it, so it is drawn only for them.
    Fitted(Arc<Fit>, Box<Run>),
}

impl Block {
    pub fn note(typed: &str) -> Self {
        Self::Note(note::tidied(typed))
    }

    /// Whether a new cell or a new section starts here.
    pub fn opens_section(&self) -> bool {
        matches!(self, Self::Input(..)) || heading(self).is_some()
    }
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

impl Document<'_> {
    /// A title for `blocks`: their first heading, or else their first short formula or figure.
    pub fn title_of(blocks: &[Block]) -> Option<String> {
        let subject = |block: &Block| match block {
            Block::Math(lines) => Some(lines.first()?.print(Notation::Text))
                .filter(|line| line.contains('=') && line.chars().count() <= LONGEST_TITLE),
            Block::Figure(figure) => Some(figure.title.clone()),
            _ => None,
        };
        let headed = blocks.iter().find_map(heading).map(|(title, _)| title);
        headed.or_else(|| blocks.iter().find_map(subject))
    }

    /// The blocks, less an opening heading that the title would repeat.
    pub fn body(&self) -> Vec<Block> {
        let mut blocks = self.blocks.to_vec();
        if let Some(first) = blocks.iter().position(|block| !matches!(block, Block::Input(..)))
            && let Some((_, rest)) = heading(&blocks[first]).filter(|(own, _)| own == self.title)
        {
            blocks.splice(first..=first, rest);
        }
        blocks
    }
}

/// The heading that a block is or begins with, and what is left of the block.
fn heading(block: &Block) -> Option<(String, Option<Block>)> {
    match block {
        Block::Heading(text) => Some((text.clone(), None)),
        Block::Note(text) => note::opening_heading(text)
            .map(|(own, rest)| (own, (!rest.is_empty()).then(|| Block::Note(rest.into())))),
        _ => None,
    }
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
