//! A step, the branch that gave it, and its workings.

use std::borrow::Cow;

use super::model::{Convex, Model};
use crate::linalg::{Matrix, Vector, norm};

#[derive(Clone)]
pub enum Quantity {
    Number(f64),
    Vector(Vector),
    Matrix(Matrix),
    Text(String),
    /// An inner iteration: the names of the columns, and a row for each pass.
    Rows(&'static [&'static str], Vec<Vec<Quantity>>),
}

impl From<f64> for Quantity {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<&Vector> for Quantity {
    fn from(value: &Vector) -> Self {
        Self::Vector(value.clone())
    }
}

impl From<String> for Quantity {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl From<&str> for Quantity {
    fn from(value: &str) -> Self {
        Self::Text(value.into())
    }
}

#[derive(Clone)]
pub struct Working {
    /// Its name in JSON and in scripts.
    pub key: &'static str,
    /// What it is, with the equation that gives it.
    pub meaning: &'static str,
    pub value: Quantity,
}

/// Intermediate figures, in the order in which they were found.
#[derive(Clone, Default)]
pub struct Workings(pub Vec<Working>);

impl Workings {
    pub fn note(&mut self, key: &'static str, meaning: &'static str, value: impl Into<Quantity>) {
        self.0.push(Working { key, meaning, value: value.into() });
    }

    /// What every strategy on a positive definite stand-in begins with.
    pub fn of_convex(convex: &Convex) -> Self {
        let mut workings = Self::default();
        if let Some(correction) = &convex.correction {
            workings.note("correction", "diagonal of E; H + E stands in for H (III.2)", correction);
        }
        workings.note("newton", "Newton step sN = −H⁻¹g", &convex.newton);
        workings.note("newton_norm", "‖sN‖", norm(&convex.newton));
        workings
    }
}

#[derive(Clone)]
pub struct Step {
    pub vector: Vector,
    /// The branch taken.
    pub kind: &'static str,
    /// Why that branch, as a sentence.
    pub reason: &'static str,
    /// Whether the radius held the step back.
    pub on_boundary: bool,
    /// −gᵀs − ½sᵀHs for the model as given; NaN until measured.
    pub predicted_reduction: f64,
    /// Factorisations or Krylov iterations.
    pub inner_iterations: usize,
    /// Whether the strategy worked on H + E in place of H.
    pub modified: bool,
    /// Whether values of f found it, and not the model.
    pub is_detour: bool,
    pub workings: Workings,
}

impl Step {
    pub fn interior(vector: Vector, kind: &'static str, reason: &'static str) -> Self {
        let workings = Workings::default();
        Self {
            vector,
            kind,
            reason,
            on_boundary: false,
            predicted_reduction: f64::NAN,
            inner_iterations: 0,
            modified: false,
            is_detour: false,
            workings,
        }
    }

    pub fn boundary(vector: Vector, kind: &'static str, reason: &'static str) -> Self {
        Self { on_boundary: true, ..Self::interior(vector, kind, reason) }
    }

    pub fn newton(vector: Vector) -> Self {
        Self::interior(
            vector,
            "newton",
            "The model has a minimum, and the region admits it, so the step is Newton's.",
        )
    }

    pub fn zero(n: usize) -> Self {
        Self::interior(
            Vector::zeros(n),
            "zero",
            "The gradient is zero, and this strategy finds no direction that lowers the model.",
        )
    }

    /// Puts `earlier` workings before the step's own.
    pub fn after(mut self, mut earlier: Workings) -> Self {
        earlier.0.append(&mut self.workings.0);
        Self { workings: earlier, ..self }
    }

    pub fn noting(
        mut self,
        key: &'static str,
        meaning: &'static str,
        value: impl Into<Quantity>,
    ) -> Self {
        self.workings.note(key, meaning, value);
        self
    }

    pub fn measured(mut self, model: &Model) -> Self {
        if self.predicted_reduction.is_nan() {
            self.predicted_reduction = model.reduction(&self.vector);
        }
        self
    }

    /// The branch, marked if the Hessian was modified.
    pub fn label(&self) -> Cow<'static, str> {
        if self.modified { format!("modified-{}", self.kind).into() } else { self.kind.into() }
    }

    pub fn working(&self, key: &str) -> Option<&Quantity> {
        self.workings.0.iter().find(|working| working.key == key).map(|working| &working.value)
    }
}
