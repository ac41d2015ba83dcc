//! The range of each function of one argument over an interval.

use super::arithmetic::TINY;
use super::grade::Grade::{Broken, Continuous, Smooth};
use super::grade::{Grade, Graded, UNDEFINED};
use super::{Interval, special};
use crate::formula::Func;

/// The relative error that a library function is allowed. They are stated to be within 1 to 6 ε.
pub const ALLOWANCE: f64 = 16.0 * f64::EPSILON;

/// −1/e, where Lambert's W begins.
const BRANCH_POINT: Interval = Interval::new(-0.367_879_441_171_442_4, -0.367_879_441_171_442_2);

/// Holds the true value of a library function that gave `value`.
pub fn computed(value: f64) -> Interval {
    if value.is_nan() {
        return Interval::ENTIRE;
    }
    let error = ALLOWANCE * value.abs().min(f64::MAX) + TINY;
    match value {
        f64::INFINITY => Interval::new(0.5 * f64::MAX, value),
        f64::NEG_INFINITY => Interval::new(value, -0.5 * f64::MAX),
        _ => Interval::within(value, error),
    }
}

fn at(func: Func, u: f64) -> Interval {
    match func.apply(u) {
        // At these two arguments nothing underflows.
        0.0 if u == 0.0 || u == 1.0 => Interval::ZERO,
        value => computed(value),
    }
}

/// The range of a function that only rises or only falls over `u`.
fn monotone(func: Func, u: Interval) -> Interval {
    let first = at(func, u.low);
    if u.is_point() { first } else { first.hull(at(func, u.high)) }
}

/// A monotone function that is smooth inside `domain`, and has the grade `ends` at its ends.
fn on_domain(func: Func, u: Interval, domain: Interval, ends: Grade) -> Graded {
    let Some(part) = u.meet(domain) else { return UNDEFINED };
    let is_end = |end: f64| end.is_finite() && part.holds(end);
    let grade = ends.only_if(is_end(domain.low) || is_end(domain.high));
    if grade == Broken && part.is_point() {
        return UNDEFINED;
    }
    let range = if func == Func::Sqrt { part.sqrt() } else { monotone(func, part) };
    (range, if part == u { grade } else { Broken })
}

/// sin or cos. Their peaks are where u/π − `shift` is even, and their troughs where it is odd.
fn wave(func: Func, u: Interval, shift: f64) -> Interval {
    if u.is_point() {
        return at(func, u.low).tightened(Interval::UNIT);
    }
    let turns = u / Interval::PI - Interval::point(shift);
    let (first, last) = (turns.low.ceil(), turns.high.floor());
    if first < last {
        return Interval::UNIT;
    }
    let ends = monotone(func, u).tightened(Interval::UNIT);
    match first == last {
        true => ends.hull(Interval::point(if (0.5 * first).fract() == 0.0 { 1.0 } else { -1.0 })),
        false => ends,
    }
}

fn sine(u: Interval) -> Interval {
    wave(Func::Sin, u, 0.5)
}

fn cosine(u: Interval) -> Interval {
    wave(Func::Cos, u, 0.0)
}

/// tan or cot, which are monotone between the zeros of their `divisor`.
fn between_poles(func: Func, u: Interval, divisor: Interval) -> Graded {
    if divisor.holds(0.0) { (Interval::ENTIRE, Broken) } else { (monotone(func, u), Smooth) }
}

pub fn quotient(a: Interval, b: Interval) -> Graded {
    if b == Interval::ZERO { UNDEFINED } else { (a / b, Broken.only_if(b.holds(0.0))) }
}

/// A function that rises in steps, and takes one in `u` or at its end if `is_at_step`.
fn staircase(func: Func, u: Interval, is_at_step: bool) -> Graded {
    let range = Interval::new(func.apply(u.low), func.apply(u.high));
    (range, if range.is_point() { Continuous.only_if(is_at_step) } else { Broken })
}

pub fn call(func: Func, u: Interval) -> Graded {
    let from = |low: f64| Interval::new(low, f64::INFINITY);
    let within =
        |low: f64, high: f64, range: Interval| (range.tightened(Interval::new(low, high)), Smooth);
    match func {
        Func::Exp | Func::Softplus => within(0.0, f64::INFINITY, monotone(func, u)),
        Func::Sinh | Func::Asinh | Func::Atan | Func::Expm1 => (monotone(func, u), Smooth),
        Func::Tanh | Func::Erf => within(-1.0, 1.0, monotone(func, u)),
        Func::Sigmoid => within(0.0, 1.0, monotone(func, u)),
        Func::Erfc => within(0.0, 2.0, monotone(func, u)),
        Func::Cosh => within(1.0, f64::INFINITY, monotone(func, u.abs())),
        Func::Sech => within(0.0, 1.0, monotone(func, u.abs())),
        Func::Cbrt => (monotone(func, u), Continuous.only_if(u.holds(0.0))),
        Func::Log | Func::Log10 | Func::Log2 => on_domain(func, u, from(0.0), Broken),
        Func::Log1p => on_domain(func, u, from(-1.0), Broken),
        Func::Sqrt => on_domain(func, u, from(0.0), Continuous),
        Func::Acosh => on_domain(func, u, from(1.0), Continuous),
        Func::Asin | Func::Acos => on_domain(func, u, Interval::UNIT, Continuous),
        Func::Atanh => on_domain(func, u, Interval::UNIT, Broken),
        Func::LambertW if u.high < BRANCH_POINT.low => UNDEFINED,
        Func::LambertW if u.low < BRANCH_POINT.high => {
            (Interval::new(-1.0, at(func, u.high.max(BRANCH_POINT.high)).high), Broken)
        }
        Func::LambertW => (monotone(func, u), Smooth),
        Func::Sin => (sine(u), Smooth),
        Func::Cos => (cosine(u), Smooth),
        Func::Tan => between_poles(func, u, cosine(u)),
        Func::Cot => between_poles(func, u, sine(u)),
        Func::Sec => quotient(Interval::ONE, cosine(u)),
        Func::Csc => quotient(Interval::ONE, sine(u)),
        Func::Abs => (u.abs(), Continuous.only_if(u.holds(0.0))),
        Func::Sign => staircase(func, u, u.holds(0.0)),
        Func::Floor | Func::Ceil => staircase(func, u, u.holds_whole_number()),
        Func::Gamma => special::gamma(u),
        Func::Lgamma => special::log_gamma(u),
        Func::Digamma => special::polygamma(0.0, u),
    }
}
