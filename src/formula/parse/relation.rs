//! One constraint as it is written, and how a text is cut into them.

use super::brackets::{between_commas, depths, outermost, wholly_enclosed};
use super::lexer::{Kind, Text, Token, span};
use super::parser::Parser;
use super::syntax::Shape;
use crate::formula::graph::{Graph, Id};
use crate::support::error::{Error, Result};

/// How each side of a constraint compares with the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    AtMost,
    AtLeast,
    Equal,
}

impl Sense {
    fn of(token: &Token) -> Option<Self> {
        match token.kind {
            Kind::Symbol("<=" | "<") => Some(Self::AtMost),
            Kind::Symbol(">=" | ">") => Some(Self::AtLeast),
            Kind::Symbol("=" | "==") => Some(Self::Equal),
            _ => None,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "=",
        }
    }

    /// The sense with the sides exchanged.
    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

/// A constraint, or an `each` of them. Its expressions are a run of some list of roots.
#[derive(Clone, Debug)]
pub struct Relation {
    pub sense: Sense,
    /// The index of each `each`, outermost first.
    indices: Vec<u32>,
    /// The bounds of those loops, in pairs, and then the two or three sides.
    roots: std::ops::Range<usize>,
    /// Its text on one line, if it is no `each`.
    pub typed: Option<String>,
    /// The label before its colon.
    pub name: Option<String>,
}

impl Relation {
    /// `lower ≤ body ≤ upper`, whose sides are added to `roots`. None if neither end limits it.
    pub fn within(
        graph: &mut Graph,
        body: Id,
        [lower, upper]: [f64; 2],
        roots: &mut Vec<Id>,
    ) -> Result<Option<Self>> {
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(Error::new("a lower limit is inf, or an upper one is -inf"));
        }
        let (sense, before, after) = match (lower.is_finite(), upper.is_finite()) {
            (false, false) => return Ok(None),
            (true, false) => (Sense::AtLeast, None, lower),
            (false, true) => (Sense::AtMost, None, upper),
            _ if lower == upper => (Sense::Equal, None, upper),
            _ => (Sense::AtMost, Some(lower), upper),
        };
        let first = roots.len();
        roots.extend(before.map(|end| graph.number(end)));
        roots.extend([body, graph.number(after)]);
        let roots = first..roots.len();
        Ok(Some(Self { sense, indices: Vec::new(), roots, typed: None, name: None }))
    }

    pub fn labelled(self, name: Option<String>) -> Self {
        Self { name, ..self }
    }

    /// The index and the bounds of each loop, outermost first.
    pub fn loops<'a>(&'a self, roots: &'a [Id]) -> impl Iterator<Item = (u32, [Id; 2])> + 'a {
        let bounds = roots[self.roots.clone()].as_chunks::<2>().0;
        self.indices.iter().copied().zip(bounds.iter().copied())
    }

    pub fn is_single(&self) -> bool {
        self.indices.is_empty()
    }

    pub fn sides<'a>(&self, roots: &'a [Id]) -> &'a [Id] {
        &roots[self.roots.clone()][2 * self.indices.len()..]
    }
}

const EACH: &str = "write each(i, 1, n, x[i] >= 0)";

fn refuse<T>(source: &str, tokens: &[Token], message: &str, hint: &str) -> Result<T> {
    Err(Error::new(message).at(source, span(tokens)).hint(hint))
}

/// The parts between `;` and new lines. A line goes on where it could not end, or the next begin.
fn items<'a>(Text { source, tokens, .. }: &'a Text) -> Result<Vec<&'a [Token]>> {
    check_brackets(source, tokens)?;
    let is_operand = |token: &Token| !matches!(token.kind, Kind::Symbol(_));
    let begins_line = |at: usize| {
        let (before, token) = (&tokens[at - 1], &tokens[at]);
        (is_operand(before) || before.closes() || before.is("'"))
            && (is_operand(token) || ["(", "[", "+", "-"].iter().any(|symbol| token.is(symbol)))
            && source[before.span.end..token.span.start].contains('\n')
    };
    let (mut items, mut start) = (Vec::new(), 0);
    for at in outermost(tokens) {
        if tokens[at].is(";") || at > start && begins_line(at) {
            items.push(&tokens[start..at]);
            start = at + usize::from(tokens[at].is(";"));
        }
    }
    items.push(&tokens[start..]);
    items.retain(|item| !item.is_empty());
    Ok(items)
}

fn check_brackets(source: &str, tokens: &[Token]) -> Result<()> {
    let mut open: Vec<usize> = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if token.opens() {
            open.push(at);
        } else if token.closes()
            && open.pop().is_none_or(|opener| tokens[opener].is("(") != token.is(")"))
        {
            return refuse(
                source,
                &tokens[at..=at],
                "this bracket closes nothing",
                "remove it, or open one before it",
            );
        }
    }
    open.last().map_or(Ok(()), |at| {
        refuse(
            source,
            &tokens[*at..=*at],
            "this bracket is never closed",
            "add the closing bracket",
        )
    })
}

/// `tokens` without the round brackets that enclose them all.
fn unbracketed(tokens: &[Token]) -> &[Token] {
    let opened = tokens.iter().take_while(|token| token.is("(")).count();
    let closed = tokens.iter().rev().take_while(|token| token.is(")")).count();
    let inner = depths(tokens).take(tokens.len() - closed).skip(opened);
    let pairs = inner.map(|(_, depth)| depth).min().unwrap_or(0).min(opened).min(closed);
    &tokens[pairs..tokens.len() - pairs]
}

/// The direction of a constraint, and its two or three sides.
fn sides<'a>(source: &str, tokens: &'a [Token]) -> Result<(Sense, Vec<&'a [Token]>)> {
    let (mut sense, mut sides, mut start) = (None, Vec::new(), 0);
    for at in outermost(tokens) {
        let refuse_here = |message, hint| refuse(source, &tokens[at..=at], message, hint);
        let own = match tokens[at].kind {
            Kind::Symbol("!=") => {
                return refuse_here("`!=` cannot be a constraint", "use <=, >= or =");
            }
            Kind::Symbol("," | "&&") => {
                return refuse_here(
                    "this does not part constraints",
                    "put `;` or a new line between them",
                );
            }
            Kind::Symbol("||") => {
                return refuse_here(
                    "constraints all hold at once, so `||` cannot join them",
                    "solve for each alternative apart",
                );
            }
            Kind::Symbol(";") => {
                return refuse_here(
                    "brackets and `each` hold one constraint",
                    "write the next one after the closing bracket",
                );
            }
            _ if let Some(own) = Sense::of(&tokens[at]) => own,
            _ => continue,
        };
        if at == start {
            return refuse_here("a side is missing before this", "write a <= b, a >= b or a = b");
        } else if sides.len() == 2 {
            return refuse_here(
                "a constraint has at most three sides",
                "write lo <= e <= hi, and part others with `;`",
            );
        } else if sense.is_some_and(|first| first != own || own == Sense::Equal) {
            return refuse_here(
                "a range needs two inequalities in one direction",
                "write lo <= e <= hi or hi >= e >= lo, or two constraints with `;` between them",
            );
        }
        sides.push(&tokens[start..at]);
        (sense, start) = (Some(own), at + 1);
    }
    let Some(sense) = sense else {
        return refuse(
            source,
            tokens,
            "this constraint has no <=, >= or =",
            "compare it with something, as in x + y <= 1",
        );
    };
    if start == tokens.len() {
        return refuse(
            source,
            &tokens[start - 1..],
            "a side is missing after this",
            "write a <= b, a >= b or a = b",
        );
    }
    sides.push(&tokens[start..]);
    Ok((sense, sides))
}

/// The text of `tokens`, with one space for whatever lay between two of them.
fn on_one_line(source: &str, tokens: &[Token]) -> String {
    let mut line = String::new();
    for (at, token) in tokens.iter().enumerate() {
        if at > 0 && tokens[at - 1].span.end < token.span.start {
            line.push(' ');
        }
        line.push_str(&source[token.span.clone()]);
    }
    line
}

impl<'a> Parser<'a> {
    /// Reads the constraints in `text`, and appends their expressions to `roots`.
    pub fn relations(&mut self, text: &'a Text<'a>, roots: &mut Vec<Id>) -> Result<Vec<Relation>> {
        items(text)?.into_iter().map(|item| self.relation(text.source, item, roots)).collect()
    }

    fn relation(
        &mut self,
        source: &'a str,
        item: &'a [Token],
        roots: &mut Vec<Id>,
    ) -> Result<Relation> {
        let (name, item) = match item {
            [name, colon, rest @ ..]
                if name.name().is_some() && colon.is(":") && !rest.is_empty() =>
            {
                (name.name().map(String::from), rest)
            }
            _ => (None, item),
        };
        let (first, mut body) = (roots.len(), unbracketed(item));
        while let [head, rest @ ..] = body
            && head.name() == Some("each")
            && let Some(arguments) = wholly_enclosed(rest, "(")
        {
            body = unbracketed(self.open_each(source, body, arguments, roots)?);
        }
        let (sense, sides) = sides(source, body)?;
        let mut values =
            sides.iter().map(|side| self.side(source, side)).collect::<Result<Vec<_>>>()?;
        let typed = self.bound.is_empty().then(|| on_one_line(source, body));
        if self.graph.has_arrays() {
            let operator = &body[sides[0].len()..=sides[0].len()];
            self.broadcast(&mut values).map_err(|error| error.at(source, span(operator)))?;
            let (sweep, entries) = self.graph.entrywise(&values, &self.bound)?;
            for (index, ends) in sweep.loops {
                self.bound.push(index);
                roots.extend(ends);
            }
            values = entries;
        }
        roots.extend(values);
        let indices = std::mem::take(&mut self.bound);
        Ok(Relation { sense, indices, roots: first..roots.len(), typed, name })
    }

    /// Binds the index of the `each` that is `whole`, and gives what it repeats.
    fn open_each(
        &mut self,
        source: &'a str,
        whole: &[Token],
        arguments: &'a [Token],
        roots: &mut Vec<Id>,
    ) -> Result<&'a [Token]> {
        let [index, from @ [_, ..], to @ [_, ..], body @ [_, ..]] = between_commas(arguments)[..]
        else {
            return refuse(
                source,
                &whole[..1],
                "`each` takes an index, its first and last value, and one constraint",
                EACH,
            );
        };
        let Some(name) = index.first().and_then(Token::name).filter(|_| index.len() == 1) else {
            return refuse(
                source,
                &whole[..1],
                "the first argument must be the name of an index",
                EACH,
            );
        };
        let place = |tokens: &'a [Token]| move |error: Error| error.at(source, span(tokens));
        self.check_index(name).map_err(place(index))?;
        for bound in [from, to] {
            roots.push(
                self.read(source, bound, Shape::Scalar, Self::whole_number)
                    .map_err(place(bound))?,
            );
        }
        let index = self.graph.index_named(name).map_err(place(index))?;
        self.bound.push(index);
        Ok(body)
    }

    /// An expression, or `inf` or `-inf` for an end that is left open.
    fn side(&mut self, source: &'a str, tokens: &'a [Token]) -> Result<Id> {
        let (sign, rest) = match tokens {
            [sign, rest @ ..] if sign.is("-") => (-1.0, rest),
            [sign, rest @ ..] if sign.is("+") => (1.0, rest),
            _ => (1.0, tokens),
        };
        let name = if let [only] = rest { only.name().unwrap_or_default() } else { "" };
        if ["inf", "Inf", "infinity", "Infinity"].contains(&name)
            && !self.variables.contains_key(name)
            && !self.scope.constants.contains_key(name)
        {
            return Ok(self.infinity(sign));
        }
        self.long_sum(source, tokens)
            .map_or_else(|| self.read(source, tokens, Shape::Value, Self::value), Ok)
            .map_err(|error| error.at(source, span(tokens)))
    }
}
