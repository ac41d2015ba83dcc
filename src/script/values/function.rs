//! A formula as a script value, and the line that defines one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rhai::{Dynamic, Map};

use crate::formula::{Formula, Scope, Shape, is_name, is_pasted};
use crate::problem::{Compiled, Goal, Objective};
use crate::script::rewrite::lexer::KEYWORDS;
use crate::script::rewrite::namespace::Namespace;
use crate::support::error::{Result, fail};

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub formula: Arc<Formula>,
    /// Whether it is a list of residuals.
    pub is_list: bool,
    /// Whether its numbers come from arithmetic, and were not typed.
    pub is_computed: bool,
    /// The last compiled form, which serves any number of evaluations.
    pub compiled: Arc<Mutex<Option<Arc<Compiled>>>>,
    /// Only the variable of a `def` has one. Each use of it gives a copy without.
    pub recipe: Option<Arc<Recipe>>,
}

/// How to make a definition again when its variables have changed.
pub struct Recipe {
    pub line: String,
    pub namespace: Namespace,
    pub made: Mutex<Made>,
}

/// A script's variable as a definition sees it: shared with the script, or else a copy.
#[derive(Clone)]
pub struct Binding(pub Dynamic);

#[derive(Default)]
pub struct Made {
    /// What the definition uses and does not follow.
    pub scope: Scope,
    /// The names that it follows, where each was last read, and the values.
    pub followed: BTreeMap<String, Weak<Binding>>,
    pub values: Map,
    /// Those that have ever changed.
    pub moved: BTreeSet<String>,
    /// At these values, once it has been needed.
    pub formula: Option<Function>,
    /// The count of `moved`, and the function of them and of its own variables.
    pub general: (usize, Option<Compiled>),
}

impl Function {
    pub fn new(name: &str, formula: Arc<Formula>, is_list: bool) -> Self {
        Self {
            name: name.into(),
            formula,
            is_list,
            is_computed: false,
            compiled: Arc::default(),
            recipe: None,
        }
    }

    /// A list, if `is_list` or if the text can only be one.
    pub fn parse(source: &str, scope: &Scope, is_list: bool) -> Result<Self> {
        // A last `;` makes a list of one item, unless it ends a statement of another language.
        let is_list = is_list || source.trim_end().ends_with(';') && !is_pasted(source, scope);
        let single = (!is_list).then(|| Self::parse_value(source, scope));
        match single {
            Some(Ok(function)) if !function.is_list => Ok(function),
            Some(other) if !source.contains(';') && !source.contains("each") => other,
            _ => Ok(Self::new("f", Arc::new(Formula::parse(source, Shape::List, scope)?), true)),
        }
    }

    /// One number, or else an array, whose entries are a list.
    pub fn parse_value(source: &str, scope: &Scope) -> Result<Self> {
        let formula = Formula::parse(source, Shape::Scalar, scope).or_else(|error| {
            Formula::parse(source, Shape::Value, scope).ok().filter(Formula::is_array).ok_or(error)
        })?;
        let is_list = formula.is_array();
        Ok(Self::new("f", Arc::new(formula), is_list))
    }

    /// Whether a formula can call it.
    pub fn is_callable(&self) -> bool {
        !self.is_list || self.formula.is_array()
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Its name in messages. The result of an operation has none of its own.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { "f" } else { &self.name }
    }

    /// The formula to display. Computed numbers are rounded like any others.
    pub fn shown(&self, digits: usize) -> Arc<Formula> {
        if self.is_computed { Arc::new(self.formula.rounded(digits)) } else { self.formula.clone() }
    }

    pub fn check_values(&self) -> Result<()> {
        self.formula.check_values(self.label())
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
        self.check_values()?;
        let compiled = Arc::new(Compiled::new(self.formula.clone(), goal, n)?);
        *last = Some(compiled.clone());
        Ok(compiled)
    }

    /// Refuses an index out of range now, if shapes fix the size.
    pub fn check_indices(&self) -> Result<()> {
        let size = self.formula.shaped_size().filter(|_| self.check_values().is_ok());
        size.map_or(Ok(()), |size| self.compile(self.goal(), size).map(drop))
    }

    pub fn scalar(&self) -> Result<&Formula> {
        if self.is_list {
            fail!("a list of residuals has no one derivative to write out"; "take jacobian(r), or jacobian(r, x) at a point");
        }
        Ok(&self.formula)
    }

    pub fn derivative(&self, variable: &str) -> Result<Self> {
        let name =
            format!("{}_{}", self.label(), variable.replace(['[', ']'], "").replace(',', "_"));
        let formula = self.scalar()?;
        let slope = match formula.open_parameters().contains(&variable) {
            true => formula.derivative_by_parameter(variable)?,
            false => formula.derivative(variable)?,
        };
        Ok(Self { is_computed: self.is_computed, ..Self::new(&name, Arc::new(slope), false) })
    }
}

/// The parts of `def name(variables; parameters) = body`, where `def` may be left out.
pub struct Definition<'a> {
    pub name: &'a str,
    pub variables: Option<&'a str>,
    /// Those that are declared, after a semicolon.
    pub parameters: Option<&'a str>,
    pub body: &'a str,
}

impl<'a> Definition<'a> {
    pub fn split(text: &'a str) -> Result<Self> {
        let usage = "write def f(x, y) = x^2 + y^2";
        let Some((head, body)) = Self::after_keyword(text).unwrap_or(text).split_once('=') else {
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
        } else if KEYWORDS.contains(&name) || ["define", "invoke"].contains(&name) {
            fail!("the name `{name}` is taken"; "choose another");
        }
        let (variables, parameters) = match list.and_then(|list| list.split_once(';')) {
            Some((variables, parameters)) => (Some(variables), Some(parameters)),
            None => (list, None),
        };
        Ok(Self { name, variables, parameters, body: body.trim() })
    }

    pub fn after_keyword(text: &str) -> Option<&str> {
        text.strip_prefix("def").filter(|rest| rest.starts_with([' ', '\t']))
    }
}
