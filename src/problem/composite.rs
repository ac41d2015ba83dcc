//! The objective and the constraints as one smooth map F of z = (x, t), with every call counted.
//!
//! The rows are f, the pieces of its kinks, the constraints, and the pieces of theirs.

use std::ops::Range;
use std::sync::Arc;

use super::context::Context;
use super::pieces::{Kink, KinkKind, Pieces};
use super::rounding::errors_from;
use crate::linalg::{Curvature, EPSILON, RowsBuilder, SparseRows, Triplets, Vector};
use crate::support::error::Result;

pub struct Composite {
    /// The size of x.
    pub size: usize,
    pub kinks: Vec<Kink>,
    /// The kinks, each after those that it depends on.
    pub inside_out: Vec<usize>,
    /// The rows of c(x).
    pub constraints: Range<usize>,
    /// The objective, and the constraints.
    halves: [Half; 2],
}

struct Half {
    /// None if it has no kinks.
    pieces: Option<Arc<dyn Pieces>>,
    kinks: Range<usize>,
    rows: Range<usize>,
}

/// F at one point.
#[derive(Clone)]
pub struct Sample {
    pub z: Vec<f64>,
    pub values: Vec<f64>,
}

impl Composite {
    pub fn of(cx: &Context) -> Result<Self> {
        let given = cx.constraints();
        let m = given.map_or(0, |constraints| constraints.limits().len());
        let (mut kinks, mut inside_out, mut rows) = (Vec::new(), Vec::new(), 0);
        let parts = [(cx.objective.pieces()?, 1), (given.map_or(Ok(None), |c| c.pieces())?, m)];
        let halves = parts.map(|(pieces, results)| {
            let (first, own) = (kinks.len(), pieces.as_ref().map_or(&[][..], |own| own.kinks()));
            inside_out.extend(pieces.iter().flat_map(|own| own.inside_out()).map(|k| first + k));
            let moved = |kink: &Kink| rows + kink.rows.start..rows + kink.rows.end;
            kinks.extend(own.iter().map(|kink| Kink { kind: kink.kind, rows: moved(kink) }));
            let span = rows..rows + own.last().map_or(results, |kink| kink.rows.end);
            rows = span.end;
            Half { pieces, kinks: first..kinks.len(), rows: span }
        });
        let constraints = halves[1].rows.start..halves[1].rows.start + m;
        Ok(Self { size: cx.size(), kinks, inside_out, constraints, halves })
    }

    /// The part of `z` that a half takes.
    fn own(&self, half: &Half, z: &[f64]) -> Vec<f64> {
        [&z[..self.size], &z[self.size..][half.kinks.clone()]].concat()
    }

    /// The place in z of a half's variable `j`.
    fn place(&self, half: &Half, j: usize) -> usize {
        if j < self.size { j } else { j + half.kinks.start }
    }

    /// Counts a call of the derivative of `order`, of the objective or of the constraints.
    fn count(cx: &Context, half: usize, order: usize) -> Result<()> {
        cx.count(|counts| match half {
            0 => *[&mut counts.f, &mut counts.gradient, &mut counts.hessian][order] += 1,
            _ => counts.constraints[order] += 1,
        });
        cx.cancel.check()
    }

    pub fn sample(&self, cx: &Context, x: &Vector) -> Result<Sample> {
        let mut sample = self.kinks_at(x);
        for (number, half) in self.halves.iter().enumerate() {
            match (&half.pieces, number) {
                (Some(_), _) => Self::count(cx, number, 0)?,
                (None, 0) => sample.values[0] = cx.value(x)?,
                (None, _) => sample.values[half.rows.clone()]
                    .copy_from_slice(cx.constraint_values(x)?.as_slice()),
            }
        }
        if self.halves[0].pieces.is_some() && cx.is_across_pole(x) {
            sample.values[0] = f64::NAN;
        }
        Ok(sample)
    }

    /// The pieces at a point where the task has been evaluated, which is no further call of it.
    /// The rows of a half without kinks are 0.
    pub fn kinks_at(&self, x: &Vector) -> Sample {
        let mut sample = Sample { z: x.as_slice().to_vec(), values: Vec::new() };
        for half in &self.halves {
            if let Some(pieces) = &half.pieces {
                let [z, values] = pieces.evaluate(x.as_slice());
                sample.z.extend(&z[self.size..]);
                sample.values.extend(values);
            }
            sample.values.resize(half.rows.end, 0.0);
        }
        sample
    }

    /// For each kink, whether it lies between two points. A step comes near the 0 of a norm if it
    /// changes the components by half of it.
    pub fn between<'a>(
        &'a self,
        from: &'a Sample,
        to: &'a Sample,
    ) -> impl Iterator<Item = bool> + 'a {
        self.kinks.iter().zip(self.size..).map(|(kink, place)| {
            let rows = kink.rows.clone();
            if kink.kind == KinkKind::Norm {
                let change = rows
                    .skip(1)
                    .fold(0.0, |size: f64, row| size.hypot(to.values[row] - from.values[row]));
                return change > 0.5 * from.z[place];
            }
            let is_top = |at: &Sample, row: usize| at.values[row] == at.z[place];
            rows.into_iter().any(|row| is_top(from, row) != is_top(to, row))
        })
    }

    /// Whether `x` is on a kink, or a move of each variable by about its `reach` meets one.
    pub fn has_kink_within(&self, x: &Vector, reach: &Vector) -> bool {
        if !crate::support::simd::all_finite(reach.as_slice()) {
            return true;
        }
        let nudge =
            crate::linalg::patternless(x.len()).component_mul(reach) * (x.len() as f64).sqrt();
        let here = self.kinks_at(x);
        let has_tie = |(kink, height): (&Kink, &f64)| {
            kink.kind != KinkKind::Norm
                && kink.rows.clone().filter(|row| here.values[*row] == *height).count() > 1
        };
        self.kinks.iter().zip(&here.z[self.size..]).any(has_tie)
            || [x + &nudge, x - &nudge]
                .iter()
                .any(|near| self.between(&here, &self.kinks_at(near)).any(|lies| lies))
    }

    /// F′.
    pub fn jacobian(&self, cx: &Context, z: &[f64]) -> Result<SparseRows> {
        let (x, mut rows) = (Vector::from_column_slice(&z[..self.size]), RowsBuilder::default());
        for (number, half) in self.halves.iter().enumerate() {
            let own = match (&half.pieces, number) {
                (Some(pieces), _) => {
                    Self::count(cx, number, 1).and_then(|()| pieces.jacobian(&self.own(half, z)))?
                }
                (None, 0) => {
                    rows.push(cx.gradient(&x)?.iter().copied().enumerate());
                    continue;
                }
                (None, _) => cx.constraint_jacobian(&x)?,
            };
            for i in 0..own.len() {
                rows.push(own.row(i).map(|(j, partial)| (self.place(half, j), partial)));
            }
        }
        Ok(rows.finish(z.len()))
    }

    /// A bound on the rounding error of each row.
    pub fn errors(&self, cx: &Context, at: &Sample) -> Result<Vec<f64>> {
        let (x, mut errors) = (Vector::from_column_slice(&at.z[..self.size]), Vec::new());
        for (number, half) in self.halves.iter().enumerate() {
            match (&half.pieces, number) {
                (Some(pieces), _) => match pieces.rounding(&self.own(half, &at.z)) {
                    Ok(derived) => errors.extend(&derived.errors),
                    Err(_) => errors.extend(
                        at.values[half.rows.clone()].iter().map(|value| EPSILON * value.abs()),
                    ),
                },
                (None, 0) => errors.push(cx.rounding_of_f(&x)?),
                (None, _) => errors.extend(&cx.constraint_errors(&x)?),
            }
        }
        Ok(errors)
    }

    /// F′, and the errors, with at least what the last digits of z do.
    pub fn slopes(&self, cx: &Context, at: &Sample) -> Result<(SparseRows, Vec<f64>)> {
        let (rows, mut errors) = (self.jacobian(cx, &at.z)?, self.errors(cx, at)?);
        for (i, error) in errors.iter_mut().enumerate() {
            let terms = rows.row(i).map(|(j, partial)| (partial * at.z[j]).abs());
            let least = at.values[i].abs() + terms.filter(|term| term.is_finite()).sum::<f64>();
            *error = error.max(EPSILON * least);
        }
        Ok((rows, errors))
    }

    /// As [`Context::gradient_errors`], for Σ weight·row. The weight of f is 1 or 0.
    pub fn gradient_errors(
        &self,
        cx: &Context,
        z: &[f64],
        reach: &[f64],
        weights: &[f64],
    ) -> Result<Vector> {
        let head = |z: &[f64]| Vector::from_column_slice(&z[..self.size]);
        let mut errors = Vector::zeros(z.len());
        for (number, half) in self.halves.iter().enumerate() {
            let weights = &weights[half.rows.clone()];
            let own = match (&half.pieces, number) {
                _ if weights.iter().all(|weight| *weight == 0.0) => None,
                (Some(pieces), _) => {
                    Self::count(cx, number, 1)?;
                    pieces
                        .gradient_errors(&self.own(half, z), &self.own(half, reach), weights)
                        .map(errors_from)
                }
                (None, 0) => Some(cx.gradient_errors(&head(z), &head(reach))?),
                (None, _) => {
                    cx.constraint_gradient_errors(&head(z), &head(reach), &weights.to_vec().into())?
                }
            };
            own.iter()
                .flatten()
                .enumerate()
                .for_each(|(j, error)| errors[self.place(half, j)] += error);
        }
        Ok(errors)
    }

    /// The Hessian of Σ weight·row, in which f has the weight 1. What is not finite counts as 0.
    pub fn hessian(&self, cx: &Context, z: &[f64], weights: &[f64]) -> Result<Triplets> {
        let (x, mut sum) = (Vector::from_column_slice(&z[..self.size]), Triplets::zero(z.len()));
        for (number, half) in self.halves.iter().enumerate() {
            let weights = &weights[half.rows.clone()];
            let own = match (&half.pieces, number) {
                _ if weights.iter().all(|weight| *weight == 0.0) => None,
                (Some(pieces), _) => {
                    Self::count(cx, number, 2)?;
                    Some(Curvature::Operator(pieces.hessian(&self.own(half, z), weights)?))
                }
                (None, 0) => cx.hessian(&x, cx.is_small())?,
                (None, _) => {
                    Some(cx.constraint_hessian(&x, &Vector::from(weights.to_vec()), false)?)
                }
            };
            match own {
                Some(Curvature::Operator(operator)) => sum.add(operator, |j| self.place(half, j)),
                Some(Curvature::Dense(matrix)) => sum.add_dense(&matrix, |j| j),
                Some(Curvature::Squares(root)) => sum.add_dense(&root.normal_matrix(), |j| j),
                None => {}
            }
        }
        Ok(sum)
    }

    /// Whether `z` is at a branch or a step that is not one of the kinks.
    pub fn is_at_jump(&self, cx: &Context, z: &[f64]) -> bool {
        self.halves.iter().enumerate().any(|(number, half)| match &half.pieces {
            Some(pieces) => pieces.is_at_jump(&self.own(half, z)),
            None => {
                number == 0
                    && !cx.is_code()
                    && cx.may_be_at_kink(&Vector::from_column_slice(&z[..self.size]))
            }
        })
    }

    /// Kink `k` as text, or one of its pieces.
    pub fn label(&self, k: usize, piece: Option<usize>) -> String {
        let half = &self.halves[usize::from(k >= self.halves[1].kinks.start)];
        half.pieces.as_ref().map(|own| own.label(k - half.kinks.start, piece)).unwrap_or_default()
    }
}
