//! The objective and the constraints as one smooth map F of z = (x, t), with every call counted.
//!
//! The rows are f, the pieces of its kinks, the constraints, and the pieces of theirs.

use std::ops::Range;
use std::sync::Arc;

use super::context::Context;
use super::pieces::{Kink, Pieces};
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

    /// F′, and a bound on the rounding error of each row.
    pub fn slopes(&self, cx: &Context, at: &Sample) -> Result<(SparseRows, Vec<f64>)> {
        let x = Vector::from_column_slice(&at.z[..self.size]);
        let (mut rows, mut errors) = (RowsBuilder::default(), Vec::new());
        for (number, half) in self.halves.iter().enumerate() {
            let z = self.own(half, &at.z);
            let own = match (&half.pieces, number) {
                (Some(pieces), _) => {
                    Self::count(cx, number, 1).and_then(|()| pieces.jacobian(&z))?
                }
                (None, 0) => {
                    let mut row = RowsBuilder::default();
                    row.push(cx.gradient(&x)?.iter().copied().enumerate());
                    row.finish(self.size)
                }
                (None, _) => cx.constraint_jacobian(&x)?,
            };
            let derived = match (&half.pieces, number) {
                (Some(pieces), _) => pieces.rounding(&z).ok().map(|found| found.errors),
                (None, 0) => Some(Vector::from_element(1, cx.rounding_of_f(&x)?)),
                (None, _) => None,
            };
            for (i, value) in at.values[half.rows.clone()].iter().enumerate() {
                rows.push(own.row(i).map(|(j, slope)| (self.place(half, j), slope)));
                let terms = own.row(i).map(|(j, slope)| (slope * z[j]).abs());
                let least = value.abs() + terms.filter(|term| term.is_finite()).sum::<f64>();
                errors.push((EPSILON * least).max(derived.as_ref().map_or(0.0, |known| known[i])));
            }
        }
        Ok((rows.finish(at.z.len()), errors))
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
