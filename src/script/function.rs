//! A formula as a script value, and its gradient and Hessian as formulas.

use std::sync::{Arc, Mutex, PoisonError};

use super::lexer::KEYWORDS;
use crate::cancel::Cancel;
use crate::error::{Result, fail};
use crate::problem::Compiled;
use crate::report::{Block, formulas};
use crate::symbolic::{Derivatives, Formula, Notation, Scope, Shape, is_name, is_reserved};
use crate::task::{Goal, Objective};

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub formula: Arc<Formula>,
    /// Whether it is a list of residuals.
    pub is_list: bool,
    /// The last compiled form, which serves any number of evaluations.
    compiled: Arc<Mutex<Option<Arc<Compiled>>>>,
}

impl Function {
    pub fn new(name: &str, formula: Arc<Formula>, is_list: bool) -> Self {
        Self { name: name.into(), formula, is_list, compiled: Arc::default() }
    }

    /// A list, if `is_list` or if the text can only be one.
    pub fn parse(source: &str, scope: &Scope, is_list: bool) -> Result<Self> {
        let scalar = || Formula::parse(source, Shape::Scalar, scope);
        let is_list =
            is_list || (source.contains(';') || source.contains("each")) && scalar().is_err();
        let formula = if is_list { Formula::parse(source, Shape::List, scope) } else { scalar() };
        Ok(Self::new("f", Arc::new(formula?), is_list))
    }

    /// What it is minimised as, unless the caller asks otherwise.
    pub fn goal(&self) -> Goal {
        if self.is_list { Goal::LeastSquares } else { Goal::Minimum }
    }

    pub fn compile(&self, goal: Goal, n: usize) -> Result<Arc<Compiled>> {
        let mut last = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(compiled) = last.as_ref().filter(|last| (last.goal(), last.size()) == (goal, n))
        {
            return Ok(compiled.clone());
        }
        let compiled = Arc::new(Compiled::new(self.formula.clone(), goal, n)?);
        *last = Some(compiled.clone());
        Ok(compiled)
    }

    /// Refuses an index out of range now, if shapes fix the size.
    pub fn check_indices(&self) -> Result<()> {
        self.formula.shaped_size().map_or(Ok(()), |size| self.compile(self.goal(), size).map(drop))
    }

    fn scalar(&self) -> Result<&Formula> {
        if self.is_list {
            fail!("a list of residuals has no one derivative to write out"; "take jacobian(r, x) at a point");
        }
        Ok(&self.formula)
    }

    pub fn derivative(&self, variable: &str) -> Result<Self> {
        let name = format!("{}_{}", self.name, variable.replace(['[', ']'], "").replace(',', "_"));
        Ok(Self::new(&name, Arc::new(self.scalar()?.derivative(variable)?), false))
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
        let mut derivatives = Derivatives::new(self.of.scalar()?, None, &self.cancel)?;
        if !self.is_hessian {
            return Ok(vec![formulas::gradient(&self.of.name, &Arc::new(derivatives))]);
        }
        let entries = derivatives.hessian()?;
        Ok(formulas::hessian(&self.of.name, &Arc::new(derivatives), &entries))
    }

    /// The entries, row by row.
    pub fn print(&self, notation: Notation) -> Result<Vec<Vec<String>>> {
        let mut derivatives = Derivatives::new(self.of.scalar()?, None, &self.cancel)?;
        let rows = if self.is_hessian {
            derivatives.hessian()?
        } else {
            derivatives.gradient.iter().map(|id| vec![*id]).collect()
        };
        Ok(rows.iter().map(|row| derivatives.print(row, notation)).collect())
    }
}

/// The parts of `def name(parameters) = body`.
pub struct Definition<'a> {
    pub name: &'a str,
    pub parameters: Option<&'a str>,
    pub body: &'a str,
}

impl<'a> Definition<'a> {
    pub fn split(text: &'a str) -> Result<Self> {
        let usage = "write def f(x, y) = x^2 + y^2";
        let Some((head, body)) = text.strip_prefix("def").and_then(|rest| rest.split_once('='))
        else {
            fail!("this definition has no `=`"; "{usage}")
        };
        let (name, list) = match head.trim().split_once('(') {
            Some((name, rest)) if let Some(list) = rest.strip_suffix(')') => {
                (name.trim(), Some(list))
            }
            Some(_) => fail!("the list of variables is not closed before `=`"; "{usage}"),
            None => (head.trim(), None),
        };
        if !is_name(name) {
            fail!("`{name}` cannot name a definition"; "use letters, digits and _");
        } else if is_reserved(name)
            || KEYWORDS.contains(&name)
            || ["define", "invoke"].contains(&name)
        {
            fail!("the name `{name}` is taken"; "choose another");
        }
        Ok(Self { name, parameters: list, body: body.trim() })
    }
}
