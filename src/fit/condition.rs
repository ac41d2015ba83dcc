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

/// A comparison of a column with a text.
pub struct TextTest {
    pub column: String,
    pub text: String,
}

/// The name of the column that holds the outcome of a test.
pub fn test_name(number: usize) -> String {
    format!("text_test_{number}")
}

/// `condition`, with each comparison to a text in quotes moved to `tests`. Double quotes may also
/// hold the name of a column.
pub fn without_texts(
    condition: &str,
    is_column: impl Fn(&str) -> bool,
    tests: &mut Vec<TextTest>,
) -> String {
    let (mut done, mut rest) = (String::new(), condition);
    while let Some(at) = rest.find(['\'', '"', '‘', '`']) {
        let mut inside = rest[at..].chars();
        let quote = inside.next().unwrap_or_default();
        let Some((text, after)) =
            inside.as_str().split_once(if quote == '‘' { '’' } else { quote })
        else {
            break;
        };
        done += &rest[..at];
        let signed = ["==", "!=", "<>", "≠", "="]
            .into_iter()
            .find_map(|sign| Some((done.trim_end().strip_suffix(sign)?.trim_end(), sign)));
        let begins = |before: &str| match before.strip_suffix('`') {
            Some(open) => open.rfind('`').unwrap_or(0),
            None => before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len(),
        };
        match signed.filter(|(before, _)| {
            begins(before) < before.len() && quote != '`' && !(quote == '"' && is_column(text))
        }) {
            Some((before, sign)) => {
                let (kept, column) = before.split_at(begins(before));
                tests.push(TextTest {
                    column: column.trim_matches('`').into(),
                    text: crate::data::label(text),
                });
                done = format!(
                    "{kept}{} == {}",
                    test_name(tests.len() - 1),
                    u8::from(sign == "==" || sign == "=")
                );
            }
            None => done += &rest[at..rest.len() - after.len()],
        }
        rest = after;
    }
    done + rest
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
