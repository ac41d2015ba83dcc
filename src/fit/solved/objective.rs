//! The residuals of a solved model as a least-squares problem.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::evaluation::{Evaluation, Evaluator, Unknowns};
use super::integrate::{Effort, TOLERANCE};
use crate::linalg::{Curvature, EPSILON, Matrix, Operator, Qr, SymbolicCholesky, Vector, norm};
use crate::problem::{Goal, Objective, Rounding};
use crate::support::error::Result;
use crate::support::limits;

/// Up to this many parameters, dense algebra costs less than the solves.
const SMALL: usize = 100;
/// The relative step of the differences that give second derivatives: the root of [`TOLERANCE`].
const DIFFERENCE: f64 = 1e-5;

type Symbolic = Arc<OnceLock<Option<Arc<SymbolicCholesky>>>>;

struct Known {
    x: Vector,
    found: Evaluation,
    errors: OnceLock<Vector>,
}

pub struct Solved {
    evaluator: Evaluator,
    /// The last two points: a rejected trial is followed by questions about the one before.
    known: Mutex<Vec<Arc<Known>>>,
    symbolic: Symbolic,
}

impl Solved {
    pub fn new(evaluator: Evaluator) -> Self {
        Self { evaluator, known: Mutex::default(), symbolic: Arc::default() }
    }

    fn at(&self, x: &Vector) -> Arc<Known> {
        let lock = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = lock().iter().find(|known| known.x == *x).cloned();
        let here = earlier.unwrap_or_else(|| {
            let found = self.evaluator.evaluate(x, true, Effort::FULL, 0.0);
            Arc::new(Known { x: x.clone(), found, errors: OnceLock::new() })
        });
        let mut known = lock();
        known.retain(|other| !Arc::ptr_eq(other, &here));
        known.truncate(1);
        known.insert(0, here.clone());
        here
    }

    fn is_integrated(&self) -> bool {
        matches!(*self.evaluator.unknowns, Unknowns::States(_))
    }

    /// The row, the slot and the parameter of each entry of J that may not be 0.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let Evaluator { slots, data, .. } = &self.evaluator;
        (0..data.lines.len()).flat_map(move |row| {
            slots.all.iter().enumerate().map(move |(slot, own)| (row, slot, own.place(data, row)))
        })
    }

    /// The error of each residual: from the last digits of x, and the integrator's. That is in
    /// proportion to its tolerance, so a second pass at ten times the tolerance measures it.
    fn errors<'a>(&self, here: &'a Known) -> &'a Vector {
        here.errors.get_or_init(|| {
            let Evaluation { values, slopes, .. } = &here.found;
            let mut errors = values.column(0).abs() * EPSILON;
            self.entries().for_each(|(row, slot, j)| {
                errors[row] += 4.0 * EPSILON * (slopes[(row, slot)] * here.x[j]).abs()
            });
            if self.is_integrated() {
                let coarse = self.evaluator.evaluate(
                    &here.x,
                    true,
                    Effort { tolerance: 10.0 * TOLERANCE, ..Effort::FULL },
                    0.0,
                );
                let gaps = (coarse.values - values)
                    .column(0)
                    .map(|gap| if gap.is_finite() { gap.abs() / 9.0 } else { 0.0 });
                let usual = norm(&gaps) / (gaps.len() as f64).sqrt();
                errors += gaps.map(|gap| gap.max(usual));
            }
            errors
        })
    }

    /// JᵀJ, with `extra(row, slot, other)` added for each row.
    fn assembled(
        &self,
        slopes: &Matrix,
        extra: &dyn Fn(usize, usize, usize) -> f64,
        dense: bool,
    ) -> Curvature {
        let (Evaluator { slots, data, .. }, mut entries) =
            (&self.evaluator, Vec::<(usize, usize, f64)>::new());
        let pairs = Vec::from_iter((0..slots.len()).flat_map(|a| (0..=a).map(move |b| (a, b))));
        let keys = Vec::from_iter(slots.groupings().iter().map(|own| own.column));
        for rows in crate::fit::rows::alike(data, &keys) {
            let term =
                |row: &usize, a, b| slopes[(*row, a)] * slopes[(*row, b)] + extra(*row, a, b);
            let place = |slot: usize| slots.all[slot].place(data, rows[0]);
            entries.extend(
                pairs.iter().map(|&(a, b)| {
                    (place(a), place(b), rows.iter().map(|row| term(row, a, b)).sum())
                }),
            );
        }
        let sparse = Sparse { order: self.size(), entries, symbolic: self.symbolic.clone() };
        if dense { Curvature::dense(sparse.dense()) } else { Curvature::Operator(Arc::new(sparse)) }
    }
}

impl Objective for Solved {
    fn size(&self) -> usize {
        self.evaluator.slots.names.len()
    }

    fn variable(&self, number: usize) -> String {
        self.evaluator.slots.names[number].clone()
    }

    fn goal(&self) -> Goal {
        Goal::LeastSquares
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        Ok(0.5 * self.at(x).found.values.norm_squared())
    }

    fn residuals(&self, x: &Vector) -> Result<Vector> {
        Ok(self.at(x).found.values.column(0).into())
    }

    fn gradient(&self, x: &Vector) -> Result<Option<Vector>> {
        let (here, mut gradient) = (self.at(x), x * 0.0);
        self.entries().for_each(|(row, slot, j)| {
            gradient[j] += here.found.slopes[(row, slot)] * here.found.values[row]
        });
        Ok(Some(gradient))
    }

    fn jacobian(&self, x: &Vector) -> Result<Option<Matrix>> {
        let (here, rows) = (self.at(x), self.evaluator.data.lines.len());
        limits::check(
            rows as f64 * x.len() as f64,
            limits::STORED_NUMBERS,
            "entries in a dense Jacobian",
        )?;
        let mut jacobian = Matrix::zeros(rows, x.len());
        self.entries()
            .for_each(|(row, slot, j)| jacobian[(row, j)] = here.found.slopes[(row, slot)]);
        Ok(Some(jacobian))
    }

    fn gauss_newton(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        let here = self.at(x);
        Ok(match dense {
            true => self.jacobian(x)?.map(|jacobian| {
                Curvature::Squares(Arc::new(Qr::of(&jacobian, here.found.values.as_slice())))
            }),
            false => Some(self.assembled(&here.found.slopes, &|_, _, _| 0.0, false)),
        })
    }

    /// Σrᵢ∇²rᵢ comes from differences of J. One solve moves a slot in all its groups at once.
    fn hessian(&self, x: &Vector, dense: bool) -> Result<Option<Curvature>> {
        let (here, Evaluator { slots, data, .. }) = (self.at(x), &self.evaluator);
        let Evaluation { values, slopes, .. } = &here.found;
        let bends = Vec::from_iter(slots.all.iter().enumerate().map(|(number, slot)| {
            // Near 0, a parameter's size is no guide, but the change that the residuals can resolve is.
            let least = Some(0.01 * values.norm() / slopes.column(number).norm())
                .filter(|own| own.is_normal())
                .unwrap_or(0.0);
            let step = |j: usize| {
                DIFFERENCE
                    * Some(x[j].abs().max(least.min(1.0))).filter(|size| *size > 0.0).unwrap_or(1.0)
            };
            let moved =
                x.map_with_location(
                    |j, _, own| if slot.places.contains(&j) { own + step(j) } else { own },
                );
            let change = self.evaluator.evaluate(&moved, true, Effort::FULL, 0.0).slopes - slopes;
            change.map_with_location(|row, _, change| {
                values[row] * change / step(slot.place(data, row))
            })
        }));
        Ok(Some(self.assembled(
            slopes,
            &|row, a, b| 0.5 * (bends[a][(row, b)] + bends[b][(row, a)]),
            dense,
        )))
    }

    fn rounding(&self, x: &Vector, _: bool) -> Result<Option<Rounding>> {
        let here = self.at(x);
        Ok(Some(Rounding {
            values: here.found.values.column(0).into(),
            errors: self.errors(&here).clone(),
        }))
    }

    /// The errors of the rows are independent enough to add as squares.
    fn gradient_errors(&self, x: &Vector, _: &Vector) -> Option<Vec<f64>> {
        let (here, mut squares) = (self.at(x), vec![0.0; x.len()]);
        let (errors, of_slopes) =
            (self.errors(&here), if self.is_integrated() { TOLERANCE } else { 16.0 * EPSILON });
        for (row, slot, j) in self.entries() {
            squares[j] += (here.found.slopes[(row, slot)]
                * (errors[row] + of_slopes * here.found.values[row].abs()))
            .powi(2);
        }
        Some(squares.into_iter().map(|sum| sum.sqrt() / EPSILON).collect())
    }

    fn is_small(&self) -> bool {
        self.size() <= SMALL
    }

    fn has_plateaus(&self) -> bool {
        false
    }

    fn diagnose(&self, x: &Vector) -> Option<String> {
        let (here, data) = (self.at(x), &self.evaluator.data);
        let is_finite =
            |row: usize| (here.found.values[row] + here.found.slopes.row(row).sum()).is_finite();
        let line = data.lines[(0..data.lines.len()).find(|row| !is_finite(*row))?];
        Some(match self.is_integrated() {
            true => format!("the solution blows up or has no value by the time of line {line}"),
            false => format!("the equation has no solution at line {line}"),
        })
    }
}

/// The lower triangle of a symmetric matrix. Entries at one place add up.
struct Sparse {
    order: usize,
    entries: Vec<(usize, usize, f64)>,
    symbolic: Symbolic,
}

impl Sparse {
    fn both_halves(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.entries.iter().flat_map(|&(i, j, value)| {
            [(i, j, value)].into_iter().chain((i != j).then_some((j, i, value)))
        })
    }
}

impl Operator for Sparse {
    fn order(&self) -> usize {
        self.order
    }

    fn multiply(&self, v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        self.both_halves().for_each(|(i, j, value)| product[i] += value * v[j]);
    }

    fn dense(&self) -> Matrix {
        let mut matrix = Matrix::zeros(self.order, self.order);
        self.both_halves().for_each(|(i, j, value)| matrix[(i, j)] += value);
        matrix
    }

    fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.2.is_finite())
    }

    fn entries(&self, emit: &mut dyn FnMut(usize, usize, f64)) -> Option<Vec<Vec<f64>>> {
        self.entries.iter().for_each(|&(i, j, value)| emit(i, j, value));
        Some(Vec::new())
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.symbolic
    }

    fn square_system(&self, _: &mut dyn FnMut(usize, usize, f64)) -> Option<&[f64]> {
        None
    }
}
