//! Intervals hold the true values: those of exact arithmetic, of mpmath, and of compiled formulas.

use fastrand::Rng;

use super::{Enclosure, Grade, Interval};
use crate::eval::Program;
use crate::formula::{Formula, Scope, Shape};

fn formula(text: &str) -> Formula {
    Formula::parse(text, Shape::Scalar, &Scope::default()).unwrap()
}

fn enclosure(text: &str, n: usize) -> Enclosure {
    super::Model::new(&formula(text), n, false, usize::MAX).unwrap().function().unwrap()
}

/// An interval of any size that holds `x`, often at an end.
fn around(x: f64, random: &mut Rng) -> Interval {
    let size = 10f64.powf(2.0 - 12.0 * random.f64().powi(2));
    let mut reach = || if random.u8(..4) == 0 { 0.0 } else { size * random.f64() };
    Interval::new(x - reach(), x + reach())
}

#[test]
fn arithmetic_holds_the_exact_results_on_whole_numbers() {
    let mut random = Rng::with_seed(1);
    for _ in 0..20_000 {
        let [a, b] = [(); 2].map(|()| (random.i64(..) >> random.u32(4..64)) as f64);
        let [x, y] = [a, b].map(|value| around(value, &mut random));
        let (a, b) = (a as i128, b as i128);
        let holds = |range: Interval, exact: i128| {
            range.low.ceil() as i128 <= exact && exact <= range.high.floor() as i128
        };
        assert!(holds(x + y, a + b) && holds(x - y, a - b), "{x:?} {y:?}");
        assert!(holds(x * y, a * b) && holds(x.square(), a * a), "{x:?} {y:?}");
        // A fused multiply-add rounds once, so it has the sign of the exact result.
        let (a, b, quotient, root) = (a as f64, b as f64, x / y, x.abs().sqrt());
        let excess = |end: f64| end.mul_add(b, -a) * b.signum();
        assert!(b == 0.0 || excess(quotient.low) <= 0.0 && excess(quotient.high) >= 0.0);
        assert!(root.low.mul_add(root.low, -a.abs()) <= 0.0);
        assert!(root.high.mul_add(root.high, -a.abs()) >= 0.0);
    }
}

#[test]
fn underflow_and_overflow_lose_nothing() {
    let [tiny, huge] = [1e-200, 1e200].map(Interval::point);
    for small in [tiny * tiny, tiny / huge, tiny.power(3), -(tiny * -tiny)] {
        assert!(small.low == 0.0 && small.high > 0.0, "{small:?}");
    }
    for large in [huge * huge, huge / tiny, Interval::point(f64::MAX) + Interval::point(f64::MAX)] {
        assert!(large.low.is_finite() && large.high == f64::INFINITY, "{large:?}");
    }
    assert_eq!(Interval::ZERO * Interval::ENTIRE, Interval::ZERO);
    assert_eq!(Interval::ONE / Interval::UNIT, Interval::ENTIRE);
    assert_eq!((Interval::ONE / Interval::new(-2.0, 0.0)).low, f64::NEG_INFINITY);
}

#[test]
fn functions_hold_the_values_of_mpmath_and_are_tight_at_a_point() {
    let (mut random, mut count) = (Rng::with_seed(2), 0);
    for line in include_str!("../../tests/data/true-values.txt").lines().skip(2) {
        let (text, pairs) = line.split_once(' ').unwrap();
        let mut f = enclosure(text, 1);
        for (x, below) in pairs.split(' ').map(|pair| pair.split_once(':').unwrap()) {
            let [x, below] = [x, below].map(|number| number.parse::<f64>().unwrap());
            let tight = f.value(&[Interval::point(x)]).0;
            assert!(tight.width() <= 1e-11 * below.abs().max(1.0), "{text} at {x}: {tight:?}");
            let cells = (0..40).map(|_| around(x, &mut random)).chain([Interval::point(x)]);
            for cell in cells {
                let (range, grade) = f.value(&[cell]);
                let holds = range.low <= below && below.next_up() <= range.high;
                assert!(
                    holds && grade > Grade::Undefined,
                    "{text} at {x}: {cell:?} gives {range:?}"
                );
                count += 1;
            }
        }
    }
    assert!(count > 15_000);
}

/// A formula in x and y.
fn random_formula(random: &mut Rng, depth: u32) -> String {
    const CALLS: &str = "exp log sqrt sin cos tan asin atan tanh cosh abs floor sign erf gamma \
        lgamma lambertw cbrt asinh acosh atanh sec cot sigmoid -";
    const FORMS: &str = "A+B A-B A*B A/B A*B+A A^2 A^3 A^-2 A^1.5 A^B min(A,B) max(A,B) hypot(A,B) \
        atan2(A,B) if(A<B,A,B^2) besselj(1,A) besseli(2,A) A*log(A) sum(iD,1,2,A/iD)";
    let mut one_of =
        |list: &'static str| random.choice(Vec::from_iter(list.split_whitespace())).unwrap();
    if depth == 0 {
        return one_of("x y x y 0.3 2 pi").into();
    }
    let form =
        if one_of("a b c") == "a" { format!("{}A", one_of(CALLS)) } else { one_of(FORMS).into() };
    let [a, b] = [(); 2].map(|()| {
        let inner = random.u32(..depth).max(random.u32(..depth));
        format!("({})", random_formula(random, inner))
    });
    form.replace('D', &depth.to_string()).replace('A', &a).replace('B', &b)
}

#[test]
fn random_formulas_hold_their_compiled_derivatives_and_narrowing_loses_no_point() {
    let (mut random, mut smooth) = (Rng::with_seed(3), 0);
    for _ in 0..600 {
        let text = format!("{} + x*y/8", random_formula(&mut random, 3));
        let program = std::sync::Arc::new(Program::scalar(&formula(&text), 2).unwrap());
        let mut f = enclosure(&text, 2);
        for _ in 0..12 {
            let (x, mut gradient) = ([(); 2].map(|()| 6.0 * random.f64() - 3.0), [0.0; 2]);
            let value = program.add_gradient(&x, &mut gradient).unwrap();
            // The compiled numbers have rounding errors of their own.
            let near = |value: f64| Interval::within(value, 1e-7 * value.abs().max(1.0));
            let is_held = |range: &Interval, value: &f64| range.meet(near(*value)).is_some();
            let mut cell = x.map(|x| around(x, &mut random));
            if !value.is_finite() || f.value(&x.map(Interval::point)).0.width() > 1e-9 {
                assert!(!value.is_nan() || f.value(&cell).1 <= Grade::Broken, "{text} at {x:?}");
                continue;
            }
            let (range, grade) = f.value(&cell);
            assert!(is_held(&range, &value) && grade > Grade::Undefined, "{text} at {x:?}");
            assert!(f.narrow_to_value(&mut cell, near(value)).is_some(), "{text} at {x:?}");
            let slopes = f.gradient();
            if gradient.iter().all(|slope| slope.is_finite()) {
                assert!(
                    slopes.iter().zip(&gradient).all(|(a, b)| is_held(a, b)),
                    "{text} at {x:?}"
                );
            }
            let hessian = program.dense_hessian(&x).unwrap();
            if grade == Grade::Smooth && hessian.iter().all(|entry| entry.is_finite()) {
                assert!(
                    f.hessian().iter().zip(&hessian).all(|(a, b)| is_held(a, b)),
                    "{text} at {x:?}"
                );
                assert!(f.narrow_to_slopes(&mut cell, &gradient.map(near)).is_some());
                smooth += 1;
            }
            assert!(cell.iter().zip(x).all(|(range, x)| range.holds(x)), "{text} at {x:?}");
        }
    }
    assert!(smooth > 2000, "{smooth}");
}

#[test]
fn a_box_is_smooth_only_clear_of_every_kink_jump_pole_and_edge() {
    use Grade::{Broken, Continuous, Smooth, Undefined};
    for (text, low, high, grade) in [
        ("abs(x)", 0.0, 1.0, Continuous),
        ("abs(x)", 0.5, 1.0, Smooth),
        ("max(x, 1 - x)", 0.0, 1.0, Continuous),
        ("sqrt(x)", 0.0, 1.0, Continuous),
        ("sqrt(x)", -1.0, 1.0, Broken),
        ("log(x)", 0.0, 1.0, Broken),
        ("log(x)", -1.0, 0.0, Undefined),
        ("1/x", 0.0, 1.0, Broken),
        ("tan(x)", 1.5, 1.6, Broken),
        ("gamma(x)", -1.5, -0.5, Broken),
        ("floor(x)", 1.0, 1.5, Continuous),
        ("floor(x)", 0.5, 1.0, Broken),
        ("if(x < 0, log(x), x)", 1.0, 2.0, Smooth),
        ("if(x < 0, -x, x)", 0.0, 2.0, Continuous),
        ("if(x < 0, 1, x)", -1.0, 2.0, Broken),
        ("x^x", -2.0, -2.0, Continuous),
        ("x^x", -2.5, -1.5, Broken),
        ("x^x", -0.9, -0.1, Undefined),
        ("atan2(x, -1)", -1.0, 1.0, Broken),
    ] {
        assert_eq!(enclosure(text, 1).value(&[Interval::new(low, high)]).1, grade, "{text}");
    }
}
