//! The principal branch of Lambert's W, which solves w·eʷ = x.

use std::f64::consts::E;

/// −1/e, rounded down. It counts as −1/e, so that `lambertw(-1/e)` is −1.
pub const BRANCH_POINT: f64 = -0.367_879_441_171_442_33;
/// −1/e less [`BRANCH_POINT`].
const BRANCH_TAIL: f64 = 1.242_875_367_278_836_3e-17;
/// The iterations below at least double the digits of a guess that has one.
const STEPS: usize = 5;

pub fn lambert_w(x: f64) -> f64 {
    if x == BRANCH_POINT {
        return -1.0;
    } else if x.abs() < f64::EPSILON / 4.0 || x == f64::INFINITY {
        return x;
    } else if x < -0.25 {
        return above_branch(E * ((x - BRANCH_POINT) - BRANCH_TAIL)) - 1.0;
    }
    let log = x.ln_1p();
    let mut w = log * (1.0 - log.ln_1p() / (2.0 + log));
    for _ in 0..STEPS {
        // Newton's method on w·eʷ − x, divided through by eʷ so that nothing overflows.
        w -= (w - x * (-w).exp()) / (1.0 + w);
    }
    w
}

/// v = 1 + w, from 1 + (v − 1)·eᵛ = `gap`, which is 1 + e·x. The series has no cancellation.
fn above_branch(gap: f64) -> f64 {
    let root = (2.0 * gap).sqrt();
    let mut v = root / (1.0 + root / 3.0);
    for _ in 0..STEPS {
        // Σ vᵏ⁺²/(k!·(k + 2)).
        let series = (0..18)
            .rev()
            .map(f64::from)
            .fold(0.0, |rest, k| 1.0 / (k + 2.0) + rest * v / (k + 1.0));
        v -= (v * v * series - gap) / (v * v.exp());
    }
    v
}
