//! The format of a saved notebook: a Rhai script, with comments that mark its cells.
//!
//! ```text
//! // trustlab notebook 1
//!
//! // %% 1
//! def f(x) = x^2
//!
//! // %% 3
//! f(2)
//! ```

use crate::script::rewrite::lexer::tokenize;
use crate::support::error::{Result, fail};

const HEADER: &str = "// trustlab notebook ";
const VERSION: &str = "1";
const MARKER: &str = "// %% ";

/// The number in a line that begins a cell.
fn marker(line: &str) -> Option<usize> {
    line.strip_prefix(MARKER)?.trim().parse::<u32>().ok().map(|number| number as usize)
}

/// Whether `line` is a marker, perhaps after the slashes that escape one inside a cell.
fn resembles_marker(line: &str) -> bool {
    line.starts_with("//") && marker(&format!("//{}", line.trim_start_matches('/'))).is_some()
}

pub fn write(cells: &[(usize, String)]) -> String {
    let escape = |line: &str| format!("{}{line}\n", if resembles_marker(line) { "/" } else { "" });
    let cell = |(number, code): &(usize, String)| {
        format!("\n{MARKER}{number}\n{}", code.lines().map(escape).collect::<String>())
    };
    format!("{HEADER}{VERSION}\n{}", cells.iter().map(cell).collect::<String>())
}

/// The numbered cells of a saved notebook; none for any other script.
pub fn cells(source: &str) -> Result<Option<Vec<(usize, String)>>> {
    let mut lines = source.lines();
    let Some(version) = lines.next().and_then(|first| first.strip_prefix(HEADER)) else {
        return Ok(None);
    };
    if version.trim() != VERSION {
        fail!("this notebook has format {}, and this release reads format {VERSION}", version.trim(); "update trustlab");
    }
    let mut cells = vec![(0, String::new())];
    for line in lines {
        match (marker(line), cells.last_mut()) {
            (None, Some((_, code))) => {
                code.extend([&line[usize::from(resembles_marker(line))..], "\n"])
            }
            (number, _) => cells.push((number.unwrap_or(0), String::new())),
        }
    }
    let trimmed =
        cells.into_iter().map(|(number, code)| (number, code.trim_matches('\n').to_string()));
    Ok(Some(trimmed.filter(|(_, code)| !code.trim().is_empty()).collect()))
}

/// The code of `cells` as cells from `first` on: each `out(n)` follows the cell that it means.
pub fn renumbered(cells: Vec<(usize, String)>, first: usize) -> Vec<String> {
    let renumber = |(_, code): &(usize, String)| {
        let mut changed = code.clone();
        for window in tokenize(code).windows(4).rev() {
            if let ["out", "(", number, ")"] = [0, 1, 2, 3].map(|place| window[place].text)
                && let Some(place) = cells.iter().rposition(|(old, _)| number.parse() == Ok(*old))
            {
                changed.replace_range(window[2].span.clone(), &(first + place).to_string());
            }
        }
        changed
    };
    cells.iter().map(renumber).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_come_back_whole_even_if_they_hold_a_marker() {
        let saved = vec![(1, "`a\n// %% 2\n/// %% 3\n\nb`".to_string()), (4, "out(1)".to_string())];
        assert_eq!(cells(&write(&saved)).unwrap().unwrap(), saved);
        assert_eq!(renumbered(saved, 7)[1], "out(7)");
    }
}
