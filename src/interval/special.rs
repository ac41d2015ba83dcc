//! The ranges of the gamma and Bessel functions.
//!
//! Each value is allowed four times the error that `symbolic/operation.rs` states for it, or more.

use super::Interval;
use super::arithmetic::TINY;
use super::grade::Grade::{Broken, Smooth};
use super::grade::{Graded, UNKNOWN};
use crate::formula::{Binary, Func};

/// Just below the least value of log Γ for a positive argument.
const LEAST_LOG_GAMMA: f64 = -0.121_486_290_536;

/// Holds a value whose error is `units`·ε·`scale`.
fn allowing(value: f64, units: f64, scale: f64) -> Interval {
    match value.is_finite() && scale.is_finite() {
        true => Interval::within(value, units * f64::EPSILON * scale + TINY),
        false => Interval::ENTIRE,
    }
}

/// Whether Γ has a pole in `u`.
fn has_pole(u: Interval) -> bool {
    u.low.ceil() <= u.high.min(0.0)
}

/// The range over `u` of a convex function that is at least `least`, from its values and slopes.
fn convex(
    u: Interval,
    least: f64,
    value: &dyn Fn(f64) -> Interval,
    slope: &dyn Fn(f64) -> Interval,
) -> Interval {
    let (first, falling) = (value(u.low), slope(u.low));
    let ends = first.hull(value(u.high));
    if falling.low >= 0.0 || slope(u.high).high <= 0.0 {
        return ends;
    }
    let tangent = first + falling * (u - Interval::point(u.low));
    Interval::new(tangent.low.max(least), ends.high)
}

fn polygamma_at(order: f64, u: f64) -> Interval {
    let value =
        if order == 0.0 { Func::Digamma.apply(u) } else { Binary::Polygamma.apply(order, u) };
    // The reflection formula cancels.
    let reflected = match u < 0.0 {
        true => (2.0 - u).ln() + Func::Gamma.apply(order + 1.0) * (order + 2.0).exp2(),
        false => 0.0,
    };
    allowing(value, 4.0 * (8.0 + order), value.abs() + reflected)
}

/// Between poles, one of even order rises. One of odd order is positive and convex.
pub fn polygamma(order: f64, u: Interval) -> Graded {
    let is_even = order % 2.0 == 0.0;
    let value = |u: f64| polygamma_at(order, u);
    if u.low == 0.0 && u.high > 0.0 {
        let pole = if is_even { f64::NEG_INFINITY } else { f64::INFINITY };
        return (value(u.high).hull(Interval::point(pole)), Broken);
    } else if has_pole(u) {
        return UNKNOWN;
    } else if is_even || u.low > 0.0 {
        return (value(u.low).hull(value(u.high)), Smooth);
    }
    (convex(u, 0.0, &value, &|u| polygamma_at(order + 1.0, u)), Smooth)
}

/// log |Γ| is convex between poles.
pub fn log_gamma(u: Interval) -> Graded {
    let value = |u: f64| {
        let value = Func::Lgamma.apply(u);
        let reflected = if u < 0.0 { Func::Lgamma.apply(1.0 - u).abs() } else { 0.0 };
        allowing(value, 32.0, value.abs() + 1.0 + reflected)
    };
    let least = if u.low >= 0.0 { LEAST_LOG_GAMMA } else { f64::NEG_INFINITY };
    if u.low == 0.0 && u.high > 0.0 {
        let is_falling = polygamma_at(0.0, u.high).high <= 0.0;
        let low = if is_falling { value(u.high).low } else { least };
        return (Interval::new(low, f64::INFINITY), Broken);
    } else if has_pole(u) {
        return UNKNOWN;
    }
    (convex(u, least, &value, &|u| polygamma_at(0.0, u)), Smooth)
}

pub fn gamma(u: Interval) -> Graded {
    let (logarithm, grade) = log_gamma(u);
    let [low, high] = [logarithm.low, logarithm.high].map(f64::exp);
    let size =
        Interval::new(allowing(low, 16.0, low).low.max(0.0), allowing(high, 16.0, high).high);
    match u.low < 0.0 {
        true if has_pole(u) => UNKNOWN,
        true if u.low.floor() % 2.0 != 0.0 => (-size, grade),
        _ => (size, grade),
    }
}

fn bessel_j_at(order: f64, u: f64) -> Interval {
    if u == 0.0 {
        return Interval::point(f64::from(order == 0.0));
    }
    let [value, next] = [0.0, 1.0].map(|step| Binary::BesselJ.apply(order.abs() + step, u));
    let range = allowing(value, 8.0 * (8.0 + order.abs()), value.abs() + next.abs());
    if order < 0.0 && order % 2.0 != 0.0 { -range } else { range }
}

/// Of whole order, by Taylor's theorem. J″ is a mean of ±J of the orders up to two away.
pub fn bessel_j(order: f64, u: Interval) -> Interval {
    if !u.is_bounded() {
        return Interval::UNIT;
    }
    // |Jₖ(x)| is at most 1, and at most |x/2|ᵏ/k!. While that is below 1, it falls with k.
    let half = Interval::point(0.5);
    let terms = (1..order.abs() as i32 - 1).map(|k| half * u.abs() / Interval::point(k.into()));
    let most = terms.fold(Interval::ONE, |product, term| product * term).high.min(1.0);
    let (centre, bound) = (u.middle(), Interval::new(-most, most));
    let offset = u - Interval::point(centre);
    let slope = half * (bessel_j_at(order - 1.0, centre) - bessel_j_at(order + 1.0, centre));
    (bessel_j_at(order, centre) + slope * offset + half * bound * offset.square()).tightened(bound)
}

/// Of whole order. It is even or odd as its order is, and rises from 0 on.
pub fn bessel_i(order: f64, u: Interval) -> Interval {
    let value = |u: f64| match Binary::BesselI.apply(order.abs(), u) {
        value if u == 0.0 => Interval::point(value),
        value => allowing(value, 4.0 * (32.0 + order.abs()), value.abs()),
    };
    let u = if order % 2.0 == 0.0 { u.abs() } else { u };
    value(u.low).hull(value(u.high))
}
