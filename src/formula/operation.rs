//! The functions and operators of the formula language, and their values.
//!
//! Errors are relative, in units of ε = 2⁻⁵², and hold where the value is a normal number. They
//! are not proven: each lies well above the worst that `tests/special_functions.py` finds.

use super::notation::GREEK;
use crate::support::special;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Func {
    Exp,
    Log,
    Log10,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
    Floor,
    Ceil,
    Log1p,
    /// log(1 + eᵘ), without overflow.
    Softplus,
    /// 1/(1 + e⁻ᵘ), without overflow.
    Sigmoid,
    /// 1/cosh u, whose square is the derivative of tanh without cancellation.
    Sech,
    /// To 2ε.
    Erf,
    /// To 6ε.
    Erfc,
    /// To 16ε. It is ∞ at 0, and NaN at the other poles.
    Gamma,
    /// log |Γ(u)|, to 4ε. For u < 0 the error is 8ε·(|value| + 1 + |log Γ(1 − u)|).
    Lgamma,
    /// Γ′/Γ, to 6ε. For u < 0 the error is 6ε·(|value| + log(2 − u)). NaN at the poles.
    Digamma,
    /// The principal branch, for u ≥ −1/e, to 4ε.
    LambertW,
    /// To 2ε.
    Cbrt,
    /// To 2ε.
    Expm1,
    /// To 2ε.
    Log2,
    /// To 4ε.
    Asinh,
    /// To 4ε.
    Acosh,
    /// To 4ε.
    Atanh,
    /// To 3ε.
    Cot,
    /// To 3ε.
    Sec,
    /// To 3ε.
    Csc,
}

/// The first name of each function is the one that is printed.
const FUNCTIONS: [(&str, Func); 40] = [
    ("exp", Func::Exp),
    ("log", Func::Log),
    ("ln", Func::Log),
    ("log10", Func::Log10),
    ("sqrt", Func::Sqrt),
    ("sin", Func::Sin),
    ("cos", Func::Cos),
    ("tan", Func::Tan),
    ("asin", Func::Asin),
    ("acos", Func::Acos),
    ("atan", Func::Atan),
    ("arcsin", Func::Asin),
    ("arccos", Func::Acos),
    ("arctan", Func::Atan),
    ("sinh", Func::Sinh),
    ("cosh", Func::Cosh),
    ("tanh", Func::Tanh),
    ("abs", Func::Abs),
    ("sign", Func::Sign),
    ("floor", Func::Floor),
    ("ceil", Func::Ceil),
    ("log1p", Func::Log1p),
    ("softplus", Func::Softplus),
    ("sigmoid", Func::Sigmoid),
    ("sech", Func::Sech),
    ("erf", Func::Erf),
    ("erfc", Func::Erfc),
    ("gamma", Func::Gamma),
    ("lgamma", Func::Lgamma),
    ("digamma", Func::Digamma),
    ("lambertw", Func::LambertW),
    ("cbrt", Func::Cbrt),
    ("expm1", Func::Expm1),
    ("log2", Func::Log2),
    ("asinh", Func::Asinh),
    ("acosh", Func::Acosh),
    ("atanh", Func::Atanh),
    ("cot", Func::Cot),
    ("sec", Func::Sec),
    ("csc", Func::Csc),
];

/// The functions that the parser builds from other operations.
const FORMS: [&str; 5] = ["mod", "if", "sum", "prod", "each"];

/// The operations that are written as functions of two arguments.
const PAIRS: [(&str, Binary); 8] = [
    ("atan2", Binary::Atan2),
    ("min", Binary::Min),
    ("max", Binary::Max),
    ("pow", Binary::Pow),
    ("hypot", Binary::Hypot),
    ("besselj", Binary::BesselJ),
    ("besseli", Binary::BesselI),
    ("polygamma", Binary::Polygamma),
];

/// Every name that a formula can call.
pub fn function_names() -> Vec<&'static str> {
    [&FUNCTIONS.map(|(name, _)| name)[..], &PAIRS.map(|(name, _)| name), &FORMS].concat()
}

pub fn is_function(name: &str) -> bool {
    Func::named(name).is_some() || Binary::named(name).is_some() || FORMS.contains(&name)
}

/// Whether `name` is a function's and no Greek letter's, so that it seldom means a variable.
pub fn suggests_call(name: &str) -> bool {
    is_function(name) && GREEK.iter().all(|(spelt, _)| *spelt != name)
}

impl Func {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.into_iter().find(|(known, _)| *known == name).map(|(_, func)| func)
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS.into_iter().find(|(_, func)| *func == self).map_or("", |(name, _)| name)
    }

    #[inline]
    pub fn apply(self, u: f64) -> f64 {
        match self {
            Self::Exp => u.exp(),
            Self::Log => u.ln(),
            Self::Log10 => u.log10(),
            Self::Sqrt => u.sqrt(),
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Tan => u.tan(),
            Self::Asin => u.asin(),
            Self::Acos => u.acos(),
            Self::Atan => u.atan(),
            Self::Sinh => u.sinh(),
            Self::Cosh => u.cosh(),
            Self::Tanh => u.tanh(),
            Self::Abs => u.abs(),
            Self::Sign if u == 0.0 => 0.0,
            Self::Sign => u.signum(),
            Self::Floor => u.floor(),
            Self::Ceil => u.ceil(),
            Self::Log1p => u.ln_1p(),
            Self::Softplus => u.max(0.0) + (-u.abs()).exp().ln_1p(),
            Self::Sigmoid => {
                let small = (-u.abs()).exp();
                (if u >= 0.0 { 1.0 } else { small }) / (1.0 + small)
            }
            Self::Sech => 1.0 / u.cosh(),
            Self::Erf => libm::erf(u),
            Self::Erfc => libm::erfc(u),
            Self::Gamma => libm::tgamma(u + 0.0),
            Self::Lgamma => libm::lgamma(u),
            Self::Digamma => special::digamma(u),
            Self::LambertW => special::lambert_w(u),
            Self::Cbrt => libm::cbrt(u),
            Self::Expm1 => u.exp_m1(),
            Self::Log2 => u.log2(),
            Self::Asinh => libm::asinh(u),
            // libm gives a number for some u below −1.
            Self::Acosh if u < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(u),
            Self::Atanh => libm::atanh(u),
            Self::Cot => 1.0 / u.tan(),
            Self::Sec => 1.0 / u.cos(),
            Self::Csc => 1.0 / u.sin(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    /// √(a² + b²) without overflow, to 2ε.
    Hypot,
    /// J of order a, which no variable moves, at b. The error is (16 + 2|a|)·ε·(|J(a)| + |J(a + 1)|)
    /// for a whole a ≥ 0. A fractional a needs b ≥ 0, and has 64 in place of 16.
    BesselJ,
    /// I of order a at b, likewise, to (32 + |a|)·ε for a whole a. For a fractional one the error is
    /// (64 + |a| + b/2)·ε·(|I(a)| + |I(a + 1)|).
    BesselI,
    /// The derivative of digamma of whole order a at b, to (8 + a)·ε. For b < 0 and an even a, the
    /// error is (8 + a)·ε·(|value| + a!·2ᵃ⁺²).
    Polygamma,
}

impl Binary {
    pub fn named(name: &str) -> Option<Self> {
        PAIRS.into_iter().find(|(known, _)| *known == name).map(|(_, op)| op)
    }

    /// Its name as a function, if it has one.
    pub fn name(self) -> &'static str {
        PAIRS.into_iter().find(|(_, op)| *op == self).map_or("", |(name, _)| name)
    }

    /// The comparison that holds with the operands exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::Greater => Self::Less,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::GreaterOrEqual => Self::LessOrEqual,
            other => other,
        }
    }

    /// Whether the first operand is an order, by which there is no derivative.
    pub fn has_order(self) -> bool {
        matches!(self, Self::BesselJ | Self::BesselI | Self::Polygamma)
    }

    /// The rule that `first` breaks as an order, if any.
    pub fn fault_of_order(self, first: f64) -> Option<&'static str> {
        match self {
            Self::BesselJ | Self::BesselI if !special::is_bessel_order(first) => {
                Some(special::BESSEL_ORDERS)
            }
            Self::Polygamma if !special::is_polygamma_order(first) => {
                Some(special::POLYGAMMA_ORDERS)
            }
            _ => None,
        }
    }

    /// A comparison gives 1 or 0. NaN passes through every operation, so that it is never hidden.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let unless_nan = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| unless_nan(if holds { 1.0 } else { 0.0 });
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => unless_nan(a.powf(b)),
            Self::Atan2 => a.atan2(b),
            Self::Min => unless_nan(a.min(b)),
            Self::Max => unless_nan(a.max(b)),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Greater => truth(a > b),
            Self::GreaterOrEqual => truth(a >= b),
            Self::Equal => truth(a == b),
            Self::NotEqual => truth(a != b),
            Self::Hypot => unless_nan(a.hypot(b)),
            Self::BesselJ => special::bessel_j(a, b),
            Self::BesselI => special::bessel_i(a, b),
            Self::Polygamma => special::polygamma(a, b),
        }
    }
}

/// The value of `if(condition, then, otherwise)`; an undefined condition gives NaN.
#[inline(always)]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    if condition == 0.0 {
        otherwise
    } else if condition.is_nan() {
        f64::NAN
    } else {
        then
    }
}
