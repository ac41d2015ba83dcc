//! What a formula is read against.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::formula::Formula;
use super::symbols::Table;

/// The names that a formula may use besides its own.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// When declared, the variables in order; any other name is then an error.
    pub variables: Option<Vec<String>>,
    /// The dimensions of those declared variables that have any.
    pub shapes: BTreeMap<String, Vec<usize>>,
    pub columns: Vec<String>,
    /// Whether a name that is none of these, nor a declared variable, becomes a parameter.
    pub keeps_parameters: bool,
    pub constants: BTreeMap<String, f64>,
    pub tables: BTreeMap<String, Table>,
    pub functions: BTreeMap<String, Arc<Formula>>,
}
