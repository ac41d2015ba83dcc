//! The range of each operation on two arguments, and of `if`.

use super::elementary::{call, computed, quotient};
use super::grade::Grade::{Broken, Continuous, Smooth, Undefined};
use super::grade::{Graded, UNDEFINED, UNKNOWN};
use super::{Interval, special};
use crate::formula::{Binary, Func};

/// Its value, if it is one whole number of modest size.
pub fn as_whole(value: Interval) -> Option<i32> {
    let whole = value.low as i32;
    (value == Interval::point(whole.into()) && whole.unsigned_abs() <= 1 << 20).then_some(whole)
}

/// The range of a function that is monotone in each argument.
fn corners(a: Interval, b: Interval, value: fn(f64, f64) -> f64) -> Interval {
    let side = |b: f64| computed(value(a.low, b)).hull(computed(value(a.high, b)));
    if b.is_point() { side(b.low) } else { side(b.low).hull(side(b.high)) }
}

/// Of a base that is not negative.
pub fn real_power(base: Interval, exponent: Interval) -> Interval {
    if base == Interval::ZERO && exponent.low > 0.0 {
        return base;
    }
    corners(base, exponent, |a, b| a.abs().powf(b)).tightened(Interval::NONNEGATIVE)
}

fn power(base: Interval, exponent: Interval) -> Graded {
    match as_whole(exponent) {
        Some(whole @ 0..) => return (base.power(whole.unsigned_abs()), Smooth),
        Some(whole) => return quotient(Interval::ONE, base.power(whole.unsigned_abs())),
        None => {}
    }
    // A negative base has a power wherever the exponent is whole.
    if base.low < 0.0 && exponent.holds_whole_number() {
        let most = real_power(base.abs(), exponent).high;
        return (Interval::new(-most, most), Broken);
    }
    let Some(part) = base.meet(Interval::NONNEGATIVE) else { return UNDEFINED };
    let at_zero = if base.low == 0.0 && exponent.low > 0.0 { Continuous } else { Broken };
    (real_power(part, exponent), at_zero.only_if(base.low <= 0.0))
}

/// The truth of a < b, or of a ≤ b.
fn precedes(a: Interval, b: Interval, or_equals: bool) -> Graded {
    let (always, never) = match or_equals {
        true => (a.high <= b.low, a.low > b.high),
        false => (a.high < b.low, a.low >= b.high),
    };
    truth(always, never, a.meet(b).is_some())
}

fn truth(always: bool, never: bool, may_tie: bool) -> Graded {
    match always || never {
        true => (Interval::point(always.into()), Continuous.only_if(may_tie)),
        false => (Interval::new(0.0, 1.0), Broken),
    }
}

#[inline]
pub fn binary(op: Binary, a: Interval, b: Interval) -> Graded {
    match op {
        Binary::Add => (a + b, Smooth),
        Binary::Sub => (a - b, Smooth),
        Binary::Mul => (a * b, Smooth),
        Binary::Div => quotient(a, b),
        _ => less_common(op, a, b),
    }
}

fn less_common(op: Binary, a: Interval, b: Interval) -> Graded {
    let may_tie = a.meet(b).is_some();
    let are_equal = a.is_point() && a == b;
    let order = as_whole(a).map(f64::from);
    match op {
        Binary::Add | Binary::Sub | Binary::Mul | Binary::Div => binary(op, a, b),
        Binary::Pow => power(a, b),
        Binary::Atan2 if a.holds(0.0) && b.low <= 0.0 => (Interval::PI * Interval::UNIT, Broken),
        Binary::Atan2 => (corners(a, b, f64::atan2), Smooth),
        Binary::Min | Binary::Max => {
            let range = Interval::new(op.apply(a.low, b.low), op.apply(a.high, b.high));
            (range, Continuous.only_if(may_tie))
        }
        Binary::Hypot => {
            let range = corners(a.abs(), b.abs(), f64::hypot).tightened(Interval::NONNEGATIVE);
            (range, Continuous.only_if(a.holds(0.0) && b.holds(0.0)))
        }
        Binary::Less => precedes(a, b, false),
        Binary::LessOrEqual => precedes(a, b, true),
        Binary::Greater => precedes(b, a, false),
        Binary::GreaterOrEqual => precedes(b, a, true),
        Binary::Equal => truth(are_equal, !may_tie, may_tie),
        Binary::NotEqual => truth(!may_tie, are_equal, may_tie),
        Binary::BesselJ => order.map_or(UNKNOWN, |order| (special::bessel_j(order, b), Smooth)),
        Binary::BesselI => order.map_or(UNKNOWN, |order| (special::bessel_i(order, b), Smooth)),
        Binary::Polygamma => order.map_or(UNKNOWN, |order| special::polygamma(order, b)),
    }
}

/// u·log u. Its factors alone would make it unbounded near 0.
pub fn entropy(u: Interval) -> Graded {
    let grade = call(Func::Log, u).1;
    let Some(u) = u.meet(Interval::NONNEGATIVE).filter(|_| grade != Undefined) else {
        return UNDEFINED;
    };
    let at = |u: f64| if u == 0.0 { Interval::ZERO } else { computed(u * u.ln()) };
    let (ends, lowest) = (at(u.low).hull(at(u.high)), Interval::ONE / Interval::E);
    (if u.meet(lowest).is_some() { ends.hull(-lowest) } else { ends }, grade)
}

/// The branch that is not taken counts for nothing, even where it has no value.
pub fn choice((truth, grade): Graded, then: Graded, otherwise: Graded) -> Graded {
    let (range, own) = match (truth == Interval::ZERO, !truth.holds(0.0), then.1, otherwise.1) {
        (true, ..) => otherwise,
        (_, true, ..) => then,
        (.., Undefined, Undefined) => UNDEFINED,
        (.., Undefined, _) => (otherwise.0, Broken),
        (.., Undefined) => (then.0, Broken),
        _ => (then.0.hull(otherwise.0), Broken),
    };
    (range, own.min(grade))
}
