//! What a formula is read against.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::lexer::Token;
use crate::formula::parsed::Formula;
use crate::formula::symbols::Table;

/// The names that a formula may use besides its own.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// When declared, the variables in order; any other name is then an error.
    pub variables: Option<Vec<String>>,
    /// The dimensions of those declared variables that have any.
    pub shapes: BTreeMap<String, Vec<usize>>,
    pub columns: Vec<String>,
    /// All the rows of each of the columns, for `mean(t)` and its like. Empty if they have none.
    pub whole_columns: Vec<Table>,
    /// Whether a name that is none of these, nor a declared variable, becomes a parameter.
    pub keeps_parameters: bool,
    /// Whether `e` is refused where the variables are inferred, unless it is raised to a variable power.
    pub refuses_lone_e: bool,
    /// Whether a formula keeps its text and this scope, so that a constant can be freed later.
    pub is_remembered: bool,
    /// Whether the point is known to have several numbers.
    pub has_long_point: bool,
    pub constants: BTreeMap<String, f64>,
    pub tables: BTreeMap<String, Table>,
    pub functions: BTreeMap<String, Arc<Formula>>,
    /// Named subexpressions, in order: the name, the text and its tokens. Each is read once.
    pub terms: Vec<(String, String, Vec<Token>)>,
}

impl Scope {
    /// Lets `name` stand for `text`, which may use the variables and earlier names.
    #[cfg(feature = "python")]
    pub fn define(&mut self, name: String, text: String) -> crate::support::error::Result<()> {
        super::lexer::tokenize(&text).map(|tokens| self.terms.push((name, text, tokens)))
    }

    /// This scope, with the variables that a formula's own heading lists unless it declares others.
    pub fn declaring(&self, names: Option<&Vec<String>>) -> Cow<'_, Self> {
        match names.filter(|_| self.variables.is_none()) {
            Some(names) => Cow::Owned(Self { variables: Some(names.clone()), ..self.clone() }),
            None => Cow::Borrowed(self),
        }
    }
}
