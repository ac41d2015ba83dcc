//! Turns a script into plain Rhai, line for line.
//!
//! - `def f(x) = …` becomes `let f = define("f(x) = …", #{…});`
//! - `f(1, 2)`, where `f` is a variable or a result, becomes `invoke(f, [1, 2])`.
//! - `-x^2` becomes `-(x^2)`, and `.5` becomes `0.5`.
//! - A map with `subject_to` gains the `values` that its text names.
//! - `a += [v]` becomes `a += __literal([v])`.
//! - `norm(v)`, where `norm` is a variable too, becomes `__either(v, "norm", norm)`.
//! - `linking`, `in_place`, `operators` and `bindings` add their edits.

use super::bindings::Bindings;
use super::operators;
use crate::support::limits;
use std::collections::BTreeSet;

use super::code::{Code, Edit};
use super::lexer::{Kind, is_name_part, tokenize};
use super::linking::{Links, Origin};
use super::{capture, in_place, scopes};
use crate::formula::names_in;
use crate::script::values::function::Definition;
use crate::support::error::{Error, Result};

/// The names that exist before a script runs.
pub struct Names<'a> {
    pub variables: BTreeSet<String>,
    pub definitions: BTreeSet<String>,
    /// Gives the strings that those variables hold.
    pub strings: &'a dyn Fn() -> Vec<String>,
    pub is_function: &'a dyn Fn(&str) -> bool,
    pub origin: Origin<'a>,
}

pub struct Rewritten {
    pub source: String,
    pub text: String,
    /// After each edit, the same place in `text` and in `source`.
    anchors: Vec<(usize, usize)>,
    /// The names that its definitions use, and the followed variables that it changes.
    pub followed: BTreeSet<String>,
    pub changed: BTreeSet<String>,
}

impl Rewritten {
    pub fn new(source: &str, mut names: Names) -> Result<Self> {
        limits::check(source.len() as f64, limits::SOURCE_BYTES, "bytes in a script")?;
        let mut tokens = tokenize(source);
        tokens.retain(|token| token.kind != Kind::Comment);
        let code = Code::new(&tokens);
        let earlier = names.variables.clone();
        let own_functions = declare(&code, source, &mut names)?;
        let links = Links::new(&code, &names.origin);
        let mut edits = links.edits(&code, names.origin.file);
        let marks = edits.len();
        let is_own_function = |name: &str| {
            own_functions.contains(name)
                || names.origin.earlier_functions.iter().any(|earlier| earlier == name)
        };
        let shadowed = scopes::shadowed_calls(&code, &earlier);
        if source.starts_with("#!") {
            edits.push((0, 2, "//".into()));
        }
        let values = capture::insertions(&tokens, &names.variables, names.strings, &links);
        let beside = capture::beside_texts(&tokens, &names.variables, &links);
        edits.extend(values.into_iter().chain(beside).map(|(at, text)| (at, at, text)));
        edits.extend(super::slicing::edits(source, &tokens));
        let (ends, accumulators) = (code.power_ends(), operators::accumulators(&code, &earlier));
        let declared =
            (0..tokens.len()).filter(|at| code.before(*at) == "const").map(|at| code.text(at));
        let constants: BTreeSet<&str> =
            declared.chain(names.origin.earlier_constants.iter().map(String::as_str)).collect();
        let (mut function_end, mut unmarked) = (0, BTreeSet::new());
        for (at, token) in tokens.iter().enumerate() {
            function_end = code.function_end(at).unwrap_or(function_end);
            let is_variable = |name: &str| {
                !own_functions.contains(name)
                    && (names.definitions.contains(name)
                        || names.variables.contains(name) && !(names.is_function)(name))
            };
            let either = shadowed.contains(&at).then(|| variable_too(&code, at, &links)).flatten();
            let called =
                || if either.is_some() { "__either".into() } else { links.name(token.text) };
            let is_native = constants.contains(code.before(at))
                || token.text == "+"
                    && accumulators.contains(code.before(at))
                    && code.is_free_name(at - 1);
            edits.extend(
                operators::as_method(&code, at).filter(|_| !is_native).into_iter().flatten(),
            );
            edits.extend(operators::as_entry(&code, at).into_iter().flatten());
            // A renamed operator groups from the left.
            if let ("^" | "**", Some((end, true))) = (token.text, ends[at + 1]) {
                edits.extend([code.append(at, "("), code.append(end - 1, ")")]);
            }
            if token.kind == Kind::Definition {
                edits.push(code.replace(at, definition(token.text, &names, &links)?));
            } else if let Some(method) = in_place::as_method(&code, at, called)
                && !is_own_function(token.text)
                && !names.definitions.contains(token.text)
                && !constants.contains(code.text(at + 2))
                // A later cell may yet define a function of this name for a `fn` to call.
                && !(names.origin.may_go_on && at < function_end)
            {
                unmarked.insert((token.span.end, token.span.end));
                edits.extend(method);
                // The first argument has gone before the dot, with its comma.
                edits.extend(either.clone().map(|(from, to, text)| match edits.last() {
                    Some((end, ..)) if *end == from => (from, to, text.replacen(',', "", 1)),
                    _ => (from, to, text),
                }));
            } else if token.kind == Kind::Number && token.text.starts_with('.') {
                edits.push(code.prepend(at, "0"));
            } else if [code.before(at.wrapping_sub(1)), code.before(at), token.text]
                == ["+", "=", "["]
                && let Some(close) = code.partners[at]
            {
                edits.extend([code.prepend(at, "__literal("), code.append(close, ")")]);
            } else if let Some(first) = code.callee(at, is_variable)
                && let Some(close) =
                    code.partners[at + 1].filter(|close| tokens[*close].text == ")")
            {
                edits.extend([
                    code.prepend(first, "invoke("),
                    code.replace(at + 1, ",["),
                    code.replace(close, "])"),
                ]);
            } else if let Some(either) = either.clone() {
                unmarked.insert((token.span.end, token.span.end));
                edits.extend([code.replace(at, called()), either]);
            } else if code.is_negation(at)
                && let Some((end, true)) = ends[at + 1]
            {
                edits.extend([code.append(at, "("), code.append(end - 1, ")")]);
            }
        }
        let lines = tokens
            .iter()
            .filter(|token| token.kind == Kind::Definition)
            .filter_map(|own| own.text.split_once(['(', '=']));
        let followed =
            BTreeSet::from_iter(lines.flat_map(|(_, rest)| capture::words(rest)).map(String::from));
        let bindings = Bindings {
            code: &code,
            definitions: &names.definitions,
            has_definitions: names.origin.earlier_definitions || !names.definitions.is_empty(),
            is_own_function: &is_own_function,
            followed: followed.iter().chain(names.origin.earlier_followed).cloned().collect(),
        };
        let ([early, late], changed) = bindings.edits(&links, names.origin.namespace.0);
        // The name of a method has moved, and has taken its mark with it.
        let is_kept = |(from, to, _): &Edit| !unmarked.contains(&(*from, *to));
        let others = edits.split_off(marks);
        // Of the edits at one place, a mark comes first, and a bracket round a name is innermost.
        let mut edits = Vec::from_iter(
            edits
                .into_iter()
                .filter(is_kept)
                .chain(early)
                .chain(others.into_iter().filter(is_kept))
                .chain(late),
        );
        edits.sort_by_key(|(from, to, _)| (*from, *to));
        let (mut text, mut anchors, mut copied) = (String::new(), vec![(0, 0)], 0);
        for (from, to, new) in edits {
            text.extend([&source[copied..from], &new]);
            anchors.push((text.len(), to));
            copied = to;
        }
        text.push_str(&source[copied..]);
        Ok(Self { source: source.into(), text, anchors, followed, changed })
    }

    /// The byte of the source that Rhai's line and column, both from 1, stand for.
    pub fn locate(&self, line: usize, column: usize) -> usize {
        let start: usize = self.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let at =
            start + self.text[start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>();
        let next = self.anchors.partition_point(|(edited, _)| *edited <= at);
        let (edited, original) = self.anchors[next - 1];
        let limit = self.anchors.get(next).map_or(self.source.len(), |(_, original)| *original);
        self.source.floor_char_boundary((original + at - edited).min(limit))
    }
}

/// Ends the arguments of the call at `at` with its name, and the variable of that name.
fn variable_too(code: &Code, at: usize, links: &Links) -> Option<Edit> {
    let close = code.partners[at + 1].filter(|close| code.text(*close) == ")")?;
    let comma = if ["(", ","].contains(&code.before(close)) { "" } else { "," };
    let name = links.name(code.text(at));
    let variable = format!("if is_def_var(\"{name}\") {{ __callable({name}) }}");
    Some(code.prepend(close, format!("{comma}\"{name}\",{variable}")))
}

/// The formula's text, with the value of each script variable that it names.
fn definition(text: &str, names: &Names, links: &Links) -> Result<String> {
    let Definition { name, variables, body, .. } = Definition::split(text)?;
    let parts = variables.filter(|list| list.contains('[')).into_iter().chain([body]);
    let values = capture::values_map(parts.flat_map(capture::words), &names.variables, links);
    let (name, define) = (links.name(name), links.name("define"));
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let lines = "\n".repeat(text.matches('\n').count());
    Ok(format!("let {name} = {define}(\"{escaped}\", {values});{lines}"))
}

/// Adds the script's own variables and definitions to `names`, and gives its functions.
fn declare<'a>(code: &Code<'a>, source: &str, names: &mut Names) -> Result<BTreeSet<&'a str>> {
    let mut functions = BTreeSet::new();
    for (at, token) in code.tokens.iter().enumerate() {
        if token.kind == Kind::Definition {
            let split =
                Definition::split(token.text).and_then(|parts| names_in(parts.body).map(|_| parts));
            let word = token.text.find(|c| !is_name_part(c)).unwrap_or(0);
            let placed = |error: Error| error.at(source, token.span.start..token.span.start + word);
            let name = split.map_err(placed)?.name;
            // In a script nothing is echoed, and `x(i) = 1` may be meant to set an entry.
            if !names.origin.may_go_on && Definition::after_keyword(token.text).is_none() {
                let hint = format!("to define a function, write def {name}(x) = x^2");
                return Err(placed(Error::new("this cannot be assigned to").hint(hint)));
            }
            names.definitions.insert(name.into());
        } else if code.before(at) == "fn" {
            functions.insert(token.text);
        } else if code.is_free_name(at) && !["(", ":", "::"].contains(&code.text(at + 1)) {
            names.variables.insert(token.text.into());
        }
    }
    Ok(functions)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(source: &str) -> String {
        let names = Names {
            strings: &Vec::new,
            variables: BTreeSet::new(),
            definitions: BTreeSet::new(),
            is_function: &|name| name == "step",
            origin: Origin::default(),
        };
        Rewritten::new(source, names).unwrap().text
    }

    #[test]
    fn a_minus_sign_applies_after_the_power() {
        for (source, text) in [
            ("-x**2", "-(x**2)"),
            ("2^-x^2 + 1", "2^(-(x^2)) + 1"),
            ("a - x^2", "a - x^2"),
            ("[-r.x[0]^2^k*3]", "[-(r.__entry(\"x\",0)^(2^k))*3]"),
            ("`${-2^2} -2^2`", "`${-(2^2)} -2^2`"),
            ("return -(a + b)^-1;", "return -((a + b)^-1);"),
            ("\"-x^2\" // -x^2", "\"-x^2\" // -x^2"),
        ] {
            assert_eq!(rewritten(source), text);
        }
    }

    #[test]
    fn variables_can_be_called() {
        assert_eq!(rewritten("let c = 1; -c(2)^2"), "let c = 1; -(invoke(c,[2])^2)");
        assert_eq!(rewritten("-grad(f)[0](.5)^2"), "-(invoke(grad(f)[0],[0.5])^2)");
        assert_eq!(rewritten("let step = step(2)"), "let step = step(2)");
        assert!(rewritten("let step = 1; step(2)").contains("__either(2,\"step\""));
    }

    #[test]
    fn a_definition_keeps_its_lines_and_strings_keep_theirs() {
        assert_eq!(
            rewritten("def f(x) = x +\n 1 // c"),
            "let f = define(\"def f(x) = x +\\n 1 \", #{});\n// c"
        );
        assert_eq!(rewritten("`\ndef f(x) = x\n`"), "`\ndef f(x) = x\n`");
    }
}
