//! A figure printed in a source, beside the one computed here.

use super::{Block, Field, Table, record};
use crate::support::error::Result;
use crate::support::number;

/// A source that works with rounded figures is off by up to this fraction.
const ROUNDING: f64 = 0.005;

#[derive(Clone)]
pub struct Versus {
    /// What a program knows it by.
    pub label: String,
    /// What a person knows it by.
    pub name: String,
    pub printed: String,
    pub computed: f64,
    pub verdict: &'static str,
    /// The reason for a slip.
    pub why: Option<String>,
}

impl Versus {
    /// The verdict comes from the two figures: a reason counts only where they disagree.
    pub fn new(
        [label, name]: [String; 2],
        printed: String,
        computed: f64,
        why: Option<String>,
    ) -> Result<Self> {
        let gap = (number::parse(&printed)? - computed).abs();
        let (mantissa, power) = printed.split_once(['e', 'E']).unwrap_or((&printed, "0"));
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let last_digit = 10f64.powf(number::parse(power)? - decimals as f64);
        let verdict = match () {
            () if gap < last_digit * (1.0 - 1e-9) => "agrees",
            () if why.is_some() => "erratum",
            () if gap <= ROUNDING * computed.abs() => "rounding",
            () => "differs",
        };
        Ok(Self {
            label,
            name,
            printed,
            computed,
            verdict,
            why: why.filter(|_| verdict == "erratum"),
        })
    }

    pub fn fields(&self) -> Field {
        let mut fields = record! {
            "label": self.label.as_str(), "name": self.name.as_str(), "printed": self.printed.as_str(), "computed": self.computed, "verdict": self.verdict,
        };
        if let Some(why) = &self.why {
            fields.set("why", why.as_str());
        }
        fields
    }
}

/// `source` heads the column of the given figures.
pub fn blocks(figures: &[Versus], source: &str, digits: usize) -> Vec<Block> {
    let row = |figure: &Versus| {
        let printed = figure
            .printed
            .trim_start_matches(['-', '0', '.'])
            .bytes()
            .take_while(|byte| !byte.is_ascii_alphabetic())
            .filter(u8::is_ascii_digit)
            .count();
        let computed = number::rounded(figure.computed, digits.max(printed + 1));
        vec![
            figure.name.as_str().into(),
            figure.printed.as_str().into(),
            computed.into(),
            figure.verdict.into(),
        ]
    };
    let mut blocks = vec![Block::Table(Table::new(
        ["figure", source, "computed", "verdict"],
        figures.iter().map(row),
    ))];
    let slips: Vec<&Versus> = figures.iter().filter(|figure| figure.why.is_some()).collect();
    for alike in slips.chunk_by(|a, b| a.why == b.why) {
        let names = match alike {
            [only] => format!("“{}”", only.name),
            [one, other] => format!("“{}” and “{}”", one.name, other.name),
            _ => format!("{} figures", alike.len()),
        };
        blocks.push(Block::Warning(format!(
            "Slip in {names}: {}.",
            alike[0].why.as_deref().unwrap_or_default()
        )));
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::Versus;

    #[test]
    fn the_verdict_comes_from_the_figures() {
        for (printed, computed, why, verdict) in [
            ("0.326", 0.3269, None, "agrees"),
            ("0.326", 0.3269, Some("unused"), "agrees"),
            ("1.250", 1.2467, None, "rounding"),
            ("1.250", 1.3, None, "differs"),
            ("2.673", -2.673, Some("sign"), "erratum"),
            ("0.90635e-1", 0.0906359, None, "agrees"),
        ] {
            let found = Versus::new(
                [String::new(), String::new()],
                printed.into(),
                computed,
                why.map(String::from),
            );
            assert_eq!(found.unwrap().verdict, verdict, "{printed}");
        }
    }
}
