//! Compiled constraints as a task's bounds and rows.

use std::sync::Arc;

use super::pieces::LazyPieces;
use super::products::{Products, SharedSymbolic};
use crate::eval::{RowKind, Rows};
use crate::formula;
use crate::linalg::{Curvature, Matrix, SparseRows, Vector};
use crate::problem::{Constraints, Limits, Part, Pieces, Place, Rounding, Written};
use crate::support::error::Result;
use crate::support::limits;

/// Stands for the row of a side that no bound limits.
const NO_ROW: u32 = u32::MAX;

pub struct CompiledConstraints {
    rows: Rows,
    bounds: Limits,
    /// For each variable, the rows that set its lower and its upper bound.
    tightest: Vec<[u32; 2]>,
    limits: Limits,
    is_linear: Vec<bool>,
    has_kinks: bool,
    /// The Jacobian without its values.
    pattern: SparseRows,
    symbolic: SharedSymbolic,
    pieces: LazyPieces,
}

impl CompiledConstraints {
    /// For `n` variables. None if the texts hold no constraint, as with an empty `each`.
    pub fn compile(
        parsed: Arc<formula::Constraints>,
        n: usize,
    ) -> Result<Option<Arc<dyn Constraints>>> {
        let rows = Rows::new(parsed, n)?;
        if rows.is_empty() {
            return Ok(None);
        }
        let (mut bounds, mut tightest) = (Limits::open(n), vec![[NO_ROW; 2]; n]);
        for (row, (lower, upper)) in rows.lower().iter().zip(rows.upper()).enumerate() {
            let RowKind::Bound { variable } = rows.kind(row) else { continue };
            if *lower > bounds.lower[variable] {
                (bounds.lower[variable], tightest[variable][0]) = (*lower, row as u32);
            }
            if *upper < bounds.upper[variable] {
                (bounds.upper[variable], tightest[variable][1]) = (*upper, row as u32);
            }
        }
        let general = rows.general();
        let side = |ends: &[f64]| Vector::from_fn(general.len(), |place, _| ends[general[place]]);
        let pattern = rows.jacobian_pattern();
        Ok(Some(Arc::new(Self {
            bounds,
            tightest,
            limits: Limits { lower: side(rows.lower()), upper: side(rows.upper()) },
            is_linear: general.iter().map(|row| rows.kind(*row) == RowKind::Linear).collect(),
            has_kinks: general.iter().any(|row| rows.has_kinks(*row)) || rows.is_piecewise(),
            pattern: SparseRows {
                starts: pattern.starts[..].into(),
                columns: pattern.columns[..].into(),
                values: Vec::new(),
                width: n,
            },
            symbolic: SharedSymbolic::default(),
            pieces: LazyPieces::default(),
            rows,
        })))
    }

    fn label_of(&self, row: usize) -> String {
        self.rows.label(self.rows.written(row))
    }
}

impl Constraints for CompiledConstraints {
    fn bounds(&self) -> &Limits {
        &self.bounds
    }

    fn limits(&self) -> &Limits {
        &self.limits
    }

    fn is_linear(&self, row: usize) -> bool {
        self.is_linear[row]
    }

    fn has_kinks(&self) -> bool {
        self.has_kinks
    }

    fn pieces(&self) -> Result<Option<Arc<dyn Pieces>>> {
        self.has_kinks.then(|| self.pieces.get(|| self.rows.lifted())).transpose()
    }

    fn values(&self, x: &Vector) -> Result<Vector> {
        Ok(Vector::from_vec(self.rows.values(x.as_slice())))
    }

    fn rounding(&self, x: &Vector) -> Option<Rounding> {
        self.rows.with_errors(x.as_slice()).ok().map(Rounding::from_bounds)
    }

    fn gradient_errors(&self, x: &Vector, reach: &Vector, weights: &Vector) -> Option<Vec<f64>> {
        self.rows.gradient_errors(x.as_slice(), reach.as_slice(), weights.as_slice()).ok()
    }

    fn jacobian(&self, x: &Vector) -> Result<SparseRows> {
        Ok(SparseRows { values: self.rows.jacobian_values(x.as_slice())?, ..self.pattern.clone() })
    }

    fn hessian(&self, x: &Vector, weights: &Vector, dense: bool) -> Result<Curvature> {
        let n = x.len();
        if dense {
            limits::check(n as f64, limits::DENSE_VARIABLES, "variables for a dense Hessian")?;
            if !self.is_linear.contains(&false) {
                return Ok(Curvature::dense(Matrix::zeros(n, n)));
            }
        }
        let expansion = self.rows.hessian(x.as_slice(), weights.as_slice())?;
        Ok(match dense {
            true => Curvature::dense(expansion.dense()),
            false => {
                let symbolic = self.symbolic.clone();
                Curvature::Operator(Arc::new(Products { expansion, symbolic, symbolic_lu: None }))
            }
        })
    }

    fn row_label(&self, row: usize) -> String {
        self.label_of(self.rows.general()[row])
    }

    fn bound_label(&self, variable: usize, is_upper: bool) -> String {
        match self.tightest[variable][usize::from(is_upper)] {
            NO_ROW => "no bound".into(),
            row => self.label_of(row as usize),
        }
    }

    fn diagnose(&self, x: &Vector) -> Option<String> {
        self.rows.diagnose(x.as_slice())
    }

    fn as_written(&self) -> Option<&dyn Written> {
        Some(self)
    }
}

impl Written for CompiledConstraints {
    fn formulas(&self) -> &formula::Constraints {
        &self.rows.constraints
    }

    fn count(&self) -> usize {
        self.rows.written_count()
    }

    fn members(&self, relation: usize) -> std::ops::Range<usize> {
        self.rows.members(relation)
    }

    fn label(&self, number: usize) -> String {
        self.rows.label(number)
    }

    fn parts(&self, number: usize) -> Vec<Part> {
        let part = |row: usize| {
            let (place, binds) = match self.rows.kind(row) {
                RowKind::Bound { variable } => (
                    Place::Variable(variable),
                    self.tightest[variable].map(|own| own == row as u32),
                ),
                _ => (Place::Row(self.rows.general_place(row)?), [true; 2]),
            };
            let ends = [self.rows.lower()[row], self.rows.upper()[row]];
            Some(Part { place, ends, binds, orientation: self.rows.orientation(row) })
        };
        self.rows.rows_of(number).filter_map(part).collect()
    }
}
