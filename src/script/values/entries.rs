//! Vectors and matrices whose entries are formulas, such as gradients and Hessians.

use std::sync::Arc;

use rhai::Dynamic;

use super::function::Function;
use crate::formula::{Derivatives, Formula, Id, LoopKind, Node, Notation};
use crate::report::{Block, formulas};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};

/// How the roots of a formula are laid out.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Scalar,
    Vector,
    /// A transposed vector, whose product with a vector is a scalar.
    Row,
    Matrix {
        columns: usize,
    },
}

#[derive(Clone)]
pub struct Entries {
    /// Row by row.
    pub list: Function,
    pub layout: Layout,
}

impl Entries {
    pub fn new(formula: Formula, layout: Layout) -> Self {
        let mut list = Function::new("", Arc::new(formula), layout != Layout::Scalar);
        list.is_computed = true;
        Self { list, layout }
    }

    pub fn of_function(list: Function) -> Self {
        Self { layout: if list.is_list { Layout::Vector } else { Layout::Scalar }, list }
    }

    /// `value`, if it is a formula, a derivative or a list of formulas.
    pub fn of(value: &Dynamic) -> Option<Result<Self>> {
        let own = value.read_lock::<Self>().map(|entries| Ok(entries.clone()));
        own.or_else(|| value.read_lock::<Function>().map(|own| Ok(Self::of_function(own.clone()))))
            .or_else(|| value.read_lock::<Symbolic>().map(|derivative| derivative.entries()))
    }

    /// An entry of a vector, or a row of a matrix.
    pub fn item(&self, number: usize) -> Dynamic {
        let columns = self.shape().1;
        let places = number * columns..(number + 1) * columns;
        match self.layout {
            Layout::Vector => Dynamic::from(self.picked(places, Layout::Scalar).list),
            _ => Dynamic::from(self.picked(places, Layout::Vector)),
        }
    }

    pub fn formula(&self) -> &Formula {
        &self.list.formula
    }

    /// The formula, if each of its roots is one entry.
    pub fn listed(&self) -> Result<&Formula> {
        let formula = self.formula();
        let is_rule = |root: &Id| matches!(formula.graph.node(*root), Node::Loop(l) if l.kind == LoopKind::Each);
        if formula.roots.iter().any(is_rule) {
            fail!("these entries are given by a rule, and not one by one"; "take their values at a point; or for a gradient, declare a size, as in def f(x[3])");
        }
        Ok(formula)
    }

    /// The rows and the columns.
    pub fn shape(&self) -> (usize, usize) {
        let count = self.formula().roots.len();
        match self.layout {
            Layout::Scalar | Layout::Vector => (count, 1),
            Layout::Row => (1, count),
            Layout::Matrix { columns } => (count / columns, columns),
        }
    }

    pub fn describe(&self) -> String {
        match (self.layout, self.shape()) {
            (Layout::Scalar, _) => "a scalar".into(),
            (Layout::Vector, (size, _)) => format!("a vector of size {size}"),
            (_, (rows, columns)) => format!("a {rows} × {columns} matrix"),
        }
    }

    /// The entries at these `places`, in a layout of their own.
    pub fn picked(&self, places: impl Iterator<Item = usize>, layout: Layout) -> Self {
        let formula = self.formula();
        let roots: Vec<_> = places.map(|place| formula.roots[place]).collect();
        Self::new(formula.copied(&roots, |node| node), layout)
    }

    /// The same layout, with what `change` makes of the formula.
    pub fn mapped(&self, change: impl FnOnce(&Formula) -> Result<Formula>) -> Result<Self> {
        Ok(Self::new(change(self.formula())?, self.layout))
    }

    /// Row by row.
    pub fn print(&self, notation: Notation) -> Vec<Vec<String>> {
        formulas::cells(self.formula(), self.shape().1, notation)
    }

    pub fn block(&self, digits: usize) -> Block {
        let is_vector = self.layout == Layout::Vector;
        formulas::grid(&self.list.name, &self.list.shown(digits), self.shape().1, is_vector)
    }
}

/// A gradient or a Hessian whose entries are formulas.
#[derive(Clone)]
pub struct Symbolic {
    pub of: Function,
    pub is_hessian: bool,
    /// The entries are worked out when they are shown, which can take long.
    pub cancel: Cancel,
}

impl Symbolic {
    pub fn blocks(&self) -> Result<Vec<Block>> {
        let mut derivatives =
            Derivatives::as_written(self.of.scalar()?, None, self.is_hessian, &self.cancel)?;
        if !self.is_hessian {
            return Ok(vec![formulas::gradient(self.of.label(), &Arc::new(derivatives))]);
        }
        let entries = derivatives.hessian()?;
        Ok(formulas::hessian(self.of.label(), &Arc::new(derivatives), &entries))
    }

    /// The entries, row by row.
    pub fn print(&self, notation: Notation) -> Result<Vec<Vec<String>>> {
        let mut derivatives =
            Derivatives::as_written(self.of.scalar()?, None, self.is_hessian, &self.cancel)?;
        let rows = if self.is_hessian {
            derivatives.hessian()?
        } else {
            derivatives.gradient.iter().map(|id| vec![*id]).collect()
        };
        Ok(rows.iter().map(|row| derivatives.print(row, notation)).collect())
    }

    pub fn entries(&self) -> Result<Entries> {
        let formula = self.of.scalar()?.derivative_entries(self.is_hessian, &self.cancel)?;
        let layout = match formula.roots.len().isqrt() {
            0 => fail!("this formula has no variables"),
            columns if self.is_hessian => Layout::Matrix { columns },
            _ => Layout::Vector,
        };
        Ok(Entries::new(formula, layout))
    }
}
