//! The three notations, and the letters that need care in them.

/// The order matches the three columns of every template of the printer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Text,
    Latex,
    MathMl,
}

pub const GREEK: [(&str, char); 24] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Delta", 'Δ'),
    ("Gamma", 'Γ'),
    ("Omega", 'Ω'),
];

/// Makes text safe inside HTML, SVG or MathML.
pub fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Makes text safe in LaTeX's text mode.
pub fn escape_latex(text: &str) -> String {
    let escaped = |c: char| match c {
        '\\' => r"\textbackslash{}".into(),
        '^' | '~' => format!(r"\{c}{{}}"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!(r"\{c}"),
        '<' | '>' | '|' => format!("${c}$"),
        '[' => "{[}".into(),
        '‖' => r"$\|$".into(),
        '∇' => r"$\nabla$".into(),
        '∂' => r"$\partial$".into(),
        '−' => "$-$".into(),
        _ => GREEK
            .iter()
            .find(|(_, letter)| *letter == c)
            .map_or(c.to_string(), |(name, _)| format!(r"$\{name}$")),
    };
    text.chars().map(escaped).collect()
}
