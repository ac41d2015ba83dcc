//! Numbers and names.

use super::{Part, Printer};
use crate::formula::notation::{GREEK, Notation, escape_latex, escape_markup};
use crate::formula::parse::lexer::is_name;
use crate::support::number;

impl Printer<'_> {
    pub fn number(&mut self, value: f64) {
        if value < 0.0 {
            self.minus_sign();
        }
        let text = number::exact(value.abs());
        match text.split_once('e') {
            Some((mantissa, exponent)) => {
                let template = [
                    "@e@",
                    r"@ \times 10^{@}",
                    "<mn>@</mn><mo>×</mo><msup><mn>10</mn><mn>@</mn></msup>",
                ];
                self.fill(template, &[Part::Verbatim(mantissa), Part::Verbatim(exponent)]);
            }
            None => self.fill(["@", "@", "<mn>@</mn>"], &[Part::Verbatim(&text)]),
        }
    }

    pub fn name(&mut self, name: &str) {
        if self.notation == Notation::Text && is_name(name) {
            return self.fill(["@"; 3], &[Part::Verbatim(name)]);
        }
        let (stem, digits) =
            name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let greek =
            GREEK.iter().find(|(spelt, letter)| *spelt == name || name.chars().eq([*letter]));
        let written = match (self.notation, greek) {
            (Notation::Text, _) if name == "π" => name.to_string(),
            (Notation::Text, _) if name.contains('`') => format!("\"{name}\""),
            (Notation::Text, _) => format!("`{name}`"),
            _ if is_name(name) && !digits.is_empty() => {
                return self.fill(
                    ["", "@_{@}", "<msub>@<mn>@</mn></msub>"],
                    &[Part::Name(stem), Part::Verbatim(digits)],
                );
            }
            (Notation::Latex, Some((spelt, _))) => format!(r"\{spelt}"),
            (Notation::Latex, None) if name.len() == 1 && name != "_" && is_name(name) => {
                name.to_string()
            }
            (Notation::Latex, None) => format!(r"\textit{{{}}}", escape_latex(name)),
            (Notation::MathMl, Some((_, letter))) => format!("<mi>{letter}</mi>"),
            (Notation::MathMl, None) => format!("<mi>{}</mi>", escape_markup(name)),
        };
        self.out.push_str(&written);
    }
}
