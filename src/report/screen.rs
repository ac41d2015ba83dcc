//! A screen of text: its size, its colours, and paragraphs that fit it.

use unicode_width::UnicodeWidthStr;

use crate::support::printable::printable;

/// Paragraphs are hard to read when wider than this.
pub const PARAGRAPH_WIDTH: usize = 100;

#[derive(Clone, Copy)]
pub struct Screen {
    pub width: usize,
    pub height: usize,
    pub has_colour: bool,
    pub digits: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Strong,
    Slanted,
    Faint,
    Blue,
    Orange,
    Green,
    Red,
    Purple,
    Cyan,
}

impl Screen {
    pub fn paint(&self, ink: Ink, text: &str) -> String {
        let code = match ink {
            _ if !self.has_colour || text.is_empty() => return text.into(),
            Ink::Plain => return text.into(),
            Ink::Strong => "1",
            Ink::Slanted => "3",
            Ink::Faint => "90",
            Ink::Blue => "94",
            Ink::Orange => "33",
            Ink::Green => "32",
            Ink::Red => "31",
            Ink::Purple => "35",
            Ink::Cyan => "36",
        };
        format!("\x1b[{code}m{text}\x1b[0m")
    }
}

/// Breaks lines at spaces. A line that fits keeps its spacing, and a longer word stays whole.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in printable(text).split('\n') {
        if paragraph.width() <= width {
            lines.push(paragraph.to_string());
            continue;
        }
        let mut line = String::new();
        for word in phrases(paragraph, width / 2) {
            if !line.is_empty() && line.width() + 1 + word.width() > width {
                lines.push(std::mem::take(&mut line));
            }
            line.extend([if line.is_empty() { "" } else { " " }, &word]);
        }
        lines.push(line);
    }
    lines
}

/// The words of a paragraph. Those around an operator stay together, up to the width `most`.
fn phrases(paragraph: &str, most: usize) -> Vec<String> {
    let is_operator = |word: &str| ["=", "+", "−", "<", ">", "≤", "≥", "×"].contains(&word);
    let (mut phrases, mut previous): (Vec<String>, _) = (Vec::new(), "");
    for word in paragraph.split(' ').filter(|word| !word.is_empty()) {
        let in_list = |phrase: &str| phrase.matches('[').count() > phrase.matches(']').count();
        match phrases.last_mut() {
            Some(last)
                if (is_operator(word) || is_operator(previous) || in_list(last))
                    && last.width() + word.width() < most =>
            {
                last.extend([" ", word])
            }
            _ => phrases.push(word.into()),
        }
        previous = word;
    }
    phrases
}
