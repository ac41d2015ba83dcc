//! A formula, or a list of residuals, as an objective.

use std::sync::{Arc, OnceLock};

use super::pieces::LazyPieces;
use super::products::{Products, SharedSymbolic};
use crate::eval::{Costs, Expansion, Order, Program, Total};
use crate::formula::Formula;
use crate::linalg::{Curvature, GramBuilder, Matrix, QrBuilder, SymbolicLu, Vector};
use crate::problem::{Goal, Kinks, Objective, Pieces, Rounding};
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;

/// Up to this many variables, dense factorisations are cheap enough to prefer their reliability.
const SMALL: usize = 300;
/// From this many terms on, evaluations take longer than all else that a small problem needs.
const MANY_TERMS: usize = 100_000;

pub struct Compiled {
    formula: Arc<Formula>,
    pub program: Arc<Program>,
    goal: Goal,
    /// The sparsity of JᵀJ, and that of the Hessian.
    plans: [SharedSymbolic; 2],
    symbolic_lu: Arc<OnceLock<Option<SymbolicLu>>>,
    pieces: LazyPieces,
    /// For a fit, the line of the file that each residual comes from.
    lines: Option<Arc<Vec<u32>>>,
    /// What the variables are called, if not as in the formula.
    names: Option<Arc<Vec<String>>>,
    /// The residuals of a single function that is a small sum of squares, once they are sought.
    squares: OnceLock<Option<Box<Self>>>,
}

impl Compiled {
    pub fn new(formula: Arc<Formula>, goal: Goal, n: usize) -> Result<Self> {
        let program = match goal {
            Goal::Minimum => Program::scalar(&formula, n)?,
            _ => Program::residuals(&formula, n)?,
        };
        let count = program.result_count();
        if count == 0 {
            fail!("the list has no residuals at this size");
        } else if goal == Goal::Root && count != n {
            fail!(
                "the system has {} in {}", counted(count, "equation"), counted(n, "unknown");
                "`solve` needs as many of each; `lsq` takes any number"
            );
        }
        Ok(Self {
            formula,
            program: Arc::new(program),
            goal,
            plans: Default::default(),
            symbolic_lu: Arc::default(),
            pieces: LazyPieces::default(),
            lines: None,
            names: None,
            squares: OnceLock::new(),
        })
    }

    /// One residual for each row of data.
    pub fn over_data(
        formula: Formula,
        columns: &[Arc<Vec<f64>>],
        lines: &Arc<Vec<u32>>,
    ) -> Result<Self> {
        let n = formula.size().unwrap_or(0);
        Ok(Self {
            program: Arc::new(Program::over_data(&formula, n, columns, lines.len())?),
            formula: Arc::new(formula),
            goal: Goal::LeastSquares,
            plans: Default::default(),
            symbolic_lu: Arc::default(),
            pieces: LazyPieces::default(),
            lines: Some(lines.clone()),
            names: None,
            squares: OnceLock::new(),
        })
    }

    pub fn named(self, names: Arc<Vec<String>>) -> Self {
        Self { names: Some(names), ..self }
    }

    /// The Hessian as a matrix, whether or not it is finite.
    pub fn dense_hessian(&self, x: &Vector) -> Result<Matrix> {
        limits::check(x.len() as f64, limits::DENSE_VARIABLES, "variables for a dense Hessian")?;
        self.program.dense_hessian(x.as_slice())
    }

    fn squares(&self) -> Option<&Self> {
        let find = || {
            let residuals = Some(&self.formula)
                .filter(|_| self.goal == Goal::Minimum && self.is_small())?
                .as_squares()?;
            let squares = Self::new(Arc::new(residuals), Goal::LeastSquares, self.size()).ok()?;
            squares.is_small().then(|| Box::new(squares))
        };
        self.squares.get_or_init(find).as_deref()
    }

    fn operator(&self, x: &Vector, order: Order) -> Result<Option<Curvature>> {
        let expansion = Expansion::new(&self.program, x.as_slice(), order)?;
        let is_square = order == Order::First && expansion.residuals.len() == x.len();
        let symbolic = self.plans[usize::from(order == Order::Second)].clone();
        let symbolic_lu = is_square.then(|| self.symbolic_lu.clone());
        Ok(Some(Curvature::Operator(Arc::new(Products { expansion, symbolic, symbolic_lu }))))
    }
}

impl Objective for Compiled {
    fn size(&self) -> usize {
        self.program.variable_count()
    }

    fn variable(&self, number: usize) -> String {
        self.names
            .as_ref()
            .map_or_else(|| self.formula.variable(number), |names| names[number].clone())
    }

    fn shapes(&self) -> Option<Vec<(String, Vec<usize>)>> {
        self.formula.shapes().filter(|_| self.names.is_none())
    }

    fn formula(&self) -> Option<&Formula> {
        Some(&self.formula)
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        Ok(self.program.value(x.as_slice()))
    }

    fn gradient(&self, x: &Vector) -> Result<Option<Vector>> {
        let mut gradient = crate::support::simd::zeros(x.len());
        self.program.add_gradient(x.as_slice(), &mut gradient)?;
        Ok(Some(Vector::from_vec(gradient)))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>> {
        self.program.add_gradient(x, gradient).map(Some)
    }

    fn hessian(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        if !dense {
            return self.operator(x, Order::Second);
        }
        Ok(Some(Curvature::dense(self.dense_hessian(x)?)))
    }

    fn goal(&self) -> Goal {
        self.goal
    }

    fn residuals(&self, x: &Vector) -> Result<Vector> {
        Ok(match self.goal {
            Goal::Minimum => Vector::zeros(0),
            _ => Vector::from_vec(self.program.results(x.as_slice())),
        })
    }

    fn jacobian(&self, x: &Vector) -> Result<Option<Matrix>> {
        let (m, n) = (self.program.result_count(), x.len());
        limits::check(m as f64 * n as f64, limits::STORED_NUMBERS, "entries in a dense Jacobian")?;
        let (mut jacobian, mut first) = (Matrix::zeros(m, n), 0);
        self.program.jacobian_rows(x.as_slice(), &mut |block| {
            let rows = block.len() / (n + 1);
            jacobian.rows_mut(first, rows).copy_from_slice(&block[..n * rows]);
            first += rows;
        })?;
        Ok(Some(jacobian))
    }

    fn gauss_newton(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        if let Some(squares) = self.squares() {
            return squares.gauss_newton(x, dense);
        } else if !dense {
            return self.operator(x, Order::First);
        }
        if GramBuilder::suits(self.program.result_count(), x.len()) {
            let mut builder = GramBuilder::new(x.len());
            self.program.jacobian_rows(x.as_slice(), &mut |block| builder.push(block))?;
            if let Some(qr) = builder.finish() {
                return Ok(Some(Curvature::Squares(Arc::new(qr))));
            }
        }
        let mut builder = QrBuilder::new(x.len());
        self.program.jacobian_rows(x.as_slice(), &mut |block| builder.push(block))?;
        Ok(Some(Curvature::Squares(Arc::new(builder.finish()))))
    }

    fn rounding(&self, x: &Vector, is_exact: bool) -> Result<Option<Rounding>> {
        // A formula too large to have its bound written out is sampled like code.
        Ok(self.program.results_with_errors(x.as_slice(), is_exact).ok().map(Rounding::from_bounds))
    }

    fn gradient_errors(&self, x: &Vector, reach: &Vector) -> Option<Vec<f64>> {
        self.program.gradient_errors(x.as_slice(), reach.as_slice(), &[]).ok()
    }

    fn has_poles(&self) -> bool {
        self.goal == Goal::Minimum && !self.program.pole_counters().is_empty()
    }

    fn crosses_pole(&self, from: &Vector, to: &Vector) -> bool {
        self.program.crosses_pole(from.as_slice(), to.as_slice())
    }

    fn may_be_at_kink(&self, x: &Vector) -> bool {
        self.program.is_at_tie(x.as_slice()).unwrap_or(true)
    }

    fn squares_beyond(&self, count: usize) -> bool {
        self.formula.may_have_more_terms(count)
            && self.squares().is_some_and(|squares| squares.program.result_count() > count)
    }

    fn kinks(&self) -> Kinks {
        if self.pieces.are_present(|| self.program.has_kinks()) { Kinks::Some } else { Kinks::None }
    }

    fn pieces(&self) -> Result<Option<Arc<dyn Pieces>>> {
        let total = if self.goal == Goal::Minimum { Total::Plain } else { Total::Squares };
        (self.kinks() != Kinks::None)
            .then(|| self.pieces.get(|| self.program.lifted(total)))
            .transpose()
    }

    fn is_small(&self) -> bool {
        self.size() <= SMALL && (self.goal == Goal::Minimum || self.program.has_small_jacobian())
    }

    fn has_dense_hessian(&self) -> bool {
        self.size() <= limits::TINY_VARIABLES
            || self.is_small() && self.program.term_count() >= self.size().pow(2) / 4
    }

    fn is_linear(&self) -> bool {
        self.goal == Goal::Minimum
            && !self.formula.graph.structures(&self.formula.roots)[0].is_nonlinear
    }

    fn is_costly(&self) -> bool {
        !self.is_small() || self.goal == Goal::Minimum && self.program.term_count() >= MANY_TERMS
    }

    fn costs(&self) -> Option<Costs> {
        self.program.costs().ok()
    }

    fn has_plateaus(&self) -> bool {
        self.program.has_plateaus()
    }

    fn diagnose(&self, x: &Vector) -> Option<String> {
        let (row, cause) = self.program.diagnose(x.as_slice())?;
        Some(match &self.lines {
            Some(lines) => format!("in data row {} (line {}), {cause}", row + 1, lines[row]),
            None => cause,
        })
    }
}
