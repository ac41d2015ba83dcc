//! Where Excel reads the same text differently, as MATLAB does a chain of powers.

use super::tokens::refusal;
use crate::formula::parse::brackets::partners;
use crate::formula::parse::lexer::{Kind, Origin, Text, Token, written};
use crate::support::error::Result;

/// A function of Excel's. Unless that `is_certain`, it may be Fortran's or this language's.
pub fn spreadsheet_call(
    text: &mut Text,
    at: usize,
    own: &str,
    count: usize,
    is_certain: bool,
) -> Result<()> {
    let name = written(text.source, &text.tokens[at..=at]);
    let doubt = |hint: String| {
        Err(refusal(text, at, format!("`{name}` means one thing in Excel, and another here"), hint))
    };
    let (own, origin) = match (own, count) {
        ("log", 1) if is_certain => ("log10", Origin::Foreign),
        ("atan2" | "besselj" | "besseli", _) if is_certain => (own, Origin::Reversed),
        ("log", 1) => {
            return doubt("write log10(x) for Excel's, or ln(x) for the natural one".into());
        }
        ("atan2", _) => {
            return doubt("write atan2(y, x) for Excel's ATAN2(x, y), with no `=` in front".into());
        }
        ("besselj" | "besseli", _) => {
            return doubt(format!(
                "write {own}(k, x) for Excel's {name}(x, k), with no `=` in front"
            ));
        }
        _ => (own, Origin::Foreign),
    };
    text.set(at, Kind::Name(own.into()), origin);
    Ok(())
}

/// Refuses `a^b^c`, which MATLAB and Excel group from the left, and Excel's `-x^2`, which is (−x)².
pub fn check_powers(text: &Text, is_excel: bool) -> Result<()> {
    let (tokens, partners) = (&text.tokens, partners(&text.tokens));
    let is_sign = |token: &Token| token.is("-") || token.is("+");
    for at in (1..tokens.len()).filter(|at| tokens[*at].is("^")) {
        let base = match partners[at - 1].filter(|_| tokens[at - 1].closes()) {
            Some(opener) if opener > 0 && tokens[opener - 1].name().is_some() => opener - 1,
            opener => opener.unwrap_or(at - 1),
        };
        let signs = tokens[..base].iter().rev().take_while(|token| is_sign(token)).count();
        let earlier = tokens[..base - signs].last();
        // After an operand, the first sign adds or subtracts.
        let joins =
            earlier.is_some_and(|last| !matches!(last.kind, Kind::Symbol(_)) || last.closes());
        let is_negated =
            tokens[base - signs..base].iter().skip(usize::from(joins)).any(|sign| sign.is("-"));
        let is_odd = matches!(tokens.get(at + 1), Some(Token { kind: Kind::Number(power), .. }) if power % 2.0 == 1.0);
        let hint = if earlier.is_some_and(|last| last.is("^")) {
            "write (a^b)^c as MATLAB and Excel read it, or a^(b^c)".into()
        } else if is_excel && is_negated && !is_odd {
            let base =
                if at - base == 1 { written(text.source, &tokens[base..at]) } else { "(…)" };
            let power = tokens.get(at + 1).filter(|next| matches!(next.kind, Kind::Number(_)));
            let power = power.map_or("…", |power| &text.source[power.span.clone()]);
            format!("write (-{base})^{power} as Excel reads it, or -({base}^{power})")
        } else {
            continue;
        };
        return Err(refusal(text, at, "this can be read two ways".into(), hint));
    }
    Ok(())
}
