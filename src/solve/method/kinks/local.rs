//! The pieces at one point, to first order, and the piecewise linear model that they make.

use std::sync::Arc;

use crate::linalg::{EPSILON, SparseRows, Vector};
use crate::problem::{Composite, Context, Kink, KinkKind, Sample};
use crate::support::error::Result;
use crate::support::simd;

/// A norm is kept whole in the model if a step may change it by this fraction of itself.
const NEAR_APEX: f64 = 0.5;
/// Pieces are tied if a move by this fraction of x, or this many rounding errors, closes their gap.
const TIE: (f64, f64) = (1e-9, 64.0);
/// The same fraction for a norm and 0. Nearer than that, its curvature is too great to be of use.
const APEX: f64 = 1e-7;

/// The piece that stands for a kink where the model cannot keep the kink: ± a row of F.
#[derive(Clone, Copy, PartialEq)]
pub struct Choice {
    pub row: usize,
    pub sign: f64,
}

pub struct Linearisation {
    pub composite: Arc<Composite>,
    pub at: Sample,
    /// F′, with 0 for what is not finite.
    pub slopes: SparseRows,
    pub errors: Vec<f64>,
    /// For each kink, the piece that gives its value.
    pub active: Vec<Choice>,
    /// For each kink, whether it is a norm that may vanish within a step.
    pub is_cone: Vec<bool>,
    /// How far each row moves if each variable moves by its own size.
    pub spans: Vec<f64>,
}

impl Linearisation {
    /// `sizes` are those of the variables, and `stride` is how far each is likely to move.
    /// None if an active piece has no slope.
    pub fn new(
        cx: &Context,
        composite: &Arc<Composite>,
        at: Sample,
        [sizes, stride]: [&Vector; 2],
    ) -> Result<Option<Self>> {
        let (slopes, errors) = composite.slopes(cx, &at)?;
        let active = (0..composite.kinks.len()).map(|k| active(composite, &at, k)).collect();
        let (is_cone, spans, composite) = (Vec::new(), Vec::new(), composite.clone());
        let mut local = Self { composite, at, slopes, errors, active, is_cone, spans };
        if !local.has_partials() {
            // √|u| has no slope at 0, but it has a very steep one just beside it.
            let (mut beside, n) = (local.at.clone(), local.size());
            let reaches = local.reaches(&sizes.sup(stride));
            for (k, t) in beside.z[n..].iter_mut().enumerate().filter(|(_, t)| **t == 0.0) {
                *t = EPSILON * local.reach_of(k, &reaches);
            }
            local.slopes = local.composite.slopes(cx, &beside)?.0;
            if !local.has_partials() {
                return Ok(None);
            }
        }
        local
            .slopes
            .values
            .iter_mut()
            .filter(|slope| !slope.is_finite())
            .for_each(|slope| *slope = 0.0);
        local.spans = local.reaches(sizes);
        let strides = local.reaches(stride);
        let is_cone = |(k, kink): (usize, &Kink)| {
            let near = (local.reach_of(k, &strides) / NEAR_APEX)
                .max(APEX * local.reach_of(k, &local.spans));
            kink.kind == KinkKind::Norm && local.height(k) <= near
        };
        local.is_cone = local.composite.kinks.iter().enumerate().map(is_cone).collect();
        Ok(Some(local))
    }

    pub fn size(&self) -> usize {
        self.composite.size
    }

    pub fn x(&self) -> &[f64] {
        &self.at.z[..self.size()]
    }

    pub fn f(&self) -> f64 {
        self.at.values[0]
    }

    /// The value of kink `k`.
    pub fn height(&self, k: usize) -> f64 {
        self.at.z[self.size() + k]
    }

    /// The slopes of `row` that are not 0.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.slopes.row(row).filter(|(_, slope)| *slope != 0.0)
    }

    /// How far `row` moves with z.
    pub fn along(&self, row: usize, dz: &[f64]) -> f64 {
        self.row(row).map(|(j, slope)| slope * dz[j]).sum()
    }

    fn has_partials(&self) -> bool {
        let results = std::iter::once(0).chain(self.composite.constraints.clone());
        let gradient = self.gradient(&mut self.seeds(results.map(|row| (row, 1.0))));
        simd::all_finite(gradient.as_slice())
    }

    /// A weight for each row, which is 0 unless it is `given`.
    pub fn seeds(&self, given: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut weights = vec![0.0; self.at.values.len()];
        given.into_iter().for_each(|(row, weight)| weights[row] += weight);
        weights
    }

    /// The gradient in x of Σ weight·row. What the pieces of a kink lack of the weight that
    /// reaches it goes to its active piece, and is added to `weights`.
    pub fn gradient(&self, weights: &mut [f64]) -> Vector {
        let (n, mut pull) = (self.size(), vec![0.0; self.at.z.len()]);
        let add = |pull: &mut [f64], row: usize, weight: f64| {
            self.row(row).filter(|_| weight != 0.0).for_each(|(j, slope)| pull[j] += weight * slope)
        };
        weights.iter().enumerate().for_each(|(row, weight)| add(&mut pull, row, *weight));
        for &k in self.composite.inside_out.iter().rev() {
            let (kink, Choice { row, sign }) = (&self.composite.kinks[k], self.active[k]);
            let own = &weights[kink.rows.clone()];
            let lack = match kink.kind {
                KinkKind::Norm if own[1..].iter().any(|weight| *weight != 0.0) => 0.0,
                _ => sign * (pull[n + k] - own.iter().sum::<f64>()),
            };
            weights[row] += lack;
            add(&mut pull, row, lack);
        }
        Vector::from_column_slice(&pull[..n])
    }

    /// How far each row can move if no variable moves further than its entry of `widths`.
    pub fn reaches(&self, widths: &Vector) -> Vec<f64> {
        let (n, mut moves) = (self.size(), widths.as_slice().to_vec());
        moves.resize(self.at.z.len(), 0.0);
        let mut reaches = vec![0.0; self.at.values.len()];
        let reach = |row: usize, moves: &[f64]| -> f64 {
            self.row(row).map(|(j, slope)| slope.abs() * moves[j]).filter(|r| r.is_finite()).sum()
        };
        for &k in &self.composite.inside_out {
            self.composite.kinks[k].rows.clone().for_each(|row| reaches[row] = reach(row, &moves));
            moves[n + k] = self.reach_of(k, &reaches);
        }
        for row in std::iter::once(0).chain(self.composite.constraints.clone()) {
            reaches[row] = reach(row, &moves);
        }
        reaches
    }

    /// The same for kink `k`, from the `reaches` of its rows.
    pub fn reach_of(&self, k: usize, reaches: &[f64]) -> f64 {
        let Kink { kind, rows } = &self.composite.kinks[k];
        if *kind == KinkKind::Norm {
            return simd::norm(&reaches[rows.start + 1..rows.end]);
        }
        let rise = |row: usize| self.at.values[row] - self.height(k) + reaches[row];
        rows.clone().map(rise).fold(0.0, f64::max)
    }

    /// The pieces of kink `k` that are tied with the active one, which is among them. Those of a
    /// norm at 0 are ± its components.
    pub fn ties(&self, k: usize) -> Vec<Choice> {
        let Kink { kind, rows } = &self.composite.kinks[k];
        let blur = |row: usize| TIE.0 * self.spans[row] + TIE.1 * self.errors[row];
        if *kind == KinkKind::Norm {
            let components = rows.start + 1..rows.end;
            return match self.height(k) <= components.clone().map(blur).sum() {
                true => components
                    .flat_map(|row| [1.0, -1.0].map(|sign| Choice { row, sign }))
                    .collect(),
                false => vec![self.active[k]],
            };
        }
        let own = blur(self.active[k].row);
        let is_tied = |row: &usize| self.height(k) - self.at.values[*row] <= own + blur(*row);
        rows.clone().filter(is_tied).map(|row| Choice { row, sign: 1.0 }).collect()
    }

    /// The move of z when x moves by `s`, each piece being linear and each kink kept.
    pub fn piecewise(&self, s: &[f64]) -> Vec<f64> {
        self.through_kinks(s, |k, dz| {
            let (Kink { kind, rows }, height) = (&self.composite.kinks[k], self.height(k));
            let rise = |row: usize| self.at.values[row] - height + self.along(row, dz);
            match kind {
                KinkKind::Norm if self.is_cone[k] => {
                    // ‖u + d‖ − ‖u‖, without cancellation.
                    let (mut after, mut growth) = (0.0_f64, 0.0);
                    for row in rows.start + 1..rows.end {
                        let (u, d) = (self.at.values[row], self.along(row, dz));
                        (after, growth) = (after.hypot(u + d), growth + d * (2.0 * u + d));
                    }
                    if growth == 0.0 { 0.0 } else { growth / (after + height) }
                }
                KinkKind::Norm => rise(rows.start),
                _ => rows.clone().map(rise).fold(f64::NEG_INFINITY, f64::max),
            }
        })
    }

    /// The same if each kink follows its `chosen` piece.
    pub fn linear(&self, s: &[f64], chosen: &[Choice]) -> Vec<f64> {
        self.through_kinks(s, |k, dz| chosen[k].sign * self.along(chosen[k].row, dz))
    }

    fn through_kinks(&self, s: &[f64], rise: impl Fn(usize, &[f64]) -> f64) -> Vec<f64> {
        let mut dz = s.to_vec();
        dz.resize(self.at.z.len(), 0.0);
        // A kink in a branch that is not taken may have no value.
        for &k in self.composite.inside_out.iter().filter(|k| self.height(**k).is_finite()) {
            dz[s.len() + k] = rise(k, &dz);
        }
        dz
    }
}

/// The piece that gives the value of kink `k`. A norm that is 0 takes its first component.
fn active(composite: &Composite, at: &Sample, k: usize) -> Choice {
    let (Kink { kind, rows }, height) = (&composite.kinks[k], at.z[composite.size + k]);
    let row = match kind {
        KinkKind::Norm => rows.start + usize::from(height == 0.0 && rows.len() > 1),
        _ => rows.clone().find(|row| at.values[*row] == height).unwrap_or(rows.start),
    };
    Choice { row, sign: 1.0 }
}
