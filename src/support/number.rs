//! Numbers and lists of numbers, to and from text.

use super::error::{Error, Result, fail};

/// The shortest text that reads back as `value`.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-4..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// `value` to `digits` significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let short = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    let short = if short.is_finite() { short } else { value };
    if short.abs() >= 10f64.powi(digits.max(6) as i32) {
        format!("{short:e}")
    } else {
        exact(short)
    }
}

/// `[a, b, c]`, abridged when it is long.
pub fn list(values: &[f64], digits: usize) -> String {
    let join =
        |part: &[f64]| part.iter().map(|v| rounded(*v, digits)).collect::<Vec<_>>().join(", ");
    match values.len() {
        n if n > 24 => {
            format!("[{}, …, {}] ({n} entries)", join(&values[..4]), join(&values[n - 2..]))
        }
        _ => format!("[{}]", join(values)),
    }
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `value` as a whole number that is not negative.
pub fn count(value: f64) -> Result<usize> {
    if value < 0.0 || value.fract() != 0.0 {
        fail!("must be a whole number, 0 or more, not {}", exact(value));
    }
    Ok(value as usize)
}

/// Reads one finite number.
pub fn parse(text: &str) -> Result<f64> {
    let text = text.trim();
    let shown = || text.chars().take(40).collect::<String>();
    match text.replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => fail!("`{}` is not a finite number", shown()),
        Err(_) if text.is_empty() => fail!("a number is missing"),
        Err(_) => fail!("`{}` is not a number", shown()),
    }
}

/// Reads `1,2`, `1 2` or `[1, 2]`.
pub fn parse_list(text: &str) -> Result<Vec<f64>> {
    let inner = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    let mut values = Vec::new();
    for part in inner.split(',') {
        let blank = part.trim().is_empty().then_some(part);
        for word in part.split_whitespace().chain(blank) {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let place = |error: Error| error.at(text, start..start + word.len());
            values.push(
                parse(word).map_err(|error| place(error).hint("write a list as 1.5,-2,3e-4"))?,
            );
        }
    }
    Ok(values)
}

/// Reads rows parted by semicolons or line ends: `14,0;0,2`.
pub fn parse_rows(text: &str) -> Result<Vec<Vec<f64>>> {
    text.split([';', '\n']).filter(|row| !row.trim().is_empty()).map(parse_list).collect()
}

/// Reads `a=1,b=2`.
pub fn parse_named(text: &str) -> Result<Vec<(String, f64)>> {
    let pair = |part: &str| match part.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok((name.trim().to_string(), parse(value).map_err(|error| error.within(name.trim()))?))
        }
        _ => fail!("`{}` is not of the form name=number", part.trim(); "write a=1.5,b=-2"),
    };
    text.split(',').map(pair).collect()
}

/// `count` evenly spaced values from `from` to `to`.
pub fn spaced(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| from + (to - from) * k as f64 / (count - 1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_to_significant_digits() {
        for (value, text) in [
            (0.5, "0.5"),
            (1.08796, "1.088"),
            (-1.23456e-7, "-1.235e-7"),
            (2.5e9, "2.5e9"),
            (-0.0, "0"),
            (f64::NAN, "NaN"),
        ] {
            assert_eq!(rounded(value, 4), text);
        }
    }

    #[test]
    fn reads_lists_as_people_type_them() {
        for text in ["-1.2,1", "[-1.2, 1]", "−1.2 1", "-1.2\r\n1\r\n"] {
            assert_eq!(parse_list(text), Ok(vec![-1.2, 1.0]));
        }
        for text in ["", "1,,2", "1,", "nan", "1e999", "1;2"] {
            assert!(parse_list(text).is_err(), "{text}");
        }
    }
}
