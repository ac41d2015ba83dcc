//! Newton's equations for the central path of a conic program.

use std::sync::Arc;

use super::cone::Scaling;
use super::problem::{Conic, Sense};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::linalg::{Block, Kkt, KktFactor, KktPlan, RowsBuilder, Vector};

/// The first shift of an indefinite H, as a share of its size, and the factor by which it grows.
const FIRST_SHIFT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 8.0;
const MOST_SHIFTS: usize = 20;

/// The variables, and a slack and a multiplier for each row and then for each finite bound.
#[derive(Clone)]
pub struct Point {
    pub v: Vector,
    pub s: Vec<f64>,
    pub y: Vec<f64>,
}

/// The bound sign·v[variable] + offset ≥ 0.
pub struct Bound {
    pub variable: usize,
    pub sign: f64,
    pub offset: f64,
}

pub struct System<'a> {
    pub program: &'a Conic,
    pub bounds: Vec<Bound>,
    /// H + proximity·diag(sizes)⁻² stands for H in the program itself.
    proximity: f64,
    /// What was last added to that to make Newton's equations convex.
    pub shift: f64,
    bend: f64,
    /// H, with room for one more variable for each cone, which carries the wwᵀ of its W².
    hessian: Vec<(f64, Block)>,
    plan: KktPlan,
    matrix: Option<Kkt>,
    pub factorisations: usize,
}

/// The equations at one point.
pub struct Factored {
    factor: KktFactor,
    scalings: Vec<Scaling>,
    dual_residual: Vector,
    primal_residual: Vec<f64>,
}

impl<'a> System<'a> {
    pub fn new(program: &'a Conic, proximity: f64) -> Self {
        let (n, [lower, upper]) = (program.cost.len(), &program.bounds);
        let sides = (0..n).filter(|j| lower[*j] < upper[*j]).flat_map(|variable| {
            [(1.0, -lower[variable]), (-1.0, upper[variable])].map(|(sign, offset)| Bound {
                variable,
                sign,
                offset,
            })
        });
        let places: Vec<_> = (0..n).map(Some).collect();
        let hessian = program.hessian.renumbered(&places, n + program.cones.len());
        Self {
            program,
            bounds: sides.filter(|bound| bound.offset.is_finite()).collect(),
            proximity,
            shift: 0.0,
            bend: program.bend(),
            hessian: vec![(1.0, Block::Operator(Arc::new(hessian)))],
            plan: KktPlan::default(),
            matrix: None,
            factorisations: 0,
        }
    }

    /// The sense of a row or a bound.
    pub fn sense(&self, i: usize) -> Sense {
        self.program.senses.get(i).copied().unwrap_or(Sense::Nonnegative)
    }

    /// c + Hv − Aᵀy, without the bounds.
    pub fn gradient(&self, at: &Point) -> Vector {
        let Conic { cost, hessian, rows, sizes, curved, .. } = self.program;
        let pull = rows.transposed_times(&Vector::from_column_slice(&at.y[..rows.len()]));
        let mut gradient = cost + hessian.times(at.v.as_slice()) - pull;
        (0..*curved).for_each(|j| gradient[j] += self.proximity * at.v[j] / sizes[j] / sizes[j]);
        gradient
    }

    fn matrix(&self, scalings: &[Scaling]) -> Result<Kkt> {
        let Conic { rows, cones, .. } = self.program;
        if cones.is_empty() {
            return Kkt::new(&self.hessian, rows, &self.plan);
        }
        let mut extra = vec![None; rows.len()];
        for (number, (cone, Scaling { eta, w, .. })) in cones.iter().zip(scalings).enumerate() {
            for (i, w) in cone.clone().zip(w) {
                extra[i] = Some((rows.width + number, std::f64::consts::SQRT_2 * eta * w));
            }
        }
        let mut wide = RowsBuilder::default();
        (0..rows.len()).for_each(|i| wide.push(rows.row(i).chain(extra[i])));
        Kkt::new(&self.hessian, &wide.finish(rows.width + cones.len()), &self.plan)
    }

    /// None if no shift makes the equations convex.
    pub fn factor(&mut self, at: &Point, cancel: &Cancel) -> Result<Option<Factored>> {
        let Conic { rows, cones, offsets, sizes, curved, bounds: [lower, upper], .. } =
            self.program;
        let (n, m) = (rows.width, rows.len());
        let scalings: Vec<Scaling> = cones
            .iter()
            .map(|cone| Scaling::new(&at.s[cone.clone()], &at.y[cone.clone()]))
            .collect();
        let matrix = match self.matrix.take().filter(|_| cones.is_empty()) {
            Some(same) => same,
            None => self.matrix(&scalings)?,
        };
        let mut diagonal: Vec<f64> =
            (0..n).map(|j| if lower[j] < upper[j] { 0.0 } else { f64::INFINITY }).collect();
        diagonal.resize(n + cones.len(), 1.0);
        let is_open = |i: usize| self.sense(i) == Sense::Nonnegative;
        diagonal.extend((0..m).map(|i| if is_open(i) { at.s[i] / at.y[i] } else { 0.0 }));
        for (cone, scaling) in cones.iter().zip(&scalings) {
            let own = &mut diagonal[n + cones.len()..][cone.clone()];
            own.fill(scaling.eta * scaling.eta);
            own[0] = -own[0];
        }
        let (mut dual_residual, values) = (self.gradient(at), rows.times(&at.v));
        let mut primal_residual: Vec<f64> =
            (0..m).map(|i| offsets[i] + values[i] - at.s[i]).collect();
        for (i, Bound { variable, sign, offset }) in (m..).zip(&self.bounds) {
            diagonal[*variable] += at.y[i] / at.s[i];
            dual_residual[*variable] -= sign * at.y[i];
            primal_residual.push(offset + sign * at.v[*variable] - at.s[i]);
        }
        let (earlier, mut shift) = (self.shift, 0.0);
        for _ in 0..MOST_SHIFTS {
            let mut shifted = diagonal.clone();
            (0..*curved).for_each(|j| shifted[j] += (self.proximity + shift) / sizes[j] / sizes[j]);
            let factor = matrix.factor(&shifted, cancel)?;
            self.factorisations += 1;
            if factor.surplus() >= 0 || self.bend == 0.0 {
                (self.shift, self.matrix) = (shift, Some(matrix));
                return Ok(Some(Factored { factor, scalings, dual_residual, primal_residual }));
            }
            shift = (SHIFT_GROWTH * shift).max(FIRST_SHIFT * self.bend).max(earlier / SHIFT_GROWTH);
        }
        Ok(None)
    }

    /// The move that aims at the gap `target` for each pair, corrected for an `earlier` one.
    pub fn direction(
        &self,
        (at, equations): (&Point, &Factored),
        target: f64,
        earlier: &Point,
        cancel: &Cancel,
    ) -> Result<Point> {
        let Conic { rows, cones, .. } = self.program;
        let (n, m, first_row) = (rows.width, rows.len(), rows.width + cones.len());
        let is_open = |i: usize| self.sense(i) == Sense::Nonnegative;
        // ds = q − D·dy, where D is s/y or W².
        let aim = |i: usize| (target - earlier.s[i] * earlier.y[i]) / at.y[i] - at.s[i];
        let mut q: Vec<f64> =
            (0..at.s.len()).map(|i| if is_open(i) { aim(i) } else { 0.0 }).collect();
        for (cone, scaling) in cones.iter().zip(&equations.scalings) {
            let own = scaling.aim(target, [&earlier.s[cone.clone()], &earlier.y[cone.clone()]]);
            q[cone.clone()].copy_from_slice(&own);
        }
        let lack = |i: usize| q[i] - equations.primal_residual[i];
        let mut right = Vector::zeros(first_row + m);
        right.rows_mut(0, n).copy_from(&-&equations.dual_residual);
        (0..m).for_each(|i| right[first_row + i] = lack(i));
        for (i, bound) in (m..).zip(&self.bounds) {
            right[bound.variable] += bound.sign * lack(i) * at.y[i] / at.s[i];
        }
        let solved = equations.factor.solve(&right, cancel)?.vector;
        let v = solved.rows(0, n).into_owned();
        let mut y: Vec<f64> = (0..m).map(|i| -solved[first_row + i]).collect();
        let of_bound = |(i, bound): (usize, &Bound)| {
            (lack(i) - bound.sign * v[bound.variable]) * at.y[i] / at.s[i]
        };
        y.extend((m..).zip(&self.bounds).map(of_bound));
        let slack = |i: usize| if is_open(i) { q[i] - at.s[i] / at.y[i] * y[i] } else { 0.0 };
        let mut s: Vec<f64> = (0..y.len()).map(slack).collect();
        for (cone, scaling) in cones.iter().zip(&equations.scalings) {
            cone.clone()
                .zip(scaling.twice(&y[cone.clone()]))
                .for_each(|(i, bent)| s[i] = q[i] - bent);
        }
        Ok(Point { v, s, y })
    }
}
