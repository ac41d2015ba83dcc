//! A name with brackets after it: a function, a loop, a definition or an entry.

use super::lexer::{Kind, Origin, written};
use super::parser::{Parser, Tree};
use super::spelling::{advice, is_slip};
use super::syntax::follows_value;
use super::whole::USAGES;
use crate::formula::graph::{Id, Loop, LoopKind, Node};
use crate::formula::notation::GREEK;
use crate::formula::operation::{Binary, Func, function_names, is_function};
use crate::support::error::{Error, Result, fail, nearest};
use crate::support::limits;
use crate::support::number::counted;

impl Parser<'_> {
    pub fn applied(&mut self, at: usize, arguments: &[&Tree]) -> Result<Id> {
        let name = self.name_at(at);
        if let ([array], true) = (arguments, self.tokens[at].is("'")) {
            let array = self.value(array)?;
            return self.of_array("transpose", array);
        } else if self.tokens[at].is("[") {
            return match arguments {
                [array, subscripts @ ..] if follows_value(self.tokens, at) => {
                    self.part_of(array, subscripts)
                }
                _ => self.list(at, arguments),
            };
        } else if self.tokens[at + 1].is("[") {
            return self.indexed(name, arguments);
        }
        let origin = self.tokens[at].origin;
        if let Some(function) = self.scope.functions.get(name).filter(|_| origin == Origin::Own) {
            return self.inlined(name, function, arguments);
        }
        if let Some(id) = self.array_call(name, arguments)? {
            return Ok(id);
        }
        match (name, arguments) {
            ("max" | "min", [index, _, _, term]) if self.is_stray_index(index, term) => {
                fail!("`{name}` takes no index"; "write {name}(each({}, …)), with the first and last value and the term", self.bare_name(index))
            }
            ("sum" | "prod" | "each", _) if origin != Origin::Own => {
                let usage = advice(name).unwrap_or_default();
                fail!("another language's `{name}` has other arguments"; "{usage}")
            }
            ("sum", _) => return self.repeated(LoopKind::Sum, arguments),
            ("prod", _) => return self.repeated(LoopKind::Product, arguments),
            ("each", _) => return self.each(arguments),
            ("if", [condition, then, otherwise]) => {
                let mut parts =
                    [self.condition(condition)?, self.value(then)?, self.value(otherwise)?];
                self.broadcast(&mut parts)?;
                return Ok(self.graph.choose(parts[0], parts[1], parts[2]));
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
        self.broadcast(&mut values)?;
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

    /// Whether `max(i, 1, 20, term)` was meant as a loop: i means nothing yet, and occurs in the term.
    fn is_stray_index(&self, index: &Tree, term: &Tree) -> bool {
        let name = self.bare_name(index);
        let is_declared = self.is_known(name) || self.bound_index(name).is_some();
        let is_index = |tree: &Tree| self.bare_name(tree) == name;
        ["i", "j", "k"].contains(&name) && !is_declared && term.iter().any(is_index)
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
        let names = || function_names().into_iter().chain(USAGES.map(|(name, _)| name));
        let slip = || names().find(|known| is_slip(name, known));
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
            (None, _) => format!("the functions are {}", Vec::from_iter(names()).join(" ")),
        }
    }

    /// A subscript, which must be known before the variables are.
    pub fn fixed(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.value(tree)?;
        if self.graph.is_active(id) {
            fail!("an index or a bound cannot depend on a variable"; "use numbers, loop indices, and `n` in a formula with x[i]");
        }
        Ok(id)
    }

    /// The same for a bound or a length.
    pub fn whole_number(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.fixed(tree)?;
        if self.graph.is_array(id) {
            fail!("a bound is a number, not {}", self.graph.describe(id); "write len(v) for its length");
        } else if self.graph.has_arrays()
            && self.graph.reachable(&[id]).iter().any(|own| self.graph.node(*own).is_of_arrays())
        {
            return Ok(self.graph.entrywise(&[id], &self.bound)?.1[0]);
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
        let varies = |length: &Id| self.graph.uses_index(*length, index);
        if kind != LoopKind::Each && self.graph.dimensions(term).iter().flatten().any(varies) {
            fail!("the terms differ in length"; "reduce each to a number first, with sum(…) or sumsq(…)");
        }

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
