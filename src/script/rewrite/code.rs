//! The tokens of a script with their brackets matched, and the shapes that they form.

use super::lexer::{KEYWORDS, Kind, Token};

/// Replaces the bytes from `.0` to `.1`.
pub type Edit = (usize, usize, String);

/// Tokens without comments.
pub struct Code<'a> {
    pub tokens: &'a [Token<'a>],
    /// The closing bracket of each opening one.
    pub partners: Vec<Option<usize>>,
    /// And the other way round.
    openers: Vec<Option<usize>>,
}

impl<'a> Code<'a> {
    /// No search goes further, so that none is quadratic.
    pub const LONGEST_CHAIN: usize = 32;

    pub fn new(tokens: &'a [Token<'a>]) -> Self {
        let (mut partners, mut open) = (vec![None; tokens.len() + 1], Vec::new());
        for (at, token) in tokens.iter().enumerate() {
            match token.text {
                "(" | "[" | "{" | "#{" => open.push(at),
                ")" | "]" | "}" => {
                    open.pop().into_iter().for_each(|opener| partners[opener] = Some(at))
                }
                _ => {}
            }
        }
        let mut openers = vec![None; tokens.len()];
        (0..tokens.len())
            .for_each(|at| partners[at].into_iter().for_each(|close| openers[close] = Some(at)));
        Self { tokens, partners, openers }
    }

    pub fn text(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| token.text)
    }

    pub fn before(&self, at: usize) -> &'a str {
        self.text(at.wrapping_sub(1))
    }

    pub fn prepend(&self, at: usize, text: impl Into<String>) -> Edit {
        (self.tokens[at].span.start, self.tokens[at].span.start, text.into())
    }

    pub fn replace(&self, at: usize, text: impl Into<String>) -> Edit {
        (self.tokens[at].span.start, self.tokens[at].span.end, text.into())
    }

    pub fn append(&self, at: usize, text: impl Into<String>) -> Edit {
        (self.tokens[at].span.end, self.tokens[at].span.end, text.into())
    }

    /// The token that ends the body of the `fn` whose keyword is at `at`.
    pub fn function_end(&self, at: usize) -> Option<usize> {
        let open =
            (at..at + 5).take_while(|_| self.text(at) == "fn").find(|at| self.text(*at) == "(")?;
        self.partners[self.partners[open]? + 1]
    }

    pub fn is_free_name(&self, at: usize) -> bool {
        self.tokens[at].kind == Kind::Name
            && !KEYWORDS.contains(&self.text(at))
            && ![".", "?.", "::", "fn"].contains(&self.before(at))
    }

    /// If a value that ends at the token `at` is called, its first token: a variable's name, or the
    /// start of a chain such as `grad(f)[0]`.
    pub fn callee(&self, mut at: usize, is_variable: impl Fn(&str) -> bool) -> Option<usize> {
        if self.text(at + 1) != "(" {
            return None;
        } else if self.tokens[at].kind == Kind::Name {
            return (self.is_free_name(at) && is_variable(self.text(at))).then_some(at);
        }
        for _ in 0..Self::LONGEST_CHAIN {
            match self.text(at) {
                ")" | "]" => at = self.openers[at]?.checked_sub(1)?,
                _ if self.before(at) == "." => at = at.checked_sub(2)?,
                _ => return self.is_free_name(at).then_some(at),
            }
        }
        None
    }

    pub fn is_negation(&self, at: usize) -> bool {
        self.text(at) == "-" && !self.follows_operand(at)
    }

    pub fn follows_operand(&self, at: usize) -> bool {
        let ends_operand = |before: &Token| match before.kind {
            Kind::Name => !KEYWORDS.contains(&before.text) || before.text == "this",
            Kind::Symbol => [")", "]"].contains(&before.text),
            Kind::Text => !before.text.ends_with("${"),
            kind => kind == Kind::Number,
        };
        at.checked_sub(1).is_some_and(|before| ends_operand(&self.tokens[before]))
    }

    /// For the operand that begins at each token, with all its exponents: the token after it,
    /// and whether it has an exponent.
    pub fn power_ends(&self) -> Vec<Option<(usize, bool)>> {
        let mut ends = vec![None; self.tokens.len() + 2];
        // Where the indices, calls and properties that begin at each token end.
        let mut suffixes: Vec<usize> = (0..self.tokens.len() + 3).collect();
        for (at, token) in self.tokens.iter().enumerate().rev() {
            let after_bracket = self.partners[at].map(|close| suffixes[close + 1]);
            suffixes[at] = match token.text {
                "(" | "[" => after_bracket.unwrap_or(at),
                "." | "?." | "::" if at + 1 < self.tokens.len() => suffixes[at + 2],
                _ => at,
            };
            let operand = match (token.kind, token.text) {
                (_, "-" | "+") => {
                    ends[at] = ends[at + 1];
                    continue;
                }
                (_, "if") => self.after_branches(at),
                (Kind::Name | Kind::Number, _) => Some(suffixes[at + 1]),
                _ => after_bracket,
            };
            ends[at] = operand.map(|end| match (self.text(end), ends[end + 1]) {
                ("**" | "^", Some((end, _))) => (end, true),
                _ => (end, false),
            });
        }
        ends
    }

    /// The token after the `if … {…} else {…}` that begins at `at`.
    fn after_branches(&self, mut at: usize) -> Option<usize> {
        while at < self.tokens.len() {
            let after = self.partners[at].unwrap_or(at) + 1;
            if self.text(at) == "{" && self.text(after) != "else" {
                return Some(after);
            }
            at = after;
        }
        None
    }
}
