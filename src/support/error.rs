//! The one error type, and the one place that renders it.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::printable::printable;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input or a failed operation.
///
/// Its `Display` gives the cause, a caret under the place where there is one, and what to do.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    message: String,
    /// A line of the input and, below it, the carets.
    excerpt: Option<String>,
    hint: Option<String>,
}

/// Characters kept on each side of a caret, so that a long formula fits a terminal.
const CONTEXT: usize = 34;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), excerpt: None, hint: None }))
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Points at the bytes `span` of `source`, unless the error has a place already.
    pub(crate) fn at(mut self, source: &str, span: Range<usize>) -> Self {
        self.0.excerpt.get_or_insert_with(|| excerpt(source, span));
        self
    }

    /// Says where the error arose: `place: message`.
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// An error for `name`, which is none of `known`; it suggests the nearest.
    pub(crate) fn unknown<S: AsRef<str>>(what: &str, name: &str, known: &[S]) -> Self {
        let all: Vec<&str> = known.iter().map(AsRef::as_ref).take(40).collect();
        let choices = format!("choose from {}", all.join(", "));
        Self::new(format!("unknown {what} `{name}`")).hint(match nearest(name, known) {
            Some(near) if all.len() > 20 => format!("did you mean `{near}`?"),
            Some(near) => format!("did you mean `{near}`? Or {choices}"),
            None => choices,
        })
    }

    /// The cause alone, without the excerpt and the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

/// What books and other programs call the things that have another name here.
const SYNONYMS: [(&[&str], &str); 4] = [
    (&["delta", "δ", "delta0", "deltak", "initialradius", "trustradius"], "radius"),
    (&["deltamax", "maxdelta", "deltahat"], "maxradius"),
    (&["deltanext", "nextdelta"], "radiusnext"),
    (&["ρ", "ratio"], "rho"),
];

/// The entry of `known` that `name` most likely misspells.
pub fn nearest<'a, S: AsRef<str>>(name: &str, known: &'a [S]) -> Option<&'a str> {
    let name: String = name.to_lowercase().chars().take(60).collect();
    let bare = |word: &str| word.replace(['_', '-'], "");
    let synonym = SYNONYMS.iter().find(|(others, _)| others.contains(&&*bare(&name)));
    let meant = synonym.and_then(|(_, own)| known.iter().find(|word| bare(word.as_ref()) == *own));
    if let Some(meant) = meant {
        return Some(meant.as_ref());
    }
    let likeness = |other: &str| {
        let other = other.to_lowercase();
        let begins = name.len() > 2 && other.starts_with(&name);
        strsim::normalized_damerau_levenshtein(&name, &other).max(if begins { 0.6 } else { 0.0 })
    };
    let scored = known.iter().rev().map(|other| (likeness(other.as_ref()), other.as_ref()));
    scored
        .filter(|(score, _)| *score >= 0.55)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, other)| other)
}

fn excerpt(source: &str, span: Range<usize>) -> String {
    let start = source.floor_char_boundary(span.start);
    let line_start = source[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = source[start..].find('\n').map_or(source.len(), |at| start + at);
    let end = source.floor_char_boundary(span.end).clamp(start, line_end);
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let clip = |text: &str| {
        let cut = text.chars().nth(CONTEXT).map(|_| '…');
        text.chars().take(CONTEXT).map(visible).chain(cut).collect::<String>()
    };
    let reversed = |text: &str| text.chars().rev().take(CONTEXT + 2).collect::<String>();
    let before = reversed(&clip(&reversed(&source[line_start..start])));
    let marked = clip(&source[start..end]);
    let after = clip(&source[end..line_end]);
    let carets = "^".repeat(marked.width().max(1));
    format!("  {before}{marked}{}\n  {}{carets}", after.trim_end(), " ".repeat(before.width()))
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", printable(&self.0.message))?;
        if let Some(excerpt) = &self.0.excerpt {
            write!(out, "\n{}", printable(excerpt))?;
        }
        if let Some(hint) = &self.0.hint {
            write!(out, "\nhint: {}", printable(hint))?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with a formatted message and, after `;`, a formatted hint.
macro_rules! fail {
    ($message:literal $(, $value:expr)* ; $($hint:tt)+) => {
        return Err($crate::support::error::Error::new(format!($message $(, $value)*)).hint(format!($($hint)+)))
    };
    ($($message:tt)+) => {
        return Err($crate::support::error::Error::new(format!($($message)+)))
    };
}
pub(crate) use fail;
