//! Formula text to tokens with spans, including what people paste from documents.

use crate::support::limits;
use std::ops::Range;

use crate::support::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Number(f64),
    Name(String),
    /// A superscript, such as `²` or `⁻¹`.
    Superscript(f64),
    /// An operator or a bracket, in its plain spelling.
    Symbol(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Own,
    /// Another language's spelling. Such a name is the built-in one, whatever the user defines.
    Foreign,
    /// Likewise, of a function that takes its two arguments in the other order there.
    Reversed,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub origin: Origin,
    pub span: Range<usize>,
}

impl Token {
    pub fn is(&self, symbol: &str) -> bool {
        matches!(self.kind, Kind::Symbol(own) if own == symbol)
    }

    pub fn name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    /// Whether it stands between two operands.
    pub fn is_operator(&self) -> bool {
        matches!(self.kind, Kind::Symbol(_)) && !self.opens() && !self.closes() && !self.is("'")
    }

    pub fn opens(&self) -> bool {
        self.is("(") || self.is("[")
    }

    pub fn closes(&self) -> bool {
        self.is(")") || self.is("]")
    }
}

/// A text and its tokens.
pub struct Text<'a> {
    pub source: &'a str,
    pub tokens: Vec<Token>,
    /// The variables that a heading such as `@(x, y)` lists.
    pub parameters: Option<Vec<String>>,
}

impl<'a> Text<'a> {
    pub fn new(source: &'a str) -> Result<Self> {
        let (parameters, start) = heading(source).unzip();
        Ok(Self { source, tokens: tokens_from(source, start.unwrap_or(0))?, parameters })
    }
}

/// The variables and the end of MATLAB's `@(x, y)` or Python's `lambda x, y:`, after any `f =`.
fn heading(source: &str) -> Option<(Vec<String>, usize)> {
    let named = source.split_once('=').filter(|(name, _)| is_name(name.trim()));
    let text = named.map_or(source, |(_, rest)| rest).trim_start();
    let (list, body) = match text.strip_prefix("@(") {
        Some(rest) => rest.split_once(')')?,
        None => text.strip_prefix("lambda ")?.split_once(':')?,
    };
    let names: Vec<String> = list.split(',').map(|name| name.trim().into()).collect();
    names.iter().all(|name| is_name(name)).then_some((names, source.len() - body.len()))
}

/// The bytes from the first of `tokens` to the last.
pub fn span(tokens: &[Token]) -> Range<usize> {
    tokens.first().zip(tokens.last()).map_or(0..0, |(first, last)| first.span.start..last.span.end)
}

/// The part of `source` that `tokens` come from.
pub fn written<'a>(source: &'a str, tokens: &[Token]) -> &'a str {
    &source[span(tokens)]
}

/// Each symbol and its spellings; longer spellings come first.
const SYMBOLS: [(&str, &[&str]); 23] = [
    ("(", &["("]),
    ("'", &["'", ".'", "′", "’", "ᵀ"]),
    (":", &[":"]),
    ("@", &["@"]),
    (")", &[")"]),
    ("+", &["+"]),
    ("-", &["-", "−", "–"]),
    ("^", &["^", "**"]),
    ("*", &["*", "·", "×", "⋅", "∗"]),
    ("/", &["/", "÷", "∕"]),
    ("[", &["["]),
    ("]", &["]"]),
    (",", &[","]),
    (";", &[";"]),
    ("<=", &["<=", "≤"]),
    (">=", &[">=", "≥"]),
    ("==", &["=="]),
    ("!=", &["!=", "≠", "~=", "<>"]),
    ("<", &["<"]),
    (">", &[">"]),
    ("=", &["="]),
    ("&&", &["&&"]),
    ("||", &["||"]),
];
/// The modules whose functions and constants go by their last name: `np.exp`, `scipy.special.erf`.
const LIBRARIES: [&str; 15] = [
    "np", "numpy", "math", "Math", "scipy", "special", "sp", "sc", "sympy", "sym", "mpmath", "mp",
    "jax", "jnp", "torch",
];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉";

fn plain_digit(c: char, raised_or_lowered: &str) -> Option<char> {
    raised_or_lowered
        .chars()
        .zip("0123456789-".chars())
        .find(|(fancy, _)| *fancy == c)
        .map(|(_, plain)| plain)
}

fn starts_name(c: char) -> bool {
    (c.is_alphabetic() || c == '_') && c != 'π' && c != 'ᵀ'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c)
}

/// Whether `text` can be written in a formula without quotes.
pub fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

pub fn is_library(name: &str) -> bool {
    LIBRARIES.contains(&name)
}

/// The distinct names in `source` that are not called, in order of appearance.
pub fn names_in(source: &str) -> Result<Vec<String>> {
    let tokens = Text::new(source)?.tokens;
    let mut seen = rustc_hash::FxHashSet::default();
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if let Kind::Name(name) = &token.kind
            && token.origin == Origin::Own
            && !tokens.get(at + 1).is_some_and(|next| next.is("("))
            && seen.insert(name)
        {
            names.push(name.clone());
        }
    }
    Ok(names)
}

pub fn tokenize(source: &str) -> Result<Vec<Token>> {
    tokens_from(source, 0)
}

fn tokens_from(source: &str, mut at: usize) -> Result<Vec<Token>> {
    limits::check(source.len() as f64, limits::FORMULA_BYTES, "bytes in a formula")?;
    let mut tokens = Vec::with_capacity(32);
    while let Some(first) = source[at..].chars().next() {
        let rest = &source[at..];
        if tokens.len() > limits::FORMULA_TOKENS {
            let most = limits::FORMULA_TOKENS;
            return Err(Error::new(format!("too many symbols in a formula: the limit is {most}"))
                .hint("write it with sum and each, or with matrices"));
        } else if first.is_whitespace() || matches!(first, '\u{feff}' | '\u{200b}') {
            at += first.len_utf8();
        } else if first == '#' {
            at += rest.find('\n').unwrap_or(rest.len());
        } else if rest.starts_with("...\n") || rest.starts_with("...\r") {
            at += 3;
        } else if let Some((kind, length)) = foreign_token(rest) {
            tokens.push(Token { kind, origin: Origin::Foreign, span: at..at + length });
            at += length;
        } else {
            let (kind, length) =
                token(rest, first).map_err(|(error, length)| error.at(source, at..at + length))?;
            tokens.push(Token { kind, origin: Origin::Own, span: at..at + length });
            at += length;
        }
    }
    Ok(tokens)
}

/// MATLAB's `.^`, `.*` and `./`, NumPy's `.T`, or a name from a library.
fn foreign_token(text: &str) -> Option<(Kind, usize)> {
    if let Some(rest) = text.strip_prefix('.') {
        if rest.strip_prefix('T').is_some_and(|after| !after.starts_with(continues_name)) {
            return Some((Kind::Symbol("'"), 2));
        }

        let symbol = ["^", "*", "/"].into_iter().find(|symbol| rest.starts_with(symbol))?;
        return Some((Kind::Symbol(symbol), 2));
    }
    let after = |at: usize| text.len() - text[at..].trim_start_matches(continues_name).len();
    let goes_on =
        |at: usize| text[at..].strip_prefix('.').is_some_and(|rest| rest.starts_with(starts_name));
    let mut end = text
        .starts_with(starts_name)
        .then(|| after(0))
        .filter(|end| goes_on(*end) && is_library(&text[..*end]))?;
    while goes_on(end) {
        end = after(end + 1);
    }
    // Any other module's `gamma` may be another function, and keeps its whole name.
    let (modules, last) = text[..end].rsplit_once('.')?;
    let name = if modules.split('.').all(is_library) { last } else { &text[..end] };
    Some((Kind::Name(name.into()), end))
}

/// What is at the start of some text, and its length.
type Scanned = std::result::Result<(Kind, usize), (Error, usize)>;

fn token(text: &str, first: char) -> Scanned {
    // Most tokens are one of these, which begin no longer one.
    if let Some(at) = "()+-/^,;[]".find(first) {
        return Ok((Kind::Symbol(&"()+-/^,;[]"[at..=at]), 1));
    }
    let run =
        |admits: &dyn Fn(char) -> bool| &text[..text.find(|c| !admits(c)).unwrap_or(text.len())];
    if text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit()) {
        let digits = run(&|c| c.is_ascii_digit() || c == '.');
        let after = &text[digits.len()..];
        if digits.contains("..") {
            return Err((
                Error::new("`..` has no meaning in a formula")
                    .hint("write x[1:3], which counts from 1 and includes its end"),
                digits.len(),
            ));
        }
        // The point of `2.*x` belongs to the operator.
        let is_dotted =
            digits.ends_with('.') && after.starts_with(['*', '/', '^']) && !after.starts_with("**");
        return number(text, digits.len() - usize::from(is_dotted));
    }
    if starts_name(first) {
        // A table's column is one name: `d.hours`.
        let parts =
            run(&|c| continues_name(c) || c == '.').split('.').take_while(|part| is_name(part));
        let name = &text[..parts.map(|part| part.len() + 1).sum::<usize>() - 1];
        return Ok((
            Kind::Name(if name.is_ascii() {
                name.into()
            } else {
                name.chars().map(|c| plain_digit(c, SUBSCRIPTS).unwrap_or(c)).collect()
            }),
            name.len(),
        ));
    }
    for (symbol, spellings) in SYMBOLS {
        if let Some(spelling) = spellings.iter().find(|spelling| text.starts_with(**spelling)) {
            return Ok((Kind::Symbol(symbol), spelling.len()));
        }
    }
    let raised = run(&|c| SUPERSCRIPTS.contains(c));
    let digits: String = raised.chars().filter_map(|c| plain_digit(c, SUPERSCRIPTS)).collect();
    match (first, digits.parse::<i32>()) {
        (_, Ok(power)) => Ok((Kind::Superscript(power.into()), raised.len())),
        ('π', _) => Ok((Kind::Name("π".into()), first.len_utf8())),
        ('√', _) => Ok((Kind::Name("sqrt".into()), first.len_utf8())),
        ('`' | '"', _) => match text[1..].split_once(first) {
            Some((name, _)) if !name.trim().is_empty() => {
                Ok((Kind::Name(name.trim().into()), name.len() + 2))
            }
            _ => Err((
                Error::new("this quote has no name or no end").hint("write a column as `Time (s)`"),
                1,
            )),
        },
        _ => Err((stray(first), first.len_utf8())),
    }
}

fn number(text: &str, mantissa: usize) -> Scanned {
    // An `e` belongs to the number only when digits follow: `2e3`, but `2e` and `2exp(x)`.
    let exponent = text[mantissa..]
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['+', '-', '−']).unwrap_or(rest));
    let length = match exponent {
        Some(digits) if digits.starts_with(|c: char| c.is_ascii_digit()) => {
            text.len() - digits.trim_start_matches(|c: char| c.is_ascii_digit()).len()
        }
        _ => mantissa,
    };
    let digits = &text[..length];
    if text[length..].starts_with("*^") {
        return Err((
            Error::new("`*^` is Mathematica's exponent").hint("write 1.5e-3 for 1.5*^-3"),
            length + 2,
        ));
    }
    match digits
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .map_or_else(|| crate::support::number::parse(digits), Ok)
    {
        Ok(value) => Ok((Kind::Number(value), length)),
        Err(error) => Err((error.hint("write numbers as 12, 0.5 or 1.5e-3, below 1e308"), length)),
    }
}

fn stray(character: char) -> Error {
    let hint = match character {
        '|' => "write abs(x) for |x|",
        '{' | '}' => "group with round brackets, and write a sum as sum(i, 1, n, x[i]^2)",
        '%' => "write mod(a, b) for a remainder, 0.05 for 5%, and # before a comment",
        '.' => "write a name without its module, and a number as 0.5",
        '$' => "write a cell as a plain name, such as A1",
        '!' => "write gamma(x + 1) for a factorial",
        '\\' => "this looks like LaTeX: write a/b, sqrt(x) and a*b",
        '&' => "join conditions with &&",
        _ => "formulas use + - * / ^, brackets, numbers, names and functions",
    };
    Error::new(format!("`{}` has no meaning in a formula", character.escape_debug())).hint(hint)
}
