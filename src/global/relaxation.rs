//! Linear relaxations of f and the constraints over a box, and the bounds that their programs prove.
//!
//! The planes are those of Araya, Trombettoni and Neveu (2014), at two corners, and tangents less what
//! the curvature allows. The programs are solved in plain numbers, and only their multipliers are used:
//! any multipliers give a true bound (Neumaier and Shcherbina 2004).

use super::cell::{Cell, centre, thin};
use super::curvature::is_positive_definite;
use super::newton::Affine;
use crate::interval::{Enclosure, Grade, Interval};
use crate::linalg::{Matrix, Vector};
use crate::solve::subproblem::qp::{Finding, Qp, Solution};
use crate::support::cancel::Cancel;

/// The variables are x and then t, which stands for f.
pub struct Relaxation {
    /// aᵀ(x, t) ≤ b at every feasible point of the box.
    planes: Vec<(Vec<f64>, f64)>,
    last: Option<Solution>,
    pub work: u64,
}

impl Relaxation {
    pub fn new() -> Self {
        Self { planes: Vec::new(), last: None, work: 0 }
    }

    /// sign·c(x) ≥ value + Σ slopeⱼ·(xⱼ − atⱼ), where `sign·c ≤ t·weight`.
    fn push(&mut self, value: Interval, mut slopes: Vec<f64>, at: &[f64], weight: f64) {
        let limit = (slopes
            .iter()
            .zip(at)
            .map(|(a, x)| Interval::point(*a) * Interval::point(*x))
            .sum::<Interval>()
            - value)
            .high;
        slopes.push(-weight);
        if limit.is_finite()
            && slopes.iter().all(|a| a.is_finite())
            && slopes.iter().any(|a| *a != 0.0)
        {
            self.planes.push((slopes, limit));
        }
    }

    /// Adds the planes of c ≤ t if it `is_objective`, and else those of c in `allowed`. A tangent is taken near `best`.
    pub fn add(
        &mut self,
        c: &mut Enclosure,
        (allowed, is_objective): (Interval, bool),
        cell: &[Interval],
        best: &[f64],
        flips: u64,
    ) {
        let (range, grade) = c.value(cell);
        let signs = [1.0, -1.0].into_iter().filter(|sign| {
            if *sign > 0.0 {
                is_objective || range.high > 0.0
            } else {
                !is_objective && allowed.is_point() && range.low < 0.0
            }
        });
        let (signs, weight, n) = (Vec::from_iter(signs), f64::from(is_objective), cell.len());
        if grade < Grade::Continuous || signs.is_empty() {
            return;
        }
        let slopes = c.gradient();
        let is_linear = slopes.iter().all(|slope| slope.width() <= 1e-13 * slope.magnitude());
        let hessian = (grade == Grade::Smooth && !is_linear).then(|| c.hessian());
        for side in 0..if is_linear { 1 } else { 2 } {
            let is_low = |j: usize| {
                cell[j].high.is_infinite()
                    || cell[j].low.is_finite() && (flips >> (j % 64) ^ side) & 1 == 0
            };
            let corner = Vec::from_iter((0..n).map(|j| {
                Some(if is_low(j) { cell[j].low } else { cell[j].high })
                    .filter(|end| end.is_finite())
                    .unwrap_or(0.0)
            }));
            let (value, grade) = c.value(&thin(&corner));
            let is_sure = grade >= Grade::Continuous
                && (0..n).all(|j| {
                    cell[j].low.is_finite() || cell[j].high.is_finite() || slopes[j].is_point()
                });
            for sign in signs.iter().map(|sign| Interval::point(*sign)).filter(|_| is_sure) {
                let slope = |j: usize| {
                    if is_low(j) { (sign * slopes[j]).low } else { (sign * slopes[j]).high }
                };
                self.push(sign * value, (0..n).map(slope).collect(), &corner, weight);
            }
        }
        let Some(hessian) = hessian else { return };
        let used = Vec::from_iter(
            (0..n).filter(|i| hessian[i * n..][..n].iter().any(|entry| *entry != Interval::ZERO)),
        );
        let nearest =
            Vec::from_iter(best.iter().zip(cell).map(|(x, range)| x.clamp(range.low, range.high)));
        for sign in signs.iter().map(|sign| Interval::point(*sign)) {
            let bends = Vec::from_iter(
                used.iter()
                    .flat_map(|i| used.iter().map(move |j| i * n + j))
                    .map(|k| sign * hessian[k]),
            );
            let is_convex = is_positive_definite(bends.clone(), used.len());
            self.work += (used.len().pow(3) / 3) as u64;
            for at in [centre(cell)].into_iter().chain(is_convex.then(|| nearest.clone())) {
                let (value, gradient) = (sign * c.value(&thin(&at)).0, c.gradient());
                let offset = |j: usize| cell[j] - Interval::point(at[j]);
                let term = |(place, bend): (usize, &Interval)| match (
                    used[place / used.len()],
                    used[place % used.len()],
                ) {
                    (i, j) if i == j => *bend * offset(i).square(),
                    (i, j) => *bend * offset(i) * offset(j),
                };
                let curved = if is_convex {
                    Interval::ZERO
                } else {
                    Interval::point(0.5) * bends.iter().enumerate().map(term).sum()
                };
                let plain = Vec::from_iter(gradient.iter().map(|slope| (sign * *slope).middle()));
                let doubt: Interval = (0..n)
                    .map(|j| (sign * gradient[j] - Interval::point(plain[j])) * offset(j))
                    .sum();
                self.push(value + curved + doubt, plain, &at, weight);
            }
        }
    }

    /// Narrows `cell` by the program that pushes its variable `j` down, or up for the `sign` −1. Gives
    /// the point that it found; none if the box is proven to hold no point of the relaxation.
    pub fn narrow(&mut self, cell: &mut Cell, j: usize, sign: f64) -> Option<Vec<f64>> {
        let (n, middle) = (cell.len(), centre(cell));
        let sizes = Vector::from_fn(n, |k, _| {
            cell[k].width().max(1e-9 * cell[k].magnitude()).clamp(1e-100, 1e100)
        });
        let rows = Matrix::from_fn(self.planes.len(), n, |i, k| self.planes[i].0[k]);
        let upper = Vector::from_iterator(self.planes.len(), self.planes.iter().map(|own| own.1))
            - &rows * Vector::from_column_slice(&middle);
        let [low, high] = [false, true].map(|is_high| {
            Vector::from_fn(n, |k, _| if is_high { cell[k].high } else { cell[k].low } - middle[k])
        });
        let (aim, open) = (
            Vector::from_fn(n, |k, _| if k == j { sign } else { 0.0 }),
            upper.map(|_| f64::NEG_INFINITY),
        );
        if !upper.iter().all(|limit| limit.is_finite()) {
            return Some(middle);
        }
        let program =
            Qp { sizes: Some(&sizes), ..Qp::linear(&aim, [&low, &high], &rows, [&open, &upper]) };
        let (bounds, sides) =
            self.last.as_ref().map_or((&[][..], &[][..]), |own| (&own.bound_sides, &own.row_sides));
        let Ok(found) = program.solve_from(bounds, sides, Cancel::never()) else {
            return Some(middle);
        };
        self.work += ((found.pivots + 6) * n * (n + self.planes.len()) / 8 + 300) as u64;
        // Σ yᵢ·(aᵢᵀz − bᵢ) ≤ 0.
        let (mut value, mut slopes) = (Interval::ZERO, vec![Interval::ZERO; n]);
        for ((a, b), y) in self
            .planes
            .iter()
            .zip(&found.row_multipliers)
            .filter(|(_, y)| y.is_normal() && **y < 0.0)
        {
            value = value + Interval::point(*y) * Interval::point(*b);
            slopes
                .iter_mut()
                .zip(a)
                .for_each(|(sum, a)| *sum = *sum - Interval::point(*y) * Interval::point(*a));
        }
        let (sum, allowed) =
            (Affine { value, slopes: &slopes, centre: &vec![0.0; n] }, -Interval::NONNEGATIVE);
        sum.range(cell, None).meet(allowed)?;
        sum.narrow_all(cell, allowed)?;
        let point = middle.iter().zip(&found.x).map(|(a, b)| a + b).collect();
        self.last = Some(found).filter(|own| own.finding == Finding::Optimal);
        Some(point)
    }

    /// Narrows every side that no solution so far has reached.
    pub fn narrow_all(&mut self, cell: &mut Cell, first: &[f64]) -> Option<()> {
        let mut points = vec![first.to_vec()];
        for (j, sign) in (0..cell.len() - 1).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let end = if sign > 0.0 { cell[j].low } else { cell[j].high };
            if end.is_finite() && points.iter().all(|x| (x[j] - end).abs() > 0.05 * cell[j].width())
            {
                points.push(self.narrow(cell, j, sign)?);
            }
        }
        Some(())
    }
}
