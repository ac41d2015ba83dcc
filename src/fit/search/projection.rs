//! Variable projection (Golub and Pereyra, 1973): the linear parameters are solved for at every
//! value of the others, which makes the basins of the minima far wider.

use super::marquardt::{Squares, descend};
use std::cell::Cell;

use super::separation::Separation;
use crate::data::Columns;
use crate::formula::{Binary, Formula, Id, Node};
use crate::linalg::{EPSILON, Matrix, Qr, Vector};
use crate::problem::{Compiled, Context, Limits};
use crate::support::error::Result;
use crate::support::simd;

/// A column that keeps less than this fraction of its length outside the others' span is dropped.
/// What is left of it is mostly rounding error, which a search would learn to fit the noise with.
const DEPENDENT: f64 = 1e-10;
/// The same for a column that no search can change, such as a power of a timestamp.
const DEPENDENT_IF_STEADY: f64 = 4.0 * EPSILON;
/// What a call costs beyond its rows, in rows.
const OVERHEAD: usize = 40;
/// What a function or a general power costs, in additions.
const CALL: usize = 8;

/// Parameters whose linear ones are the best for the rest.
#[derive(Clone)]
pub struct Guess {
    pub x: Vector,
    pub rss: f64,
    /// An orthonormal basis of the columns φ, with zeros for a dropped one, and then the residuals.
    columns: Vec<f64>,
    rows: usize,
}

impl Guess {
    pub fn residuals(&self) -> &[f64] {
        &self.columns[self.columns.len() - self.rows..]
    }
}

pub struct Projection<'a> {
    pub separation: &'a Separation,
    bounds: &'a Limits,
    parts: Compiled,
    residual: Compiled,
    rows: usize,
    /// Operations on numbers in one evaluation, roughly, and in all so far.
    cost: usize,
    work: Cell<usize>,
}

impl<'a> Projection<'a> {
    pub fn new(
        residual: &Formula,
        separation: &'a Separation,
        bounds: &'a Limits,
        data: &Columns,
    ) -> Result<Self> {
        let over_data =
            |formula: &Formula| Compiled::over_data(formula.clone(), &data.values, &data.lines);
        let Formula { graph, roots, .. } = &separation.parts;
        let cost = |id: Id| match graph.node(id) {
            Node::Binary(Binary::Pow, _, power) if graph.as_number(power).is_none() => CALL,
            Node::Call(..) => CALL,
            Node::Binary(op, ..) if op.has_order() => CALL,
            _ => 1,
        };
        let (rows, nodes) =
            (data.lines.len(), graph.reachable(roots).into_iter().map(cost).sum::<usize>());
        Ok(Self {
            separation,
            bounds,
            parts: over_data(&separation.parts)?,
            residual: over_data(residual)?,
            rows,
            cost: (rows + OVERHEAD) * (nodes + roots.len().pow(2) / 2),
            work: Cell::new(0),
        })
    }

    pub fn work(&self) -> usize {
        self.work.get()
    }

    /// Each column φ and then the rest, one after another.
    pub fn parts(&self, x: &Vector) -> Option<Vec<f64>> {
        self.work.set(self.work() + self.cost);
        Some(Context::of(&self.parts).residuals(x).ok()?.data.into())
    }

    /// The residuals at `x` as it is.
    pub fn residuals(&self, x: &Vector) -> Option<Vector> {
        Context::of(&self.residual).residuals(x).ok()
    }

    /// `x` with the best linear parameters; none where the model is not finite.
    pub fn solve(&self, x: Vector) -> Option<Guess> {
        let parts = self.parts(&x)?;
        self.solve_parts(x, parts)
    }

    /// `x` with the linear parameters that bring the residuals nearest to `aim`.
    pub fn imitate(&self, x: Vector, aim: &[f64]) -> Option<Guess> {
        let mut parts = self.parts(&x)?;
        simd::add_scaled(&mut parts[self.separation.linear.len() * self.rows..], -1.0, aim);
        self.solve_parts(x, parts)
    }

    /// A parameter that leaves its bounds is pinned there, and the others are solved for again.
    fn solve_parts(&self, mut x: Vector, mut parts: Vec<f64>) -> Option<Guess> {
        if !simd::all_finite(&parts) {
            return None;
        }
        let (linear, rows) = (&self.separation.linear, self.rows);
        let mut is_pinned = vec![false; linear.len()];
        loop {
            let mut columns = parts.clone();
            let coefficients = self.orthogonalise(&mut columns);
            let loose = || (0..linear.len()).filter(|k| !is_pinned[*k]);
            loose().for_each(|k| x[linear[k]] = coefficients[k]);
            let Some(k) = loose().find(|k| self.bounds.excess(linear[*k], coefficients[*k]) > 0.0)
            else {
                let rss = simd::norm(&columns[linear.len() * rows..]).powi(2);
                let is_finite = rss.is_finite() && simd::all_finite(x.as_slice());
                return is_finite.then_some(Guess { x, rss, columns, rows });
            };
            let j = linear[k];
            x[j] = x[j].max(self.bounds.lower[j]).min(self.bounds.upper[j]);
            let (basis, rest) = parts.split_at_mut(linear.len() * rows);
            simd::add_scaled(rest, x[j], &basis[k * rows..][..rows]);
            basis[k * rows..][..rows].fill(0.0);
            is_pinned[k] = true;
        }
    }

    /// Modified Gram–Schmidt on [φ rest], which is stable for least squares (Björck, 1967).
    /// Gives the coefficients.
    fn orthogonalise(&self, columns: &mut [f64]) -> Vec<f64> {
        let (count, rows) = (self.separation.linear.len(), self.rows);
        let lengths: Vec<f64> = columns.chunks(rows).take(count).map(simd::norm).collect();
        let mut upper = Matrix::zeros(count, count + 1);
        for k in 0..count {
            let (column, later) = columns[k * rows..].split_at_mut(rows);
            let (length, is_steady) = (simd::norm(column), self.separation.members[k].is_empty());
            let least = lengths[k] * if is_steady { DEPENDENT_IF_STEADY } else { DEPENDENT };
            if length <= least || !length.recip().is_normal() {
                column.fill(0.0);
                continue;
            }
            let inverse = length.recip();
            column.iter_mut().for_each(|entry| *entry *= inverse);
            upper[(k, k)] = length;
            for (j, other) in (k + 1..).zip(later.chunks_mut(rows)) {
                upper[(k, j)] = simd::dot(column, other);
                simd::add_scaled(other, -upper[(k, j)], column);
            }
        }
        let mut coefficients = vec![0.0; count];
        for k in (0..count).rev().filter(|k| upper[(*k, *k)] != 0.0) {
            let later: f64 = (k + 1..count).map(|j| upper[(k, j)] * coefficients[j]).sum();
            coefficients[k] = -(upper[(k, count)] + later) / upper[(k, k)];
        }
        coefficients
    }

    /// Levenberg–Marquardt in θ, until a step gains less than the fraction `tolerance` of RSS.
    pub fn descend(&self, here: Guess, steps: usize, tolerance: f64) -> Guess {
        if self.separation.nonlinear.is_empty() {
            here
        } else {
            descend(self, here, steps, tolerance)
        }
    }
}

impl Squares for Projection<'_> {
    type Point = Guess;

    fn rss(here: &Guess) -> f64 {
        here.rss
    }

    /// Kaufman's Jacobian: that in θ, less what the linear parameters can make up for.
    fn linearised(&self, here: &Guess) -> Option<Qr> {
        let nonlinear = &self.separation.nonlinear;
        self.work.set(self.work() + (2 + nonlinear.len() / 2) * self.cost);
        let mut slopes =
            Context::of(&self.residual).jacobian(&here.x).ok()?.select_columns(nonlinear);
        let basis = &here.columns[..here.columns.len() - self.rows];
        for (column, j) in slopes.as_mut_slice().chunks_mut(self.rows).zip(nonlinear) {
            // At a row where the model has only a limit, it does not depend on θ.
            column.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
            let length = simd::norm(column);
            for unit in basis.chunks(self.rows) {
                simd::add_scaled(column, -simd::dot(unit, column), unit);
            }
            let is_rising = simd::dot(column, here.residuals()) > 0.0;
            let bound = if is_rising { self.bounds.lower[*j] } else { self.bounds.upper[*j] };
            if here.x[*j] == bound || simd::norm(column) <= DEPENDENT * length {
                column.fill(0.0);
            }
        }
        Some(Qr::of(&slopes, here.residuals())).filter(Qr::is_finite)
    }

    fn moved(&self, here: &Guess, step: &Vector) -> Option<Guess> {
        let mut x = here.x.clone();
        self.separation.nonlinear.iter().zip(step).for_each(|(j, change)| x[*j] += change);
        self.solve(self.bounds.project(&x))
    }
}
