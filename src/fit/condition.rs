//! Conditions on rows as people write them, in the syntax of formulas.

const COMPARISONS: [char; 4] = ['<', '>', '=', '!'];

/// `text` with `and`, `or` and `;` as operators, `=` as a comparison, and `a < t < b` as two.
pub fn as_formula(text: &str) -> String {
    // Names in backticks may hold anything, so such a condition is left as it is.
    if text.contains('`') {
        return text.into();
    }
    let text = text.replace(" and ", " && ").replace(" or ", " || ").replace(';', " && ");
    let all = |part: &str| part.split("&&").map(clause).collect::<Vec<_>>().join(" && ");
    text.split("||").map(all).collect::<Vec<_>>().join(" || ")
}

fn clause(text: &str) -> String {
    let characters: Vec<char> = text.trim().chars().collect();
    let runs = characters.chunk_by(|a, b| COMPARISONS.contains(a) == COMPARISONS.contains(b));
    let mut parts: Vec<String> =
        runs.map(|run| if run == ['='] { "==".into() } else { String::from_iter(run) }).collect();
    if let [_, _, middle, _, _] = &parts[..]
        && middle.matches('(').count() == middle.matches(')').count()
        && !middle.contains(',')
    {
        parts.insert(3, format!(" && {}", middle.trim_start()));
        parts[2] = parts[2].trim_end().into();
    }
    parts.concat()
}

#[cfg(test)]
mod tests {
    use super::as_formula;

    #[test]
    fn ranges_words_and_equations_become_formulas() {
        assert_eq!(as_formula("1 <= t < 5 and run = 2"), "1 <= t && t < 5 && run == 2");
        assert_eq!(as_formula("(t<1 or t>=4); y != 0"), "(t<1 || t>=4) && y != 0");
    }
}
