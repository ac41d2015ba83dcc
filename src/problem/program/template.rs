//! A command line with placeholders. It is split into words once, and no shell sees it.

use crate::support::error::{Result, fail};
use crate::support::number;

enum Part {
    Text(String),
    Variable(String),
}

pub struct Template {
    words: Vec<Vec<Part>>,
    /// In the order of a point's entries.
    pub variables: Vec<String>,
}

/// The name in the `{name}` that `text` begins with.
fn placeholder(text: &str) -> Option<&str> {
    let name = text.strip_prefix('{')?.split_once('}')?.0;
    let is_name = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    is_name.then_some(name)
}

/// `{{name}}` is the text `{name}`. Any other brace stands for itself.
fn parts(mut word: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    while let Some(first) = word.chars().next() {
        let escaped = word
            .strip_prefix('{')
            .and_then(placeholder)
            .filter(|name| word[name.len() + 3..].starts_with('}'));
        let (part, length) = match (escaped, placeholder(word)) {
            (Some(name), _) => (Part::Text(format!("{{{name}}}")), name.len() + 4),
            (_, Some(name)) => (Part::Variable(name.into()), name.len() + 2),
            _ => (Part::Text(first.into()), first.len_utf8()),
        };
        parts.push(part);
        word = &word[length..];
    }
    parts
}

impl Template {
    /// The variables come in the order of their first placeholders, unless `order` gives another.
    pub fn parse(text: &str, order: Option<Vec<String>>) -> Result<Self> {
        // On Windows a backslash parts a path, and escapes nothing.
        let Some(words) =
            shlex::split(&if cfg!(windows) { text.replace('\\', "\\\\") } else { text.into() })
        else {
            fail!("the command has a quote that is not closed")
        };
        if let Some(sign) = words.iter().find(|word| {
            ["|", "||", "&&", ";", ">", ">>", "<", "2>", "2>&1"].contains(&word.as_str())
        }) {
            fail!("no shell runs the command, so `{sign}` would reach the program as a word"; "put the commands in a script, and run that");
        }
        let (words, mut variables) =
            (Vec::from_iter(words.iter().map(|word| parts(word))), Vec::new());
        for part in words.iter().flatten() {
            if let Part::Variable(name) = part
                && !variables.contains(name)
            {
                variables.push(name.clone());
            }
        }
        if variables.is_empty() {
            fail!("the command has no placeholder, so it has no variables"; "write them in braces, as \"python3 sim.py {{a}} {{b}}\"");
        } else if let Some(order) = order {
            if order.len() != variables.len() || !variables.iter().all(|name| order.contains(name))
            {
                fail!(
                    "the variables must be the placeholders of the command: {}",
                    variables.join(", ")
                );
            }
            variables = order;
        }
        Ok(Self { words, variables })
    }

    /// The program and its arguments at `x`.
    pub fn filled(&self, x: &[f64]) -> Vec<String> {
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Variable(name) => self
                .variables
                .iter()
                .zip(x)
                .filter(|(own, _)| *own == name)
                .map(|(_, x)| number::exact(*x))
                .collect(),
        };
        self.words.iter().map(|word| word.iter().map(text).collect()).collect()
    }
}
