//! The costly functions of the formula language, on a block of rows at once.

use crate::formula::{Binary, Func};
use crate::support::simd;
use crate::support::simd::{elementary, vectorised};

/// Whether [`apply`] has a vector form of `func`.
pub fn is_vectorised(func: Func) -> bool {
    use Func::{Cos, Erf, Exp, Log, Log1p, Sech, Sigmoid, Sin, Softplus, Tanh};
    matches!(func, Exp | Log | Log1p | Sin | Cos | Tanh | Sech | Sigmoid | Softplus | Erf)
}

/// Sets each of `values` to `func` of its argument.
pub fn apply(func: Func, values: &mut [f64], arguments: &[f64]) {
    attempt(func, values, arguments);
    repair(values, |row| func.apply(arguments[row]));
}

/// Sets each of `values` to its base to the power of its exponent.
pub fn raise(values: &mut [f64], bases: &[f64], exponents: &[f64]) {
    attempt_powers(values, bases, exponents);
    repair(values, |row| Binary::Pow.apply(bases[row], exponents[row]));
}

/// Replaces each NaN, which is how a vector form declines.
fn repair(values: &mut [f64], one_by_one: impl Fn(usize) -> f64) {
    if !simd::all_finite(values) {
        for (row, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            *value = one_by_one(row);
        }
    }
}

vectorised! {
    fn attempt(func: Func, values: &mut [f64], arguments: &[f64]) {
        macro_rules! each {
            ($function:ident) => {
                for (value, argument) in values.iter_mut().zip(arguments) {
                    *value = elementary::$function(*argument);
                }
            };
        }
        match func {
            Func::Exp => each!(exp),
            Func::Log => each!(log),
            Func::Log1p => each!(log1p),
            Func::Sin => each!(sin),
            Func::Cos => each!(cos),
            Func::Tanh => each!(tanh),
            Func::Sech => each!(sech),
            Func::Sigmoid => each!(sigmoid),
            Func::Softplus => each!(softplus),
            Func::Erf => each!(erf),
            _ => values.fill(f64::NAN),
        }
    }
}

vectorised! {
    fn attempt_powers(values: &mut [f64], bases: &[f64], exponents: &[f64]) {
        for ((value, base), exponent) in values.iter_mut().zip(bases).zip(exponents) {
            *value = elementary::pow(*base, *exponent);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    /// Numbers of every size and sign, many of ordinary size, and those where digits are at risk.
    fn arguments(seed: u64) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut all = vec![0.0, -0.0, 1.0, -1.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        all.extend([5e-324, f64::MIN_POSITIVE, f64::MAX, 709.78, -745.1, 708.0, 710.4]);
        for _ in 0..100_000 {
            let scaled = (2.0 * random.f64() - 1.0) * 2f64.powi(random.i32(-55..34));
            let quarters = (random.u64(..) >> random.u32(33..64)) as f64;
            all.extend([f64::from_bits(random.u64(..)), scaled, 1.0 + scaled, scaled - 1.0]);
            all.extend([1500.0, 40.0, 4.0].map(|width| width * (random.f64() - 0.5)));
            all.push(quarters * FRAC_PI_2);
        }
        random.shuffle(&mut all);
        all
    }

    fn ulps(got: f64, wanted: f64) -> u64 {
        if got.is_nan() && wanted.is_nan() { 0 } else { got.to_bits().abs_diff(wanted.to_bits()) }
    }

    #[test]
    fn each_function_keeps_its_stated_distance_from_the_c_library() {
        use Func::{Cos, Erf, Exp, Log, Log1p, Sech, Sigmoid, Sin, Softplus, Tanh};
        let arguments = arguments(1);
        let mut values = arguments.clone();
        let limits = [1, 1, 1, 1, 2, 2, 4, 4, 4, 4];
        let functions = [Exp, Log, Sin, Cos, Log1p, Erf, Tanh, Sech, Sigmoid, Softplus];
        for (func, limit) in functions.into_iter().zip(limits) {
            apply(func, &mut values, &arguments);
            for (x, got) in arguments.iter().zip(&values) {
                let wanted = func.apply(*x);
                assert!(ulps(*got, wanted) <= limit, "{func:?}({x:e}) = {got:e}, not {wanted:e}");
            }
            let ordinary: Vec<f64> = (1..1000).map(|k| f64::from(k) * 0.37).collect();
            attempt(func, &mut values, &ordinary);
            assert!(is_vectorised(func) && simd::all_finite(&values[..ordinary.len()]));
        }
    }

    #[test]
    fn powers_keep_their_stated_distance_and_are_exact_for_whole_numbers() {
        let (bases, exponents) = (arguments(2), arguments(3));
        let mut values = bases.clone();
        for bases in [bases.iter().map(|base| base.abs()).collect(), bases] {
            raise(&mut values, &bases, &exponents);
            for ((a, b), got) in bases.iter().zip(&exponents).zip(&values) {
                let wanted = Binary::Pow.apply(*a, *b);
                assert!(ulps(*got, wanted) <= 2, "{a:e}^{b:e} = {got:e}, not {wanted:e}");
            }
        }
        raise(&mut values[..4], &[3.0, 10.0, 49.0, 0.5], &[20.0, 15.0, 1.5, -30.0]);
        assert_eq!(values[..4], [3_486_784_401.0, 1e15, 343.0, 1_073_741_824.0]);
        attempt_powers(&mut values[..3], &[0.3, 1.0, 123.4], &[1.5, -7.5, 2.2]);
        assert!(simd::all_finite(&values[..3]));
    }
}
