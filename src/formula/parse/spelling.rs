//! What other languages call the functions, and what to say of a name that is no function here.

use crate::formula::operation::function_names;

/// Other names of the same function with the same arguments, in lower case.
const SYNONYMS: [(&str, &str); 17] = [
    ("abs", "fabs absolute"),
    ("acosh", "arccosh arcosh"),
    ("asinh", "arcsinh arsinh"),
    ("atan2", "arctan2"),
    ("atanh", "arctanh artanh"),
    ("besseli", "iv"),
    ("besselj", "jv jn"),
    ("cbrt", "cuberoot"),
    ("ceil", "ceiling"),
    ("csc", "cosec"),
    ("if", "where"),
    ("lambertw", "productlog"),
    ("lgamma", "gammaln loggamma"),
    ("max", "maximum"),
    ("min", "minimum"),
    ("pow", "power"),
    ("sigmoid", "expit logisticsigmoid"),
];

/// Functions that have no name here, in lower case, and what to write for each.
const EQUIVALENTS: &[(&str, &str)] = &[
    ("coth", "1/tanh(x)"),
    ("csch cosech", "1/sinh(x)"),
    ("acot arccot", "atan(1/x), or pi/2 - atan(x) for values from 0 to pi"),
    ("asec arcsec", "acos(1/x)"),
    ("acsc arccsc", "asin(1/x)"),
    ("acoth arccoth arcoth", "atanh(1/x)"),
    ("asech arcsech arsech", "acosh(1/x)"),
    ("acsch arccsch arcsch", "asinh(1/x)"),
    ("tg", "tan(x)"),
    ("ctg cotan", "cot(x)"),
    ("atn arctg", "atan(x)"),
    ("sgn signum", "sign(x)"),
    ("sinc", "sin(x)/x, or sin(pi*x)/(pi*x) for that of NumPy and MATLAB"),
    ("sind", "sin(x*pi/180)"),
    ("cosd", "cos(x*pi/180)"),
    ("tand", "tan(x*pi/180)"),
    ("asind", "asin(x)*180/pi"),
    ("acosd", "acos(x)*180/pi"),
    ("atand", "atan(x)*180/pi"),
    ("sinpi", "sin(pi*x)"),
    ("cospi", "cos(pi*x)"),
    ("radians deg2rad", "x*pi/180"),
    ("degrees rad2deg", "x*180/pi"),
    ("exp2 pow2", "2^x"),
    ("exp10", "10^x"),
    ("expm", "exp(x) for a number, or expm1(x) for exp(x) - 1"),
    ("log", "log(x) for the natural logarithm, or log10(x)"),
    ("lg", "log10(x) or log2(x)"),
    ("logit", "log(x/(1 - x))"),
    ("logistic", "sigmoid(x)"),
    ("logaddexp", "a + softplus(b - a) for log(exp(a) + exp(b))"),
    ("square", "x^2"),
    ("sqr", "x^2 for a square, or sqrt(x) for a root"),
    ("rsqrt", "1/sqrt(x)"),
    ("reciprocal", "1/x"),
    ("nthroot root surd", "x^(1/k), or cbrt(x) for a cube root of either sign"),
    ("factorial fact", "gamma(x + 1)"),
    ("binomial binom comb nchoosek combin", "gamma(a + 1)/(gamma(b + 1)*gamma(a - b + 1))"),
    ("beta", "gamma(a)*gamma(b)/gamma(a + b) for the beta function"),
    ("betaln lbeta", "lgamma(a) + lgamma(b) - lgamma(a + b)"),
    ("tgamma γ", "gamma(x) for the gamma function"),
    ("rgamma", "1/gamma(x)"),
    ("psi ψ", "digamma(x) for the digamma function"),
    ("trigamma", "polygamma(1, x)"),
    ("erfcx", "exp(x^2)*erfc(x)"),
    ("ndtr normcdf pnorm normsdist", "erfc(-x/sqrt(2))/2 for the standard normal distribution"),
    ("normpdf dnorm", "exp(-x^2/2)/sqrt(2*pi) for the standard normal density"),
    ("j0 besselj0", "besselj(0, x)"),
    ("j1 besselj1", "besselj(1, x)"),
    ("i0 besseli0", "besseli(0, x)"),
    ("i1 besseli1", "besseli(1, x)"),
    ("bessel", "besselj(k, x) or besseli(k, x)"),
    ("lambert", "lambertw(x)"),
    ("heaviside heavisidetheta unitstep", "if(x >= 0, 1, 0), or with the value that you want at 0"),
    ("relu ramp", "max(x, 0)"),
    ("clip clamp", "min(max(x, low), high)"),
    ("piecewise ifelse", "if(a < b, u, v)"),
    ("round rint", "floor(x + 0.5), which rounds halves up"),
    ("trunc fix", "sign(x)*floor(abs(x))"),
    ("int", "floor(x) to round down, or sign(x)*floor(abs(x)) to round toward 0"),
    ("rem fmod", "sign(a)*mod(abs(a), abs(b))"),
    ("sum total", "sum(i, 1, n, x[i]), with the index, its first and last value, and the term"),
    ("prod product", "prod(i, 1, n, x[i]), with the index, its first and last value, and the term"),
    ("norm norm2", "norm(v), or hypot(a, b) for two numbers"),
    ("norm1", "norm(v, 1)"),
    ("dot sumproduct inner", "dot(a, b)"),
    ("sumsq sum_squares", "sumsq(v)"),
    (
        "cumsum",
        "each(i, 1, n, sum(x[1:i])); or give the sums a variable s, with s[2:end] = s[1:end-1] + x",
    ),
    ("quad_form", "x'*S*x"),
    ("multiply", "a .* b"),
    ("length size numel", "len(v)"),
    ("mean average avg", "mean(v)"),
    ("diff", "x[2:end] - x[1:end-1] for the differences of neighbours"),
];

/// Well-known functions that no formula can express.
const LACKING: &str = "erfinv erfcinv inverseerf inverseerfc erfi ndtri norminv dawson dawsn \
    besselk bessely besselh kv kn yv yn k0 k1 y0 y1 airy airyai airybi zeta polylog gammainc \
    gammaincc betainc expi expn exp1 expint expintegrale expintegralei sinint cosint sinintegral \
    cosintegral ellipk ellipe elliptick elliptice legendre legendrep hyp1f1 hyp2f1 \
    hypergeometric1f1 hypergeometric2f1 fresnels fresnelc wrightomega si ci ei li ai bi";

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|own| own == name)
}

/// The function that `name` stands for, in whatever case it is written.
pub fn native(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let synonym = || SYNONYMS.iter().find(|(_, others)| lists(others, &name)).map(|(own, _)| *own);
    // Another language's sum has other arguments.
    let is_same = |own: &&str| *own == name && !["sum", "prod", "each"].contains(own);
    function_names().into_iter().find(is_same).or_else(synonym)
}

/// What to write for `name`, if it is known as a function elsewhere.
pub fn advice(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    let base = lower.strip_prefix("log").map(|base| base.trim_start_matches('_'));
    Some(match EQUIVALENTS.iter().find(|(names, _)| lists(names, &lower)) {
        Some((_, equivalent)) => format!("write {equivalent}"),
        None if lists(LACKING, &lower) => "it is not built in, under this name or another".into(),
        None if let Some(own) = native(name) => format!("write {own}(…)"),
        None => format!("write log(x)/log({})", base?.parse::<u32>().ok().filter(|b| *b > 1)?),
    })
}

/// Whether `typed` is `name` with a letter doubled, two swapped, or an inner one left out.
///
/// Any other near miss may well be another function: `sinc`, `erfi`, `cosd`, `expm`.
pub fn is_slip(typed: &str, name: &str) -> bool {
    let (typed, name): (Vec<char>, Vec<char>) =
        (typed.to_lowercase().chars().collect(), name.chars().collect());
    let is_slip_at = |at: usize| {
        let (mut doubled, mut swapped, mut dropped) = (name.clone(), name.clone(), name.clone());
        doubled.insert(at, name[at]);
        swapped.swap(at, at.saturating_sub(1));
        dropped.remove(at);
        let is_inner = at > 0 && at + 1 < name.len();
        typed == doubled || typed == swapped || is_inner && typed == dropped
    };
    typed.len() > 2 && (0..name.len()).any(is_slip_at)
}

/// What to write if the variable `name` was meant as the constant that it is elsewhere.
pub fn constant_hint(name: &str) -> Option<&'static str> {
    match name {
        "E" => Some("write e for Euler's number"),
        "Pi" | "PI" => Some("write pi for π"),
        _ => None,
    }
}
