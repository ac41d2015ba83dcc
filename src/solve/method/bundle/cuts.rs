//! The cutting planes, and how their number is kept down.

use std::sync::Arc;

use super::problem::ProblemData;
use crate::linalg::{EPSILON, Vector, dot, norm, patternless};
use crate::problem::Context;
use crate::support::error::Result;
use crate::support::simd::all_finite;

/// Where the formula's slope is 0/0, as at the tip of a cone, it is taken this far off.
const OFF_THE_TIP: f64 = 16.0 * EPSILON;

/// A point, f there, and a subgradient: the plane f + gᵀ(y − x).
#[derive(Clone)]
pub struct Tangent {
    pub x: Arc<Vector>,
    pub f: f64,
    pub slope: Arc<Vector>,
}

impl Tangent {
    /// The tangent where the function is `f`. None unless it is finite.
    pub fn at(cx: &Context, problem: &ProblemData, x: Vector, f: f64) -> Result<Option<Self>> {
        if !f.is_finite() {
            return Ok(None);
        }
        let mut slope = problem.subgradient(cx, &x)?;
        for side in [OFF_THE_TIP, -OFF_THE_TIP] {
            if !all_finite(slope.as_slice()) {
                let way = patternless(x.len()).map(|entry| side * (1.0 + entry.abs()));
                let beside = &x + way.component_mul(&problem.sizes(&x));
                slope = problem.subgradient(cx, &problem.bounds.project(&beside))?;
            }
        }
        let is_finite = all_finite(slope.as_slice());
        Ok(is_finite.then(|| Self { x: Arc::new(x), f, slope: Arc::new(slope) }))
    }
}

#[derive(Clone)]
pub struct Cut {
    pub tangent: Tangent,
    /// How many planes were gathered before it. None for an aggregate.
    pub number: Option<usize>,
    /// For an aggregate, the mean square distance of its sources from its point, in sizes.
    spread: f64,
    /// Its λ in the last subproblem.
    pub weight: f64,
    /// The subproblems since it last had weight.
    unused: usize,
}

impl Cut {
    /// How far the plane passes below f at the `centre`. It is negative only if f is not convex.
    pub fn error(&self, centre: &Tangent) -> f64 {
        let own = &self.tangent;
        centre.f - own.f - dot(&own.slope, &(&*centre.x - &*own.x))
    }

    /// How far from `x` it was taken, in units of the `sizes`.
    pub fn distance(&self, x: &Vector, sizes: &Vector) -> f64 {
        norm(&(x - &*self.tangent.x).component_div(sizes)).hypot(self.spread.sqrt())
    }

    /// The mean of two planes by their weights. It bears both, so the last step still solves the
    /// subproblem, which is all that convergence needs (Kiwiel 1983).
    fn merged(&self, other: &Self, sizes: &Vector) -> Self {
        let weight = self.weight + other.weight;
        let fractions = [(self, self.weight / weight), (other, other.weight / weight)];
        let mean = |of: fn(&Tangent) -> &Vector| {
            of(&self.tangent) * fractions[0].1 + of(&other.tangent) * fractions[1].1
        };
        let (x, slope) = (mean(|own| &own.x), mean(|own| &own.slope));
        let (mut f, mut spread) = (0.0, 0.0);
        for (cut, fraction) in fractions {
            f += fraction * (cut.tangent.f + dot(&cut.tangent.slope, &(&x - &*cut.tangent.x)));
            spread += fraction * cut.distance(&x, sizes).powi(2);
        }
        let tangent = Tangent { x: Arc::new(x), f, slope: Arc::new(slope) };
        Self { tangent, number: None, spread, weight, unused: 0 }
    }
}

/// The planes, oldest first.
#[derive(Clone, Default)]
pub struct Bundle {
    pub cuts: Vec<Cut>,
    gathered: usize,
}

impl Bundle {
    /// Adds a plane. A full bundle first drops the one longest unused, or else merges the two
    /// lightest. The tangent at the `centre` always stays.
    pub fn add(&mut self, tangent: Tangent, centre: &Tangent, problem: &ProblemData) {
        while self.cuts.len() >= problem.most_planes {
            let mut order: Vec<usize> = (0..self.cuts.len()).collect();
            order.retain(|&i| !Arc::ptr_eq(&self.cuts[i].tangent.x, &centre.x));
            order.sort_by(|&a, &b| {
                let (a, b) = (&self.cuts[a], &self.cuts[b]);
                a.weight.total_cmp(&b.weight).then(b.unused.cmp(&a.unused))
            });
            let (lightest, next) = (order[0], order[1]);
            if self.cuts[lightest].weight > 0.0 {
                let sizes = problem.sizes(&centre.x);
                self.cuts[next] = self.cuts[next].merged(&self.cuts[lightest], &sizes);
            }
            self.cuts.remove(lightest);
        }
        let number = Some(self.gathered);
        self.cuts.push(Cut { tangent, number, spread: 0.0, weight: 0.0, unused: 0 });
        self.gathered += 1;
    }

    pub fn weigh(&mut self, weights: &[f64]) {
        for (cut, weight) in self.cuts.iter_mut().zip(weights) {
            cut.weight = *weight;
            cut.unused = if *weight > 0.0 { 0 } else { cut.unused + 1 };
        }
    }
}
