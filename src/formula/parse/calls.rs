//! A name with brackets after it: a function, a loop, a definition or an entry.

use super::lexer::{Kind, Origin, written};
use super::parser::{Parser, Tree};
use super::spelling::{advice, is_slip};
use crate::formula::graph::{Id, Loop, LoopKind, Node};
use crate::formula::notation::GREEK;
use crate::formula::operation::{Binary, Func, function_names, is_function};
use crate::support::error::{Error, Result, fail, nearest};
use crate::support::limits;
use crate::support::number::counted;

impl Parser<'_> {
    pub fn applied(&mut self, at: usize, arguments: &[&Tree]) -> Result<Id> {
        let name = self.name_at(at);
        if self.tokens[at + 1].is("[") {
            return self.indexed(name, arguments);
        }
        let origin = self.tokens[at].origin;
        if let Some(function) = self.scope.functions.get(name).filter(|_| origin == Origin::Own) {
            return self.inlined(name, function, arguments);
        }
        match (name, arguments) {
            ("sum" | "prod" | "each", _) if origin != Origin::Own => {
                let usage = advice(name).unwrap_or_default();
                fail!("another language's `{name}` has other arguments"; "{usage}")
            }
            ("sum", _) => return self.repeated(LoopKind::Sum, arguments),
            ("prod", _) => return self.repeated(LoopKind::Product, arguments),
            ("each", _) => {
                fail!(
                    "`each` stands only as a whole item in a list of residuals, equations or constraints"
                )
            }
            ("if", [condition, then, otherwise]) => {
                let (condition, then, otherwise) =
                    (self.condition(condition)?, self.value(then)?, self.value(otherwise)?);
                return Ok(self.graph.choose(condition, then, otherwise));
            }
            ("if", _) => {
                fail!("`if` takes 3 arguments, not {}", arguments.len(); "write if(a < b, u, v)")
            }
            _ => {}
        }
        let mut values =
            arguments.iter().map(|tree| self.value(tree)).collect::<Result<Vec<_>>>()?;
        if origin == Origin::Reversed {
            values.reverse();
        }
        let graph = &mut self.graph;
        Ok(match (name, &values[..]) {
            (_, &[a]) if let Some(func) = Func::named(name) => graph.call(func, a),
            (_, &[a, b]) if let Some(op) = Binary::named(name) => {
                if op.has_order() && graph.is_active(a) {
                    fail!("the order of `{name}` cannot depend on a variable"; "write the order first, as {name}(1, x)");
                } else if let Some(rule) = graph.as_number(a).and_then(|a| op.fault_of_order(a)) {
                    fail!("`{name}` has no such order"; "{rule}");
                }
                graph.binary(op, a, b)
            }
            ("log", &[a, base]) if origin != Origin::Own => {
                let (above, below) = (graph.call(Func::Log, a), graph.call(Func::Log, base));
                graph.div(above, below)
            }
            ("mod", &[a, b]) => graph.modulo(a, b),
            ("min" | "max" | "hypot", [first, rest @ ..])
                if let Some(op) = Binary::named(name).filter(|_| !rest.is_empty()) =>
            {
                rest.iter().fold(*first, |a, b| graph.binary(op, a, *b))
            }
            _ => return Err(self.bad_call(at, values.len())),
        })
    }

    fn bad_call(&self, at: usize, given: usize) -> Error {
        let (name, typed) = (self.name_at(at), written(self.source, &self.tokens[at..=at]));
        if !is_function(name) {
            let error = Error::new(format!("unknown function `{typed}`"));
            return error.hint(self.instead_of(at, given));
        }
        let wanted = if Func::named(name).is_some() { 1 } else { 2 };
        let error =
            Error::new(format!("`{typed}` takes {}, not {given}", counted(wanted, "argument")));
        match (name, given) {
            ("log" | "ln", 2) => error.hint("write log(x)/log(b) for the base b"),
            ("atan", 2) => error.hint("write atan2(y, x) for the angle of the point (x, y)"),
            ("besselj" | "besseli" | "polygamma", _) => {
                error.hint(format!("write the order first, as {name}(0, x)"))
            }
            _ => error,
        }
    }

    /// What may have been meant by the unknown function at `at`. It is never another function.
    fn instead_of(&self, at: usize, given: usize) -> String {
        let (name, is_own) = (self.name_at(at), self.tokens[at].origin == Origin::Own);
        let is_bare = |at: usize| {
            self.name_at(at) == name && !self.tokens.get(at + 1).is_some_and(|next| next.opens())
        };
        let is_number = self.variables.contains_key(name)
            || self.scope.constants.contains_key(name)
            || self.scope.columns.iter().any(|column| column == name)
            || (0..self.tokens.len()).any(is_bare);
        let stem = name.split(|c: char| c == '_' || c.is_ascii_digit()).next().unwrap_or(name);
        let is_letter = stem.chars().count() == 1 || GREEK.iter().any(|(spelt, _)| *spelt == stem);
        let may_multiply = is_own && given == 1 && (is_number || is_letter);
        let defined: Vec<&String> = self.scope.functions.keys().collect();
        let near = nearest(name, &defined).filter(|_| is_own && name.len() > 2);
        let slip = || function_names().into_iter().find(|known| is_slip(name, known));
        let function =
            advice(name).or_else(|| Some(format!("did you mean `{}`?", near.or_else(slip)?)));
        let product = format!("write {name}*(…) for a product");
        match (function, &self.tokens[at + 2].kind) {
            (Some(function), _) if may_multiply => {
                format!("{}; or {product}", function.trim_end_matches('?'))
            }
            (Some(function), _) => function,
            (None, Kind::Number(index))
                if may_multiply
                    && !is_number
                    && index.fract() == 0.0
                    && self.tokens[at + 3].closes() =>
            {
                format!("{product}, or {name}{index} for one of several numbers")
            }
            (None, _) if may_multiply => product,
            (None, _) => format!("the functions are {}", function_names().join(" ")),
        }
    }

    /// An index or a loop's bound, which must be known before the variables are.
    pub fn whole_number(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.value(tree)?;
        if self.graph.is_active(id) {
            fail!("an index or a bound cannot depend on a variable"; "use numbers, loop indices, and `n` in a formula with x[i]");
        }
        Ok(id)
    }

    pub fn repeated(&mut self, kind: LoopKind, arguments: &[&Tree]) -> Result<Id> {
        let usage = "write sum(i, 1, n, x[i]^2): the index, its first and last value, and the term";
        let [index, from, to, term] = arguments else {
            fail!("this takes 4 arguments, not {}", arguments.len(); "{usage}")
        };
        let index = self.bare_name(index);
        if index.is_empty() {
            fail!("the first argument must be the name of an index"; "{usage}");
        }
        self.check_index(index)?;
        let (from, to) = (self.whole_number(from)?, self.whole_number(to)?);
        let index = self.graph.index_named(index)?;
        self.bound.push(index);
        let term = if kind == LoopKind::Each { self.item(term)? } else { self.value(term)? };
        self.bound.pop();
        Ok(self.graph.make(Node::Loop(Loop { kind, index, from, to, term })))
    }

    /// Refuses a new loop over `name` that would hide another, or nest too deeply.
    pub fn check_index(&self, name: &str) -> Result<()> {
        if self.bound_index(name).is_some() {
            fail!("the index `{name}` is in use by an enclosing loop"; "give this one another name");
        }
        limits::check(
            self.bound.len() as f64 + 1.0,
            limits::LOOP_NESTING,
            "loops inside one another",
        )
    }
}
