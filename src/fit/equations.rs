//! Sorts the equations of a model's text: responses, rates of change, initial values and definitions.
//!
//! The result is one list of formulas for the parser. In it a state x is called `x(t)`, to tell it
//! from the column x, and `a[group]` is one name.

use crate::data::Sheet;
use crate::formula::{Shape, Token, TokenKind, tokenize};
use crate::support::error::{Error, Result, fail};

use super::options::{Family, FitOptions};

/// A parameter with a value for each label of a column.
#[derive(Clone)]
pub struct Grouped {
    pub base: String,
    pub column: String,
}

impl Grouped {
    pub fn name(&self) -> String {
        format!("{}[{}]", self.base, self.column)
    }
}

#[derive(Default)]
pub struct Equations {
    /// The two sides of each response, then each state's rate, then its initial value, then each definition.
    pub text: String,
    /// The left sides, as they are written.
    pub responses: Vec<String>,
    pub states: Vec<String>,
    pub definitions: Vec<String>,
    pub grouped: Vec<Grouped>,
    /// The name of time, and the time of the initial values.
    pub time: Option<(String, f64)>,
    /// The equations as they are written, unless there is one plain one.
    pub written: Vec<String>,
    pub is_list: bool,
}

/// What stands left of `=`.
enum Left {
    /// A name with so many primes; alone, or at a time.
    Name(String, usize, Option<f64>),
    Other,
}

struct Item<'a> {
    left: &'a [Token],
    right: &'a [Token],
    kind: Left,
}

pub fn inner_name(name: &str) -> String {
    format!("{name}(t)")
}

fn primed(name: &str, primes: usize) -> String {
    format!("{name}{}", "'".repeat(primes))
}

/// The equations, which `;` parts. So does a line's end, between two lines that each have an `=`.
fn split<'a>(source: &str, tokens: &'a [Token]) -> Vec<&'a [Token]> {
    let (mut parts, mut first, mut depth, mut line) = (Vec::new(), 0, 0, 0);
    for (at, token) in tokens.iter().enumerate() {
        if at > 0 && depth == 0 && source[tokens[at - 1].span.end..token.span.start].contains('\n')
        {
            line = at;
        }
        depth += i32::from(token.opens()) - i32::from(token.closes());
        if depth == 0 && token.is(";") {
            parts.push(&tokens[first..at]);
            first = at + 1;
        } else if depth == 0
            && token.is("=")
            && line > first
            && tokens[first..line].iter().any(|own| own.is("="))
        {
            parts.push(&tokens[first..line]);
            first = line;
        }
    }
    parts.push(&tokens[first..]);
    parts.retain(|part| !part.is_empty());
    parts
}

fn classify(left: &[Token], time: &str) -> Left {
    let Some(name) = left.first().and_then(Token::name) else { return Left::Other };
    let primes = left[1..].iter().take_while(|token| token.is("'")).count();
    let number =
        |token: &Token| if let TokenKind::Number(value) = token.kind { Some(value) } else { None };
    let is_time = |name: &str| name == "t" || name == time;
    match &left[1 + primes..] {
        [] => Left::Name(name.into(), primes, None),
        [over, by]
            if over.is("/")
                && primes == 0
                && by.name().and_then(|by| by.strip_prefix('d')).is_some_and(is_time) =>
        {
            name.strip_prefix('d')
                .filter(|state| !state.is_empty())
                .map_or(Left::Other, |state| Left::Name(state.into(), 1, None))
        }
        [open, own, close]
            if open.is("(") && close.is(")") && primes > 0 && own.name().is_some_and(is_time) =>
        {
            Left::Name(name.into(), primes, None)
        }
        [open, own, close] if open.is("(") && close.is(")") && number(own).is_some() => {
            Left::Name(name.into(), primes, number(own))
        }
        [open, sign, own, close]
            if open.is("(")
                && sign.is("-")
                && close.is(")")
                && let Some(value) = number(own) =>
        {
            Left::Name(name.into(), primes, Some(-value))
        }
        _ => Left::Other,
    }
}

struct Reader<'a> {
    source: &'a str,
    sheet: &'a Sheet,
    options: &'a FitOptions,
    found: Equations,
}

impl Reader<'_> {
    fn written(&self, tokens: &[Token]) -> &str {
        tokens
            .first()
            .zip(tokens.last())
            .map_or("", |(first, last)| &self.source[first.span.start..last.span.end])
    }

    fn is_column(&self, name: &str) -> bool {
        !matches!(self.sheet.find(name, true), Ok(None))
    }

    /// The text of `tokens` for the parser. On a left side, the names are those of columns.
    fn spelt(&mut self, tokens: &[Token], is_left: bool) -> Result<String> {
        let (mut text, mut at, mut end) =
            (String::new(), 0, tokens.first().map_or(0, |first| first.span.start));
        while let Some(token) = tokens.get(at) {
            let (name, rest) = (token.name().unwrap_or_default(), &tokens[at + 1..]);
            let primes = if self.found.time.is_some() {
                rest.iter().take_while(|own| own.is("'")).count()
            } else {
                0
            };
            let own = primed(name, primes);
            let is_time = |token: &Token| {
                token.name().is_some_and(|name| {
                    name == "t" || self.found.time.as_ref().is_some_and(|time| time.0 == name)
                })
            };
            let (new, length) = match rest {
                _ if name.is_empty() => (None, 1),
                _ if !is_left
                    && self
                        .found
                        .states
                        .iter()
                        .chain(&self.found.definitions)
                        .any(|known| *known == own) =>
                {
                    let is_called = matches!(&rest[primes..], [open, time, close, ..] if open.is("(") && is_time(time) && close.is(")"));
                    (Some(inner_name(&own)), 1 + primes + 3 * usize::from(is_called))
                }
                _ if primes > 0 => {
                    return Err(Error::new(format!(
                        "unknown state: `{own}` has no differential equation"
                    ))
                    .at(self.source, token.span.clone()));
                }
                [open, by, close, ..]
                    if open.is("[")
                        && close.is("]")
                        && let Some(column) = by.name()
                        && !self.options.arrays.contains_key(name)
                        && self.sheet.find(name, false)?.is_none() =>
                {
                    let is_index = tokens
                        .windows(2)
                        .any(|pair| pair[0].is("(") && pair[1].name() == Some(column))
                        && !self.is_column(column);
                    let grouped = Grouped { base: name.into(), column: column.into() };
                    if !is_index && !self.is_column(column) {
                        return Err(self.sheet.missing(column));
                    } else if !is_index
                        && !self.found.grouped.iter().any(|known| known.name() == grouped.name())
                    {
                        self.found.grouped.push(grouped.clone());
                    }
                    if is_index { (None, 1) } else { (Some(grouped.name()), 4) }
                }
                _ if name == "t"
                    && let Some((time, _)) = &self.found.time
                    && !self.options.declares("t")
                    && self.sheet.find("t", false)?.is_none() =>
                {
                    (Some(time.clone()), 1)
                }
                _ => (None, 1),
            };
            text += &self.source[end..token.span.start];
            text += &new
                .map_or_else(|| self.source[token.span.clone()].into(), |name| format!("`{name}`"));
            (end, at) = (tokens[at + length - 1].span.end, at + length);
        }
        Ok(text)
    }

    /// The name of the column of time.
    fn time(&self) -> Result<String> {
        match &self.options.time {
            Some(name) if self.is_column(name) => Ok(name.clone()),
            Some(name) => Err(self.sheet.missing(name)),
            None => match [false, true]
                .into_iter()
                .flat_map(|loosely| ["t", "time"].map(|name| (name, loosely)))
                .find(|(name, loosely)| matches!(self.sheet.find(name, *loosely), Ok(Some(_))))
            {
                Some((name, _)) => Ok(name.into()),
                None => {
                    fail!("a differential equation needs the column of time"; "name it with --time; the columns are {}", self.sheet.names().join(", "))
                }
            },
        }
    }

    /// Enters the states, and gives the rate and the initial value of each, and what x″ or x′ stands for.
    fn system(&mut self, items: &[Item], time: String) -> Result<[Vec<String>; 2]> {
        let rates = Vec::from_iter(items.iter().filter_map(|item| match &item.kind {
            Left::Name(name, order @ 1.., None) => Some((name, *order, item.right)),
            _ => None,
        }));
        for (name, order, _) in &rates {
            if self.found.states.contains(name) || self.found.definitions.contains(name) {
                fail!("`{name}` has two equations");
            }
            self.found.states.extend((0..*order).map(|primes| primed(name, primes)));
        }
        let initials = Vec::from_iter(items.iter().filter_map(|item| match &item.kind {
            Left::Name(name, primes, Some(time)) => {
                Some((primed(name, *primes), *time, item.right))
            }
            _ => None,
        }));
        let origin = initials.first().map_or(0.0, |own| own.1);
        self.found.time = Some((time, origin));
        self.found.definitions.extend(rates.iter().map(|(name, order, _)| primed(name, *order)));
        for (at, (name, time, _)) in initials.iter().enumerate() {
            if !self.found.states.contains(name) {
                return Err(Error::unknown("state", name, &self.found.states));
            } else if *time != origin || initials[..at].iter().any(|own| own.0 == *name) {
                fail!(
                    "each state has one initial value, and all are at one time; `{name}({time})` is not"
                );
            }
        }
        let mut texts = Vec::from_iter(
            self.found.states.iter().map(|state| format!("`{}`", inner_name(&primed(state, 1)))),
        );
        for state in self.found.states.clone() {
            let Some((.., value)) = initials.iter().find(|own| own.0 == state) else {
                let name = state.replace('\'', "d");
                fail!("the state `{state}` has no initial value"; "add {state}({origin}) = a number, a column, or a new parameter such as {name}0");
            };
            texts.push(self.spelt(value, false)?);
        }
        Ok([texts, rates.iter().map(|(.., rate)| self.spelt(rate, false)).collect::<Result<_>>()?])
    }

    fn list(&mut self, parts: &[&[Token]], items: &[Item], has_rates: bool) -> Result<()> {
        let is_plain =
            |item: &&Item| !matches!(item.kind, Left::Name(_, 1.., _) | Left::Name(_, _, Some(_)));
        if !has_rates
            && let Some(Item { kind: Left::Name(name, ..), .. }) =
                items.iter().find(|item| !is_plain(item))
        {
            fail!("unknown state: `{name}` has an initial value, but no differential equation"; "add {name}' = …");
        }
        // A name that another one matches exactly is no loose match for a state or a definition.
        let all = Vec::from_iter(
            parts
                .iter()
                .flat_map(|part| part.iter().filter_map(Token::name))
                .map(String::from)
                .chain(self.options.time.clone()),
        );
        let sheet = self.sheet;
        let is_measured = |name: &str| match sheet.find(name, true) {
            Ok(Some(place)) => {
                sheet.names()[place] == name
                    || !all.contains(&sheet.names()[place])
                        && !["t", "time"].contains(&sheet.names()[place].as_str())
            }
            other => other.is_err(),
        };
        let (mut responses, mut defined) = (Vec::new(), Vec::new());
        for item in items.iter().filter(is_plain) {
            let name = if let Left::Name(name, ..) = &item.kind { Some(name) } else { None };
            let is_used = |name: &str| {
                items.iter().any(|other| other.right.iter().any(|token| token.name() == Some(name)))
            };
            match name {
                Some(name) if self.found.definitions.contains(name) => {
                    fail!("`{name}` has two equations")
                }
                Some(name) if !is_measured(name) && !is_used(name) && sheet.names().len() > 1 => {
                    return Err(sheet.missing(name));
                }
                Some(name) if has_rates || !is_measured(name) => {
                    self.found.definitions.push(name.clone());
                    defined.push(item.right);
                }
                _ => {}
            }
            responses.extend(name.is_none_or(|name| is_measured(name)).then_some(item));
        }
        let [system, highest] =
            if has_rates { self.system(items, self.time()?)? } else { Default::default() };
        let mut texts = Vec::new();
        let is_left = |name: &str| {
            responses.iter().any(|item| item.left.iter().any(|token| token.name() == Some(name)))
        };
        for state in self.found.states.iter().filter(|state| is_measured(state) && !is_left(state))
        {
            texts.extend([format!("`{state}`"), format!("`{}`", inner_name(state))]);
            self.found.responses.push(state.clone());
        }
        for item in responses {
            texts.extend([self.spelt(item.left, true)?, self.spelt(item.right, false)?]);
            self.found.responses.push(self.written(item.left).into());
        }
        texts.extend(system);
        for tokens in defined {
            texts.push(self.spelt(tokens, false)?);
        }
        self.found.text = [texts, highest].concat().join(" ;");
        Ok(())
    }
}

impl Equations {
    pub fn read(source: &str, sheet: &Sheet, options: &FitOptions) -> Result<Self> {
        let tokens = tokenize(source)?;
        let parts = split(source, &tokens);
        let item = |part: &'_ &[Token]| part.iter().position(|token| token.is("="));
        let items = Vec::from_iter(parts.iter().filter_map(|part| {
            let (left, right) = part.split_at(item(part)?);
            Some(Item {
                left,
                right: &right[1..],
                kind: classify(left, options.time.as_deref().unwrap_or("time")),
            })
        }));
        let has_rates = items.iter().any(|item| matches!(item.kind, Left::Name(_, 1.., None)));
        let is_list = has_rates || parts.len() > 1;
        let mut reader =
            Reader { source, sheet, options, found: Self { is_list, ..Self::default() } };
        if !has_rates && (options.time.is_some() || options.by.is_some()) {
            fail!("time and by are for differential equations, and the model has none"; "write one as x' = -k*x; x(0) = x0. For a parameter in each group, write a[column]");
        } else if options.family == Family::Own && (is_list || !items.is_empty()) {
            fail!("a log-likelihood is one formula, with no `=`");
        } else if !is_list {
            let text = reader.spelt(&tokens, false)?;
            reader.found.text = if reader.found.grouped.is_empty() { source.into() } else { text };
            reader
                .found
                .responses
                .push(items.first().map_or("", |item| reader.written(item.left)).into());
        } else if let Some(part) =
            parts.iter().find(|part| item(part).is_none_or(|at| at == 0 || at + 1 == part.len()))
        {
            fail!("`{}` is not an equation", reader.written(part); "each part of a model has two sides, as y = a*x");
        } else {
            reader.list(&parts, &items, has_rates)?;
        }
        if is_list || !reader.found.grouped.is_empty() {
            reader.found.written = parts.iter().map(|part| reader.written(part).into()).collect();
        }
        Ok(reader.found)
    }

    pub fn shape(&self) -> Shape {
        if self.is_list { Shape::List } else { Shape::Equation }
    }

    /// The names in the text that are neither parameters nor columns: the states, and then the definitions.
    pub fn inner_names(&self) -> Vec<String> {
        self.states.iter().chain(&self.definitions).map(|name| inner_name(name)).collect()
    }
}
