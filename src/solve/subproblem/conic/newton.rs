//! Newton's equations for the central path of a conic program.

use super::cone::Scaling;
use super::elimination::{Diagonals, Eliminated, Eliminator};
use super::problem::{Conic, Sense};
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::simd;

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
    /// For each row and bound, whether it is a plain inequality.
    pub is_open: Vec<bool>,
    /// H + proximity·diag(sizes)⁻² stands for H in the program itself.
    proximity: f64,
}

/// The equations at one point.
pub struct Factored {
    pub eliminated: Eliminated,
    scalings: Vec<Scaling>,
    /// s/y for each plain inequality, and 0 for the other rows.
    ratios: Vec<f64>,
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
        let bounds: Vec<Bound> = sides.filter(|bound| bound.offset.is_finite()).collect();
        let rows = program.senses.iter().map(|sense| *sense == Sense::Nonnegative);
        let is_open = rows.chain(bounds.iter().map(|_| true)).collect();
        Self { program, bounds, is_open, proximity }
    }

    /// c + Hv − Aᵀy, without the bounds.
    pub fn gradient(&self, at: &Point) -> Vector {
        let Conic { cost, hessian, rows, sizes, curved, .. } = self.program;
        let pull = rows.transposed_times(&Vector::from_column_slice(&at.y[..rows.len()]));
        let mut gradient = hessian.times(at.v.as_slice()) + cost - pull;
        for j in 0..if self.proximity > 0.0 { *curved } else { 0 } {
            gradient[j] += self.proximity * at.v[j] / sizes[j] / sizes[j];
        }
        gradient
    }

    /// None if the equations cannot be made convex.
    pub fn factor(
        &self,
        at: &Point,
        eliminator: &mut Eliminator,
        cancel: &Cancel,
    ) -> Result<Option<Factored>> {
        let Conic { rows, cones, offsets, sizes, curved, bounds: [lower, upper], .. } =
            self.program;
        let (m, v) = (rows.len(), at.v.as_slice());
        let scalings: Vec<Scaling> = cones
            .iter()
            .map(|cone| Scaling::new(&at.s[cone.clone()], &at.y[cone.clone()]))
            .collect();
        let ratio = |((s, y), is_open): ((&f64, &f64), &bool)| if *is_open { s / y } else { 0.0 };
        let ratios: Vec<f64> = at.s.iter().zip(&at.y).zip(&self.is_open).map(ratio).collect();
        let held = |(lower, upper): (&f64, &f64)| if lower < upper { 0.0 } else { f64::INFINITY };
        let mut diagonal: Vec<f64> =
            lower.as_slice().iter().zip(upper.as_slice()).map(held).collect();
        for j in 0..if self.proximity > 0.0 { *curved } else { 0 } {
            diagonal[j] += self.proximity / sizes[j] / sizes[j];
        }
        let (mut dual_residual, mut primal_residual) =
            (self.gradient(at), Vec::with_capacity(at.s.len()));
        let value = |i: usize| rows.row(i).map(|(j, entry)| entry * v[j]).sum::<f64>();
        primal_residual.extend((0..m).map(|i| offsets[i] + value(i) - at.s[i]));
        for (i, Bound { variable, sign, offset }) in (m..).zip(&self.bounds) {
            diagonal[*variable] += at.y[i] / at.s[i];
            dual_residual[*variable] -= sign * at.y[i];
            primal_residual.push(offset + sign * v[*variable] - at.s[i]);
        }
        let given = Diagonals { variables: &diagonal, rows: &ratios[..m], scalings: &scalings };
        let eliminated = eliminator.eliminate(&given, cancel)?;
        Ok(eliminated.map(|eliminated| Factored {
            eliminated,
            scalings,
            ratios,
            dual_residual,
            primal_residual,
        }))
    }

    /// The move that aims at the gap `target` for each pair, corrected for an `earlier` one.
    pub fn direction(
        &self,
        (at, equations): (&Point, &Factored),
        target: f64,
        earlier: &Point,
        cancel: &Cancel,
    ) -> Result<Point> {
        let (Conic { rows, cones, .. }, ratios) = (self.program, &equations.ratios);
        let (m, count) = (rows.len(), ratios.len());
        // ds = q − D·dy, where D is s/y or W².
        let [s, y, ds, dy] = [&at.s, &at.y, &earlier.s, &earlier.y].map(|all| &all[..count]);
        let aim = |(i, is_open): (usize, &bool)| {
            if *is_open { (target - ds[i] * dy[i]) / y[i] - s[i] } else { 0.0 }
        };
        let mut s: Vec<f64> = self.is_open[..count].iter().enumerate().map(aim).collect();
        // A cone's W⁻² magnifies the rounding of q. So if it is formed, W⁻²q is taken out of dy first.
        let gives = equations.eliminated.give();
        let sign = if gives.is_empty() { 1.0 } else { -1.0 };
        for (cone, scaling) in cones.iter().zip(&equations.scalings) {
            let own = scaling.aim(target, [&ds[cone.clone()], &dy[cone.clone()]], sign);
            s[cone.clone()].copy_from_slice(&own);
        }
        let shifted = || cones.iter().filter(|_| sign < 0.0).flat_map(Clone::clone);
        let mut y: Vec<f64> =
            s.iter().zip(&equations.primal_residual).map(|(q, residual)| q - residual).collect();
        let mut v = Vec::with_capacity(rows.width + 1);
        v.extend(equations.dual_residual.as_slice().iter().map(|residual| -residual));
        let (of_rows, of_bounds) = y.split_at_mut(m);
        for ((bound, lack), ratio) in self.bounds.iter().zip(&*of_bounds).zip(&ratios[m..]) {
            v[bound.variable] += bound.sign * lack / ratio;
        }
        for i in shifted() {
            of_rows[i] = -equations.primal_residual[i] - gives[i] * s[i];
            rows.row(i).for_each(|(j, entry)| v[j] += entry * s[i]);
        }
        equations.eliminated.solve((&mut v, of_rows), cones.len(), cancel)?;
        for ((bound, lack), ratio) in self.bounds.iter().zip(of_bounds).zip(&ratios[m..]) {
            *lack = (*lack - bound.sign * v[bound.variable]) / ratio;
        }
        s.iter_mut().zip(ratios).zip(&y).for_each(|((s, ratio), y)| *s -= ratio * y);
        for i in shifted() {
            y[i] += s[i];
            let miss = equations.primal_residual[i] + gives[i] * y[i];
            s[i] = rows.row(i).fold(miss, |sum, (j, entry)| sum + entry * v[j]);
        }
        for (cone, scaling) in cones.iter().zip(&equations.scalings).filter(|_| sign > 0.0) {
            simd::add_scaled(&mut s[cone.clone()], -1.0, &scaling.twice(&y[cone.clone()]));
        }
        Ok(Point { v: Vector::from_vec(v), s, y })
    }
}
