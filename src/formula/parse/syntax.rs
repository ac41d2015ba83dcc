//! Checks the order of tokens and spells them out for evalexpr.
//!
//! evalexpr gives no positions, accepts `x+`, and groups `a^b^c` from the left. So it is handed
//! only checked text, with every exponent in brackets and every atom replaced by its token's number.
//! A name that takes brackets has a `t` before its number. So have `'` and a `[` that follows no name,
//! which are spelt as functions, and the `:` of a range is spelt `&&`.

use std::fmt::Write;
use std::ops::Range;

use super::lexer::{Kind, Token, written};
use crate::formula::operation::{is_function, suggests_call};
use crate::support::error::{Error, Result};
use crate::support::limits;

/// What a text is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    /// One number, vector or matrix.
    Value,
    /// Residuals or equations parted by `;`.
    List,
    /// `left = right` gives two roots, and a lone expression one.
    Equation,
}

/// One level of brackets.
#[derive(Default)]
struct Level {
    /// The opening bracket's token; none at the top.
    opener: Option<usize>,
    /// The token of the function whose arguments these are.
    function: Option<usize>,
    commas: usize,
    /// Whether they are subscripts.
    subscripts: bool,
    /// Where the current operand begins in the text.
    operand: usize,

    /// Exponents begun at this level and not yet closed.
    open_exponents: usize,
    /// The `/` or `^` whose right side the current operand is.
    ambiguous_after: Option<usize>,
    /// Whether comparisons may stand here: in the first argument of `if`, or in brackets there.
    condition: bool,
    compared: bool,
    equated: bool,
}

struct Speller<'a> {
    source: &'a str,
    tokens: &'a [Token],
    shape: Shape,
    level: Level,
    outer: Vec<Level>,
    depth: usize,
    wants_operand: bool,
    /// The sign that a run of unary `+` and `-` comes to.
    negative: bool,
    /// Whether the last brackets to close held subscripts.
    after_subscripts: bool,
    text: String,
}

/// Whether the bracket at `at` comes straight after another bracket's end or a transpose.
pub fn follows_value(tokens: &[Token], at: usize) -> bool {
    tokens[..at].last().is_some_and(|before| before.closes() || before.is("'"))
}

/// Spells `tokens`, which are one formula and not empty, for evalexpr.
pub fn spell(source: &str, tokens: &[Token], shape: Shape) -> Result<String> {
    let text = String::with_capacity(4 * tokens.len());
    let mut speller = Speller {
        source,
        tokens,
        shape,
        level: Level::default(),
        outer: Vec::new(),
        depth: 0,
        wants_operand: true,
        negative: false,
        after_subscripts: false,
        text,
    };
    for at in 0..tokens.len() {
        speller.accept(at)?;
    }
    let last = tokens.len() - 1;
    if speller.wants_operand {
        return speller.refuse(
            last,
            "the formula ends too soon",
            "add a number, a name or a bracket after this",
        );
    }
    if let Some(opener) = speller.level.opener {
        return speller.refuse(opener, "this bracket is never closed", "add the closing bracket");
    }
    speller.end_operand();
    Ok(speller.text)
}

impl Speller<'_> {
    fn refuse<T>(
        &self,
        at: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) -> Result<T> {
        Err(Error::new(message).at(self.source, self.tokens[at].span.clone()).hint(hint))
    }

    fn written(&self, tokens: Range<usize>) -> &str {
        written(self.source, &self.tokens[tokens])
    }

    fn is_named(&self, at: Option<usize>, name: &str) -> bool {
        at.is_some_and(|at| matches!(&self.tokens[at].kind, Kind::Name(own) if own == name))
    }

    fn opens_bracket(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(Token::opens)
    }

    /// Whether the token is a name that takes the bracket after it.
    fn is_applied(&self, at: usize) -> bool {
        matches!(&self.tokens[at].kind, Kind::Name(name) if name != "π")
            && self.opens_bracket(at + 1)
    }

    fn accept(&mut self, at: usize) -> Result<()> {
        match self.tokens[at].kind {
            Kind::Number(_) | Kind::Name(_) => self.atom(at),
            Kind::Symbol("(" | "[") => self.open(at),
            Kind::Symbol(sign @ ("+" | "-")) if self.wants_operand => {
                self.negative ^= sign == "-";
                Ok(())
            }
            Kind::Symbol(":")
                if self.level.subscripts && (self.wants_operand || self.ends_subscript(at + 1)) =>
            {
                let is_alone = (self.tokens[at - 1].is("[") || self.tokens[at - 1].is(","))
                    && self.ends_subscript(at + 1);
                if is_alone {
                    self.atom(at)
                } else {
                    self.refuse(
                        at,
                        "a range needs both its ends",
                        "write x[1:3] or x[2:end], which count from 1 and include the end",
                    )
                }
            }
            _ if self.wants_operand => self.refuse(
                at,
                format!("something is missing before `{}`", self.written(at..at + 1)),
                "a number, a name or a bracket belongs here",
            ),
            Kind::Symbol(")" | "]") => self.close(at),
            Kind::Symbol("'") if self.level.open_exponents > 0 || self.tokens[at - 1].is("'") => {
                self.refuse(
                    at,
                    "this transpose can be read two ways",
                    "put what it applies to in brackets",
                )
            }
            Kind::Symbol("'") => {
                self.apply_to_operand(at, ')');
                Ok(())
            }
            Kind::Symbol(symbol) => self.operator(at, symbol),
            Kind::Superscript(_) => self.superscript(at),
        }
    }

    fn ends_subscript(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is("]") || token.is(","))
    }

    /// Makes the last operand the first argument of the token `at`.
    fn apply_to_operand(&mut self, at: usize, next: char) {
        self.text.insert_str(self.level.operand, &format!("t{at}("));
        self.text.push(next);
    }

    fn atom(&mut self, at: usize) -> Result<()> {
        self.begin_operand(at)?;
        self.wants_operand = self.is_applied(at);
        let _ = write!(self.text, "{}{at}", if self.wants_operand { "t" } else { "" });
        Ok(())
    }

    fn superscript(&mut self, at: usize) -> Result<()> {
        if self
            .tokens
            .get(at + 1)
            .is_some_and(|next| next.is("^") || matches!(next.kind, Kind::Superscript(_)))
        {
            return self.refuse(
                at + 1,
                "a power of a superscript can be read two ways",
                "write (x^2)^3 or x^(2^3)",
            );
        }
        let _ = write!(self.text, "^{at}");
        Ok(())
    }

    /// Writes a pending sign, or the `*` that people leave out in `6x` and `100(y - x)`.
    fn begin_operand(&mut self, at: usize) -> Result<()> {
        if std::mem::take(&mut self.negative) {
            self.text.push('-');
        }
        self.level.operand = self.text.len() + usize::from(!self.wants_operand);
        if self.wants_operand {
            return Ok(());
        }
        let (left, right) = (self.written(at - 1..at), self.written(at..at + 1));
        match (&self.tokens[at - 1].kind, &self.tokens[at].kind) {
            (Kind::Name(name), _) if suggests_call(name) => {
                return self.refuse( at - 1, format!("`{left}` needs brackets"), format!("write {left}({right}), or {left}({right})^2 for a power; for a product, {left}*{right}"), );
            }
            (Kind::Name(a), Kind::Name(b)) if a == "π" || b == "π" => {}
            (Kind::Name(name), _) if is_function(name) => {
                return self.refuse(
                    at,
                    format!("an operator or a bracket is missing after `{left}`"),
                    format!(
                        "write {left}({right}) for the function, or {left}*{right} for a product"
                    ),
                );
            }
            (Kind::Name(_), Kind::Name(_)) | (_, Kind::Number(_)) => {
                return self.refuse(
                    at,
                    format!("an operator is missing between `{left}` and `{right}`"),
                    format!("write {left}*{right} for a product"),
                );
            }
            _ => {}
        }
        if let Some(operator) = self.level.ambiguous_after {
            return self.refuse_ambiguous(operator, at);
        }
        self.text.push('*');
        Ok(())
    }

    /// Shows both readings of `1/2x` or `e^2x`.
    fn refuse_ambiguous(&self, operator: usize, at: usize) -> Result<()> {
        let brief =
            |tokens: Range<usize>| if tokens.len() > 12 { "(…)" } else { self.written(tokens) };
        let is_atom = |at: usize| matches!(self.tokens[at].kind, Kind::Number(_) | Kind::Name(_));
        let first = if is_atom(operator - 1) { brief(operator - 1..operator) } else { "(…)" };
        let last = match (is_atom(at), self.is_applied(at)) {
            (true, false) => brief(at..at + 1).to_string(),
            (true, true) => format!("{}(…)", brief(at..at + 1)),
            (false, _) => "(…)".into(),
        };
        let (symbol, middle) = (brief(operator..operator + 1), brief(operator + 1..at));
        if symbol != "/" && last == "(…)" && crate::formula::Func::named(first).is_some() {
            let inverse = if middle == "-1" { "; its inverse has a name of its own" } else { "" };
            let hint =
                format!("for a power of the function, write {first}(…){symbol}{middle}{inverse}");
            return self.refuse(at, "a function's bracket must follow its name", hint);
        }
        self.refuse(
            at,
            "this can be read two ways",
            format!("write ({first}{symbol}{middle})*{last} or {first}{symbol}({middle}*{last})"),
        )
    }

    fn end_operand(&mut self) {
        let open = std::mem::take(&mut self.level.open_exponents);
        self.text.extend(std::iter::repeat_n(')', open));
        self.depth -= open;
    }

    fn descend(&mut self, at: usize) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            let message =
                format!("brackets and exponents nest too deeply: the limit is {}", limits::NESTING);
            return self.refuse(at, message, "write the formula with fewer levels");
        }
        self.text.push('(');
        self.wants_operand = true;
        Ok(())
    }

    fn open(&mut self, at: usize) -> Result<()> {
        let mut function = at.checked_sub(1).filter(|before| self.is_applied(*before));
        let is_square = self.tokens[at].is("[");
        let is_postfix = is_square && follows_value(self.tokens, at);
        let subscripts = is_square && function.is_some() || is_postfix;
        if is_postfix && self.after_subscripts && self.tokens[at - 1].is("]") {
            return self.refuse(at, "square brackets are for indices, as in x[i]", "write A[i,j]");
        } else if function.is_none() && !is_postfix {
            self.begin_operand(at)?;
            let _ = if is_square { write!(self.text, "t{at}") } else { Ok(()) };
        }
        function = function.or(is_square.then_some(at));
        self.descend(at)?;
        if is_postfix {
            self.text.pop();
            self.apply_to_operand(at, ',');
        }
        let condition = self.is_named(function, "if") || function.is_none() && self.level.condition;
        let inner = Level { opener: Some(at), function, subscripts, condition, ..Level::default() };
        self.outer.push(std::mem::replace(&mut self.level, inner));
        Ok(())
    }

    fn close(&mut self, at: usize) -> Result<()> {
        let wanted = if self.tokens[at].is(")") { "(" } else { "[" };
        if !self.level.opener.is_some_and(|opener| self.tokens[opener].is(wanted)) {
            return self.refuse(
                at,
                "this bracket closes nothing",
                format!("remove it, or add `{wanted}` before it"),
            );
        }
        self.end_operand();
        self.after_subscripts = self.level.subscripts;
        self.level = self.outer.pop().unwrap_or_default();
        self.depth -= 1;
        self.text.push(')');
        Ok(())
    }

    fn operator(&mut self, at: usize, mut symbol: &str) -> Result<()> {
        if symbol == "^" {
            self.text.push('^');
            self.level.open_exponents += 1;
            self.level.ambiguous_after = Some(at);
            return self.descend(at);
        }
        self.end_operand();
        self.wants_operand = true;
        self.level.ambiguous_after = (symbol == "/").then_some(at);
        let in_each = self.is_named(self.level.function, "each") && self.level.commas == 3;
        let may_equate = matches!(self.shape, Shape::List | Shape::Equation)
            && (self.outer.is_empty() || in_each)
            && !self.level.equated;
        match symbol {
            "+" | "-" | "*" | "/" => {}
            "@" => symbol = "*",
            ":" if self.level.subscripts => symbol = "&&",
            ":" => {
                return self.refuse(
                    at,
                    "`:` belongs between square brackets",
                    "give the expression alone, and write a range of entries as x[2:n]",
                );
            }
            "," if self.level.function.is_none() => {
                return self.refuse(
                    at,
                    "a comma belongs only between a function's arguments",
                    "write decimals with a point, and part residuals or equations with `;`",
                );
            }
            "," => {
                self.level = Level {
                    opener: self.level.opener,
                    function: self.level.function,
                    commas: self.level.commas + 1,
                    subscripts: self.level.subscripts,
                    ..Level::default()
                }
            }
            ";" if self.level.function.is_some_and(|own| self.tokens[own].is("[")) => {
                return self.refuse(
                    at,
                    "`;` does not part entries or rows",
                    "write a vector as [1, 2], and a matrix as [[1, 2], [3, 4]]",
                );
            }
            ";" if self.level.function.is_some() => {
                return self.refuse(
                    at,
                    "`;` does not part arguments",
                    "write a comma, and decimals with a point",
                );
            }
            ";" => {
                return self.refuse(
                    at,
                    "one formula is wanted here, not a list",
                    "`lsq` and `solve` take lists",
                );
            }
            "=" | "==" if may_equate => {
                // evalexpr reads a single `=` as an assignment.
                self.level.equated = true;
                self.text.push_str("==");
                return Ok(());
            }
            "=" if self.level.condition => {
                return self.refuse(at, "`=` does not compare", "write `==`");
            }
            "=" => {
                return self.refuse(
                    at,
                    "`=` does not belong here",
                    "give the expression alone; an equation for `solve` or `fit` has one `=`",
                );
            }
            _ if !self.level.condition => {
                return self.refuse(
                    at,
                    "a comparison belongs in the first argument of `if`",
                    "write if(a < b, u, v)",
                );
            }
            "&&" | "||" => self.level.compared = false,
            _ if self.level.compared => {
                return self.refuse(at, "comparisons do not chain", "write a < b && b < c");
            }
            _ => self.level.compared = true,
        }
        self.text.push_str(symbol);
        Ok(())
    }
}
