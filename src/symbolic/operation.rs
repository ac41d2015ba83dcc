//! The functions and operators of the formula language, and their values.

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
}

/// The first name of each function is the one that is printed.
const FUNCTIONS: [(&str, Func); 25] = [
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
];

/// Every name that a formula can call.
pub fn function_names() -> Vec<&'static str> {
    let special = ["atan2", "min", "max", "mod", "if", "sum", "prod", "each"];
    FUNCTIONS.iter().map(|(name, _)| *name).chain(special).collect()
}

impl Func {
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, func)| *func)
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS.iter().find(|(_, func)| *func == self).map_or("", |(name, _)| name)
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
}

impl Binary {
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
