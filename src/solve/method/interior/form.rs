//! The task in the form that the method works on: scaled, with a slack for each row.

use crate::linalg::{EPSILON, SparseRows, SymbolicKkt, Vector};
use crate::problem::{Context, Limits};
use crate::support::error::Result;

/// f and each row are scaled so that their steepest slope at the start lies between these.
const SLOPES: (f64, f64) = (1.0, 100.0);
/// A start is moved off a bound by this fraction of its size, or of the room between its bounds.
pub const PUSH: f64 = 0.01;
/// An entry of the start below this fraction of the largest says nothing about its units.
const NEGLIGIBLE: f64 = 1e-9;
/// The slope, per unit of μ, that keeps a variable with one bound from drifting away from it.
const DAMPING: f64 = 1e-5;

/// One finite bound on an entry of v.
#[derive(Clone, Copy)]
pub struct Side {
    pub index: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    pub sign: f64,
    pub end: f64,
    pub damping: f64,
}

impl Side {
    pub fn gap(&self, v: &Vector) -> f64 {
        self.sign * (v[self.index] - self.end)
    }
}

/// Each has a pattern of its own.
#[derive(Default)]
pub struct Plans {
    pub exact: SymbolicKkt,
    pub stand_in: SymbolicKkt,
    pub restoration: SymbolicKkt,
}

pub struct Form {
    pub n: usize,
    pub m: usize,
    /// What f, and each row, is multiplied by.
    pub weight: f64,
    pub row_weights: Vector,
    /// Of v. An equation is a row whose slack is fixed.
    pub limits: Limits,
    pub sides: Vec<Side>,
    /// A size for each variable while it is near 0.
    pub units: Vector,
    pub is_curved: bool,
    /// Whether it is a linear program, with rows and more than a few variables.
    pub is_linear: bool,
    pub plans: Plans,
}

/// The bounds, where a variable that an equation of its own holds on one of them counts as fixed.
/// No point would be strictly inside them otherwise.
pub fn bounds_of(cx: &Context, x: &Vector) -> Result<Limits> {
    let Some(given) = cx.constraints() else { return Ok(Limits::open(cx.size())) };
    let (mut bounds, limits) = (given.bounds().clone(), given.limits());
    let is_equation = |i: &usize| limits.lower[*i] == limits.upper[*i];
    if !(0..limits.len()).any(|i| is_equation(&i))
        || bounds.lower.iter().chain(&bounds.upper).all(|end| end.is_infinite())
    {
        return Ok(bounds);
    }
    let (values, jacobian) = (cx.constraint_values(x)?, cx.constraint_jacobian(x)?);
    // A second slope tells a row that is linear in its variable from x·(1 − x) = 0.
    let beside = cx.constraint_jacobian(&bounds.inside(x, |j| PUSH * x[j].abs().max(1.0)))?;
    let is_steady = |i: usize, j: usize| {
        jacobian.row(i).zip(beside.row(i)).all(|(here, there)| here.0 != j || here.1 == there.1)
    };
    for i in (0..limits.len()).filter(is_equation) {
        let mut entries =
            jacobian.row(i).filter(|(j, _)| given.bounds().lower[*j] < given.bounds().upper[*j]);
        let (Some((j, slope)), None) = (entries.next(), entries.next()) else { continue };

        let held = x[j] + (limits.lower[i] - values[i]) / slope;
        let is_there = |end: &f64| {
            slope.is_normal()
                && (held - end).abs() <= 4.0 * EPSILON * x[j].abs().max(held.abs())
                && (x[j] != *end || given.is_linear(i) || is_steady(i, j))
        };
        if let Some(end) = [bounds.lower[j], bounds.upper[j]].into_iter().find(is_there) {
            (bounds.lower[j], bounds.upper[j]) = (end, end);
        }
    }
    Ok(bounds)
}

pub fn units_of(x: &Vector, bounds: &Limits) -> Vector {
    // An entry on its bound may have been put there, and the bound may be any small number.
    let x =
        x.zip_zip_map(
            &bounds.lower,
            &bounds.upper,
            |x, lower, upper| if lower < x && x < upper { x } else { 0.0 },
        );
    let largest = Some(x.amax()).filter(|largest| *largest > 0.0).unwrap_or(1.0);
    x.zip_zip_map(&bounds.lower, &bounds.upper, |x, lower, upper| {
        let size = if x.abs() > NEGLIGIBLE * largest { x.abs() } else { largest };
        size.min(if upper > lower { upper - lower } else { 1.0 }).min(1.0)
    })
}

/// `v`, at least the `fraction` of its size inside its limits.
pub fn pushed(v: &Vector, limits: &Limits, unit: impl Fn(usize) -> f64, fraction: f64) -> Vector {
    Vector::from_fn(v.len(), |j, _| {
        let (lower, upper) = (limits.lower[j], limits.upper[j]);
        let margin = |end: f64| match end.is_finite() {
            true => fraction * end.abs().max(unit(j)).min((upper - lower).max(0.0)),
            false => 0.0,
        };
        v[j].max(lower + margin(lower)).min(upper - margin(upper))
    })
}

/// What brings a `slope` into the range of [`SLOPES`].
pub fn weight_for(slope: f64) -> f64 {
    if slope.is_normal() { slope.clamp(SLOPES.0, SLOPES.1) / slope } else { 1.0 }
}

impl Form {
    /// With the rows' `values` and `jacobian` at `x`. The weight of f is 1 until it is set.
    pub fn new(
        cx: &Context,
        (x, bounds): (&Vector, &Limits),
        units: Vector,
        values: &Vector,
        jacobian: &SparseRows,
    ) -> Self {
        let (n, m) = (x.len(), values.len());
        let rows = cx.constraints().map_or_else(|| Limits::open(0), |given| given.limits().clone());
        let is_linear = |i: usize| cx.constraints().is_none_or(|given| given.is_linear(i));
        let extent = x.amax().max(1.0);
        let row_weights = Vector::from_fn(m, |i, _| {
            let slope = jacobian.row(i).fold(0.0, |most: f64, (_, entry)| most.max(entry.abs()));
            // A curved row may be flat at the start by chance, so its distance from its limit counts too.
            let secant = if is_linear(i) { 0.0 } else { rows.excess(i, values[i]).abs() / extent };
            weight_for(slope.max(secant.min(SLOPES.0)))
        });
        let joined = |of_x: &Vector, of_rows: &Vector| {
            Vector::from_fn(n + m, |j, _| {
                if j < n { of_x[j] } else { of_rows[j - n] * row_weights[j - n] }
            })
        };
        let upper = joined(&bounds.upper, &rows.upper);
        let limits = Limits { lower: joined(&bounds.lower, &rows.lower).inf(&upper), upper };
        let mut sides = Vec::new();
        for index in (0..n + m).filter(|j| limits.lower[*j] < limits.upper[*j]) {
            let ends = [(1.0, limits.lower[index]), (-1.0, limits.upper[index])];
            let damping = if ends.iter().all(|(_, end)| end.is_finite()) { 0.0 } else { DAMPING };
            let finite = ends.into_iter().filter(|(_, end)| end.is_finite());
            sides.extend(finite.map(|(sign, end)| Side { index, sign, end, damping }));
        }
        let is_curved = !(0..m).all(is_linear);
        Self {
            n,
            m,
            weight: 1.0,
            row_weights,
            limits,
            sides,
            units,
            is_curved,
            is_linear: !is_curved && m > 0 && !cx.is_tiny() && cx.objective.is_linear(),
            plans: Plans::default(),
        }
    }

    pub fn is_fixed(&self, index: usize) -> bool {
        self.limits.lower[index] == self.limits.upper[index]
    }

    /// For each entry of v, the sum of `term` over its sides.
    pub fn gathered(&self, term: impl Fn(usize, &Side) -> f64) -> Vector {
        let mut sums = vec![0.0; self.n + self.m];
        self.sides.iter().enumerate().for_each(|(k, side)| sums[side.index] += term(k, side));
        Vector::from_vec(sums)
    }

    pub fn by_side(&self, entry: impl Fn(usize, &Side) -> f64) -> Vector {
        Vector::from_vec(self.sides.iter().enumerate().map(|(k, side)| entry(k, side)).collect())
    }

    /// The part of a vector like v that belongs to x.
    pub fn head(&self, v: &Vector) -> Vector {
        Vector::from_column_slice(&v.as_slice()[..self.n])
    }
}
