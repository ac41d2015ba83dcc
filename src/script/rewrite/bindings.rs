//! Lets definitions follow the variables that they name.
//!
//! - Each declaration of such a variable gains a `__bind`, which hands it to the host. In a block, a
//!   loop or a closure, the binding is itself a variable, and so ends with them.
//! - `f`, where it is a definition and is not called, becomes `__now(f)`.

use std::collections::{BTreeMap, BTreeSet};

use super::capture::words;
use super::code::{Code, Edit};
use super::in_place;
use super::lexer::Kind;
use super::linking::Links;
use super::scopes::declarations;

pub struct Bindings<'a> {
    pub code: &'a Code<'a>,
    pub definitions: &'a BTreeSet<String>,
    /// Whether a name is that of a `fn`.
    pub is_own_function: &'a dyn Fn(&str) -> bool,
    /// The names in the definitions, with those of earlier cells.
    pub followed: BTreeSet<String>,
    /// Whether there is any definition, here or earlier.
    pub has_definitions: bool,
}

impl Bindings<'_> {
    /// Whether an assignment begins at the token `at`.
    fn assigns(&self, at: usize) -> bool {
        let text = |ahead: usize| self.code.text(at + ahead);
        let is_alone = |ahead: usize| text(ahead) == "=" && !["=", ">"].contains(&text(ahead + 1));
        is_alone(0)
            || ["-=", "^=", "**="].contains(&text(0))
            || ["+", "*", "/", "%"].contains(&text(0)) && is_alone(1)
    }

    /// Whether the variable at `at` may be changed there.
    fn changes(&self, at: usize) -> bool {
        let (code, mut end) = (self.code, at + 1);
        loop {
            end = match (code.text(end), code.partners.get(end).copied().flatten()) {
                ("[", Some(close)) => close + 1,
                (".", _) if code.text(end + 2) != "(" => end + 2,
                _ => break,
            };
        }
        let is_method = code.text(end) == "." && (self.is_own_function)(code.text(end + 1));
        let function = if code.text(end) == "." {
            code.text(end + 1)
        } else {
            code.before(at.wrapping_sub(1))
        };
        self.assigns(end) || is_method || in_place::changes(function)
    }

    /// The edits that go before and after any others at their place, and the followed variables that the code changes.
    pub fn edits(&self, links: &Links, namespace: usize) -> ([Vec<Edit>; 2], BTreeSet<String>) {
        let (code, all) = (self.code, 0..self.code.tokens.len());
        let found = if !self.has_definitions {
            return Default::default();
        } else {
            declarations(code)
        };
        let declaring: BTreeSet<usize> = found.iter().flat_map(|own| own.names.clone()).collect();
        let is_use = |at: &usize| {
            code.is_free_name(*at)
                && !declaring.contains(at)
                && ![":", "::", "("].contains(&code.text(at + 1))
        };
        let changed = all
            .clone()
            .filter(|at| self.followed.contains(code.text(*at)) && is_use(at) && self.changes(*at));
        let changed: BTreeSet<String> = changed.map(|at| code.text(at).into()).collect();
        let is_definition = |name: &str| self.definitions.contains(name);
        let (mut early, mut late, mut inner) = (Vec::new(), Vec::new(), Vec::new());
        for at in all.clone().filter(|at| is_definition(code.text(*at)) && is_use(at)) {
            if code.text(at + 1) != "=" && self.assigns(at + 1) {
                inner.push(
                    code.prepend(at, format!("{0} = __now({0}); ", links.name(code.text(at)))),
                );
            } else if !self.changes(at)
                && code.text(at + 1) != "["
                && !["export", "as"].contains(&code.before(at))
            {
                early.push(code.append(at, ")"));
                inner.push(code.prepend(at, "__now("));
            }
        }
        let mentions = |is_wanted: &dyn Fn(&str) -> bool| {
            let has = |at: &usize| {
                code.tokens[*at].kind != Kind::Symbol && words(code.text(*at)).any(is_wanted)
            };
            BTreeSet::from_iter(all.clone().filter(has))
        };
        let (uses, calls) = (mentions(&is_definition), mentions(self.is_own_function));
        let arguments = self.arguments(&uses);
        for own in found {
            let is_within = |places: &BTreeSet<usize>| {
                places.range(own.scope.start..own.scope.end.max(own.scope.start)).next().is_some()
            };
            let (opener, is_outer) = (code.text(own.at), own.scope.end == usize::MAX);
            let is_parameter = ["fn", "|"].contains(&opener);
            // In `|a| f(a)`, a is where f is taken, and not one of its constants.
            let is_argument =
                |name: &str| is_parameter && arguments.get(name).is_some_and(is_within);
            let bind = |name: &str| {
                let flags = usize::from(is_outer) + 2 * usize::from(changed.contains(name));
                let bind = format!("__bind {namespace} \"{}\" {flags};", links.name(name));
                if is_outer { bind } else { format!("let __bound_{name} = {bind}") }
            };
            let names = own
                .typed
                .iter()
                .filter(|name| self.followed.contains(**name) && !is_argument(name));
            let binds: String = names.map(|name| bind(name)).collect();
            if !binds.is_empty()
                && (is_outer || is_within(&uses) || !is_parameter && is_within(&calls))
            {
                match opener {
                    "let" | "const" if code.text(own.scope.start) != ";" => {
                        late.push(code.append(own.scope.start - 1, format!(";{binds}")))
                    }
                    "|" => {
                        early.push(code.append(own.scope.start, format!("{{{binds}")));
                        late.insert(0, code.append(own.scope.end - 1, "}"));
                    }
                    _ if code.tokens[own.at].kind == Kind::Definition => {
                        late.push(code.append(own.at, binds))
                    }
                    _ => early.push(code.append(own.scope.start, binds)),
                }
            }
        }
        ([early, [late, inner].concat()], changed)
    }

    /// Where each name is handed to one of the definitions that are called among the `uses`.
    fn arguments(&self, uses: &BTreeSet<usize>) -> BTreeMap<&str, BTreeSet<usize>> {
        let (code, mut found) = (self.code, BTreeMap::<_, BTreeSet<_>>::new());
        for open in uses.iter().map(|at| at + 1).filter(|open| code.text(*open) == "(") {
            let inside = (open..code.partners[open].unwrap_or(open)).take(Code::LONGEST_CHAIN);
            inside.for_each(|at| found.entry(code.text(at)).or_default().extend([at]));
        }
        found
    }
}
