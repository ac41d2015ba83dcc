//! The edits that tie a script to its file and a module to its namespace.

use std::collections::BTreeSet;

use super::code::{Code, Edit};
use super::lexer::{KEYWORDS, Kind};
use super::namespace::Namespace;
use crate::script::values::function::Definition;

/// Parts the importer's file from the name of the module, in what the resolver is given.
pub const IMPORTED_BY: char = '\0';

/// Rhai's functions whose first argument may be a name in quotes.
const TAKE_NAMES: [&str; 12] = [
    "is_def_fn",
    "is_def_var",
    "map",
    "filter",
    "some",
    "all",
    "reduce",
    "reduce_rev",
    "sort",
    "dedup",
    "drain",
    "retain",
];

/// Where a script comes from.
#[derive(Default)]
pub struct Origin<'a> {
    pub file: &'a str,
    pub namespace: Namespace,
    /// Built-in functions that a module must reach under names of its own.
    pub built_in: &'a [String],
    pub earlier_constants: &'a [String],
    /// The functions of earlier cells, and whether later ones may add more.
    pub earlier_functions: &'a [String],
    pub may_go_on: bool,
    /// The variables that the definitions of earlier cells follow.
    pub earlier_followed: &'a [String],
    pub earlier_definitions: bool,
}

/// The names of a module that carry its number. Those of any other script are none.
#[derive(Default)]
pub struct Links<'a> {
    namespace: Namespace,
    names: BTreeSet<&'a str>,
    methods: BTreeSet<&'a str>,
    imports: BTreeSet<&'a str>,
}

impl<'a> Links<'a> {
    pub fn new(code: &Code<'a>, origin: &Origin<'a>) -> Self {
        let mut links = Self { namespace: origin.namespace, ..Self::default() };
        if !origin.namespace.is_module() {
            return links;
        }
        links.names.extend(origin.built_in.iter().map(String::as_str).chain(["define"]));
        for (at, token) in code.tokens.iter().enumerate() {
            if token.kind == Kind::Definition {
                links.names.extend(Definition::split(token.text).map(|parts| parts.name));
            } else if code.before(at) == "fn" && code.text(at + 1) == "(" {
                links.names.insert(token.text);
                let end = code.function_end(at - 1).unwrap_or(at);
                if (at..end).any(|inside| code.text(inside) == "this") {
                    links.methods.insert(token.text);
                }
            } else if code.before(at) == "as" {
                links.imports.insert(token.text);
            }
        }
        links
    }

    /// What a variable or a function is called after the edits.
    pub fn name(&self, name: &str) -> String {
        if self.names.contains(name) { self.namespace.own(name) } else { name.into() }
    }

    fn is_own(&self, code: &Code, at: usize) -> bool {
        let name = code.text(at);
        !KEYWORDS.contains(&name)
            && match (code.before(at), code.text(at + 1)) {
                ("::", _) | (_, ":") | ("fn", ".") => false,
                ("." | "?.", next) => next == "(" && self.methods.contains(name),
                ("as", _) | (_, "::") => self.imports.contains(name),
                _ => self.names.contains(name),
            }
    }

    pub fn edits(&self, code: &Code, file: &str) -> Vec<Edit> {
        let (mut edits, mark) = (Vec::new(), self.namespace.own(""));
        // A mark comes before anything else that is added after a name.
        for (at, token) in code.tokens.iter().enumerate() {
            let quoted = token.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            if token.kind == Kind::Name && self.is_own(code, at) {
                edits.push(code.append(at, &mark));
            } else if quoted.is_some_and(|name| self.names.contains(name))
                && code.before(at) == "("
                && TAKE_NAMES.contains(&code.before(at - 1))
            {
                edits.push((token.span.end - 1, token.span.end - 1, mark.clone()));
            }
        }
        let mut depth = 0;
        let mut is_importing = false;
        for (at, token) in code.tokens.iter().enumerate() {
            match (code.before(at), token.text) {
                (_, "{" | "#{") => depth += 1,
                (_, "}") => depth -= 1,
                (_, ";") => is_importing = false,
                ("import", next) if next != ":" && code.before(at - 1) != "." => {
                    is_importing = true;
                    let escape = |c: char| format!("\\U{:08x}", u32::from(c));
                    let importer: String = file.chars().chain([IMPORTED_BY]).map(escape).collect();
                    edits.push(code.prepend(at, format!(" \"{importer}\" + ")));
                }
                ("as", _) if is_importing && depth == 0 && !self.namespace.is_module() => {
                    edits.push(code.append(at, "; __keep_imports()"));
                }
                ("Fn", "(") if self.namespace.is_module() => {
                    let Some(close) = code.partners[at] else { continue };
                    let wrapper = format!("__own({}, ", self.namespace.0);
                    edits.extend([code.append(at, wrapper), code.prepend(close, ")")]);
                }
                _ => {}
            }
        }
        edits
    }
}
