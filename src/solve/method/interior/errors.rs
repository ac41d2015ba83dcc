//! How far an iterate is from the first-order conditions, which steers μ. It has measures that do not depend on units.
//!
//! Each equation is held against the sizes of its own terms. What is left is turned into the
//! change of f that it could hide, and held against f.

use super::form::Form;
use super::iterate::BarrierIterate;
use crate::linalg::{EPSILON, Kkt, Vector, dot};
use crate::support::parallel;

/// Of a row's residual, relative to its terms.
pub const FEASIBLE: f64 = 1e-10;

/// Of f, relative to f.
const ACCURATE: f64 = 1e-10;
/// A sum cannot be trusted to less than this fraction of its terms.
pub const ROUNDING: f64 = 50.0 * EPSILON;
/// A variable counts as at least this fraction of its unit, so that one that tends to 0 has a size.
const LEAST_SIZE: f64 = 1e-4;
/// How much looser the tolerances are for a run that can get no further.
pub const LENIENCE: f64 = 1e3;

/// The sizes of the terms of the optimality conditions, if the variables have given sizes.
pub struct Terms {
    /// Of each entry of v. That of a slack is |J|·sizes + |s|.
    pub sizes: Vector,

    /// Of each entry of the Lagrangian's gradient.
    pub slopes: Vector,
    /// What the Lagrangian's terms of first and of second order come to over those sizes.
    pub first: f64,
    pub second: f64,
}

impl Terms {
    fn new(form: &Form, current: &BarrierIterate, kkt: &Kkt, least: f64) -> Self {
        let (n, v) = (form.n, &current.point.v);
        let extent = if current.extent > 0.0 { current.extent } else { f64::INFINITY };
        let pairs = v.as_slice().iter().zip(form.units.as_slice());
        let of_x = Vector::from_vec(
            pairs.map(|(x, unit)| x.abs().max(least * unit.min(extent))).collect(),
        );
        let mut sizes = [of_x.as_slice(), v.rows(n, form.m).abs().as_slice()].concat();
        let mut slopes =
            [(current.gradient.abs() * form.weight).as_slice(), current.y.abs().as_slice()]
                .concat();
        for (i, y) in current.y.iter().enumerate() {
            let mut size = sizes[n + i];
            for (j, entry) in current.jacobian.row(i) {
                size += entry.abs() * sizes[j];
                slopes[j] += (entry * y).abs();
            }
            sizes[n + i] = size;
        }
        // Curvature may be infinite on a bound, so it says nothing beyond the distance to one.
        let mut trusted = of_x;
        for (side, gap) in
            form.sides.iter().zip(&current.point.gaps).filter(|(side, _)| side.index < n)
        {
            trusted[side.index] = trusted[side.index].min(gap.max(v[side.index].abs()));
        }
        let bends = kkt.magnitudes(&trusted);
        let (first, second) =
            (crate::support::simd::dot(&slopes[..n], &sizes[..n]), dot(&bends, &trusted));
        crate::support::simd::add_scaled(&mut slopes[..n], 1.0, bends.as_slice());
        Self { sizes: Vector::from_vec(sizes), slopes: Vector::from_vec(slopes), first, second }
    }

    /// The largest residual of a row, relative to its terms.
    fn infeasibility(&self, current: &BarrierIterate) -> f64 {
        let sizes = &self.sizes.as_slice()[current.gradient.len()..];
        crate::support::simd::greatest(current.point.residual.as_slice(), sizes, |miss, size| {
            miss.abs() / size
        })
    }
}

pub struct KktErrors {
    /// With the variables at their own sizes, and at no less than their units.
    pub own: Terms,
    pub reach: Terms,
    /// The Lagrangian's gradient by v; 0 for an entry that is fixed.
    pub slopes: Vector,
    pub infeasibility: f64,
    pub rough_infeasibility: f64,
    /// Σ gap·z + |yᵀ(c − s)|: what f would gain or lose if the active constraints held exactly.
    pub gap: f64,
    /// |f|, scaled. A constant that dwarfs the rest of f does not count.
    size: f64,
}

impl KktErrors {
    pub fn at(form: &Form, current: &BarrierIterate, kkt: &Kkt) -> Self {
        let [own, reach] = parallel::both([LEAST_SIZE, 1.0], form.n + form.m, |least| {
            Terms::new(form, current, kkt, *least)
        });
        let mut slopes =
            current.slopes(form.weight) - form.gathered(|k, side| side.sign * current.z[k]);
        (0..slopes.len()).filter(|j| form.is_fixed(*j)).for_each(|j| slopes[j] = 0.0);
        Self {
            slopes,
            infeasibility: own.infeasibility(current),
            rough_infeasibility: reach.infeasibility(current),
            gap: dot(&current.point.gaps, &current.z)
                + dot(&current.y, &current.point.residual).abs(),
            size: (form.weight * current.point.f).abs().min(own.first + own.second),
            own,
            reach,
        }
    }

    /// The error in f that is allowed. Where f is about 0, rounding sets it.
    pub fn allowance(&self) -> f64 {
        (ACCURATE * self.size).max(ROUNDING * self.own.first + ROUNDING.powi(2) * self.own.second)
    }

    /// What f could gain from the slopes that exceed the fraction `tolerance` of their `terms`.
    fn unexplained(&self, terms: &Terms, tolerance: f64) -> f64 {
        let excess = self
            .slopes
            .zip_map(&terms.slopes, |slope, size| (slope.abs() - tolerance * size).max(0.0));
        dot(&excess, &self.reach.sizes)
    }

    /// Whether the conditions hold roughly, to the relative `tolerance`.
    pub fn is_within(&self, tolerance: f64) -> bool {
        let scale = self.size + 1e-3 * self.reach.first + 1e-6 * self.reach.second;
        self.rough_infeasibility <= tolerance
            && self.gap + self.unexplained(&self.reach, tolerance) <= tolerance * scale
    }

    /// The largest slope that is not rounding error.
    pub fn steepest(&self) -> f64 {
        let (slopes, terms) = (self.slopes.as_slice(), self.own.slopes.as_slice());
        crate::support::simd::greatest(slopes, terms, |slope, size| slope.abs() - ROUNDING * size)
    }

    /// The θ that is only rounding error.
    pub fn violation_noise(&self, form: &Form) -> f64 {
        0.1 * ROUNDING * self.row_terms(form)
    }

    /// What θ would be if no terms of the rows cancelled.
    pub fn row_terms(&self, form: &Form) -> f64 {
        crate::support::simd::norm(&self.own.sizes.as_slice()[form.n..])
    }
}
