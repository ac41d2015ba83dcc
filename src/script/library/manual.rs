//! The list of all the functions, and the help pages.

use super::statistics;
use super::{
    Builtin, algebra, documents, fitting, formulas, given, laboratory, matrices, pictures, proving,
    solving, stepping, symbolic,
};
use crate::formula::function_names;
use crate::options::{Group, choices, entries};
use crate::report::Block;
use crate::script::values::arguments;
use crate::support::error::{Error, Result};

static TOPICS: [(&str, &[&[Builtin]]); 8] = [
    ("Formulas", &[formulas::FUNCTIONS, symbolic::FUNCTIONS]),
    ("Solving", &[solving::FUNCTIONS, proving::FUNCTIONS]),
    ("Stepping", &[stepping::FUNCTIONS]),
    ("Pictures", &[pictures::FUNCTIONS]),
    ("Fitting", &[fitting::FUNCTIONS]),
    ("Laboratory", &[laboratory::FUNCTIONS]),
    ("Vectors and matrices", &[algebra::FUNCTIONS, matrices::FUNCTIONS, statistics::FUNCTIONS]),
    ("Notes and files", &[documents::FUNCTIONS, FUNCTIONS]),
];

const FUNCTIONS: &[Builtin] = &[Builtin {
    usage: "help(subject?)",
    about: "The help on a function, an option or a strategy; with no subject, the index.",
    example: "help(\"minimize\");",
    arity: 0..=1,
    call: |call| {
        call.host.journal.show(help(&call.optional(0, arguments::text)?.unwrap_or_default())?);
        given(())
    },
}];

pub fn builtins() -> impl Iterator<Item = &'static Builtin> {
    TOPICS.iter().flat_map(|(_, groups)| groups.iter().copied().flatten())
}

/// Whether the function `name` may be given a formula as text.
pub fn may_read_formulas(name: &str) -> bool {
    let is_named = |builtin: &Builtin| builtin.name() == name;
    let is_numeric = algebra::FUNCTIONS.iter().chain(statistics::FUNCTIONS).any(is_named);
    builtins().any(is_named) && !is_numeric || ["vector", "matrix", "dot", "norm"].contains(&name)
}

/// The ways to call the function `name`, on one line.
pub fn usage(name: &str) -> Option<String> {
    builtins().find(|builtin| builtin.name() == name).map(Builtin::forms)
}

const LANGUAGE: &str = "A formula has + - * / ^, brackets, numbers and names, with the constants pi and e. \
    6x^2 and x² are understood. x[i] counts from 1 to n, inside sum(i, 1, n, …) or prod(…). \
    def f(x, y) = … defines one to the end of the line; it may use earlier definitions, and the script's numbers and arrays. \
    A name without a value is kept as a parameter, for subs; def f(x, y; a) = … declares one. At the prompt, def may be left out.";

const LANGUAGE_EXAMPLE: &str =
    "def f(x) = sum(i, 1, n, if(x[i] > 0, sqrt(x[i]), 2sin(x[i])^2))\n    f([4, 0])";

fn facts<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> Block {
    Block::Facts(entries.into_iter().map(|(name, text)| (name.to_string(), text.into())).collect())
}

/// The page about `subject`; the index if that is empty.
pub fn help(subject: &str) -> Result<Vec<Block>> {
    let options = || entries(Group::ALL).map(|option| (option.key, option.help));
    let lists = [("strategies", "strategy"), ("rules", "rule"), ("hessians", "hessian")];
    let named = || lists.iter().flat_map(|(_, key)| choices(key));
    Ok(match subject {
        "" => {
            let names = |groups: &[&[Builtin]]| {
                groups.iter().copied().flatten().map(Builtin::name).collect::<Vec<_>>().join(", ")
            };
            let topics =
                TOPICS.iter().map(|(topic, groups)| (topic.to_string(), names(groups).into()));
            vec![Block::Facts(topics.collect()), Block::Text("There is help on each of these, and on def, options, strategies, rules and hessians.".into())]
        }
        _ if let Some(builtin) = builtins().find(|builtin| builtin.name() == subject) => vec![
            Block::Verbatim(builtin.usage.into()),
            Block::Text(builtin.about.into()),
            Block::Verbatim(format!("Example:\n    {}", builtin.example.replace('\n', "\n    "))),
        ],
        "options" => vec![facts(options())],
        _ if let Some((_, key)) =
            lists.iter().find(|(list, key)| [*list, *key].contains(&subject)) =>
        {
            vec![facts(choices(key))]
        }
        _ if ["def", "formulas"].contains(&subject) || function_names().contains(&subject) => vec![
            Block::Text(LANGUAGE.into()),
            Block::Text(format!(
                "Its functions are {}. log is natural.",
                function_names().join(", ")
            )),
            Block::Verbatim(format!("Example:\n    {LANGUAGE_EXAMPLE}")),
        ],
        _ if options().chain(named()).any(|(name, _)| name == subject) => {
            vec![facts(options().chain(named()).filter(|(name, _)| *name == subject))]
        }
        _ => {
            let pages = ["def", "options"].into_iter().chain(lists.map(|(list, _)| list));
            let known: Vec<&str> = builtins()
                .map(Builtin::name)
                .chain(pages)
                .chain(options().chain(named()).map(|(name, _)| name))
                .collect();
            return Err(Error::unknown("subject", subject, &known));
        }
    })
}
