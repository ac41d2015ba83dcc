//! Script values as fields, as text and as blocks.

use super::ordered;
use std::sync::Arc;

use rhai::{Array, Dynamic, Engine};

use super::entries::{Entries, Layout, Symbolic};
use super::function::Function;
use crate::bench::{Bench, Cost, Problem};
use crate::formula::{Notation, entry_names};
use crate::global::Survey;
use crate::job::Job;
use crate::linalg::{Matrix, Vector};
use crate::problem::Goal;
use crate::report::compare::Comparison;
use crate::report::figure::Figure;
use crate::report::{
    Block, Field, Report, Table, Typeset, benches, explain, formulas, record, runs, searches,
};
use crate::solve::{Scene, Trial};
use crate::support::error::Result;
use crate::support::limits;

/// Digits that tell any two numbers apart.
const ALL_DIGITS: usize = 17;
/// Arrays and maps inside one another that are followed; a closure can make a cycle.
const DEEPEST: usize = 64;

/// A benchmark, with the cost that it is shown by.
#[derive(Clone)]
pub struct Benchmark(pub Arc<Bench>, pub Cost);

/// A Lagrangian, and the conditions on it.
#[derive(Clone)]
pub struct Lagrangian {
    pub function: Function,
    pub report: Report,
}

macro_rules! types {
    ($($type:ty: $name:literal),*) => {
        pub fn register_types(engine: &mut Engine) {
            $(engine.register_type_with_name::<$type>($name);)*
        }

        pub fn own_types() -> Vec<std::any::TypeId> {
            vec![$(std::any::TypeId::of::<$type>()),*]
        }

        pub fn type_name(value: &Dynamic) -> &'static str {
            match () {
                $(() if value.is::<$type>() => $name,)*
                () if value.is_int() || value.is_float() => "number",
                () if value.is_fnptr() => "closure",
                () => value.type_name(),
            }
        }
    };
}

types!(
    Vector: "vector", Matrix: "matrix", Function: "formula", Symbolic: "derivative", Entries: "list of formulas",
    Problem: "problem",
    Job: "run", Arc<Trial>: "trial", Scene: "step", Table: "table", Arc<Figure>: "figure",
    Report: "report", Comparison: "report", Lagrangian: "report", Benchmark: "benchmark", Arc<Survey>: "search"
);

/// A copy of `value`, if it is a `T`.
pub fn cast<T: rhai::Variant + Clone>(value: &Dynamic) -> Option<T> {
    value.read_lock::<T>().map(|inner| T::clone(&inner))
}

/// `a vector`, for messages.
pub fn kind_of(value: &Dynamic) -> String {
    match type_name(value) {
        "()" => "nothing".into(),
        "array" => "an array".into(),
        name if name.contains("Range") => "a range".into(),
        name => format!("a {name}"),
    }
}

pub fn dynamic(field: Field) -> Dynamic {
    match field {
        Field::Null => Dynamic::UNIT,
        Field::Bool(holds) => holds.into(),
        Field::Count(count) => count.into(),
        Field::Number(value) => value.into(),
        Field::Text(text) => text.into(),
        Field::Vector(vector) => Dynamic::from(vector),
        Field::Matrix(matrix) => Dynamic::from(matrix),
        Field::List(items) => Dynamic::from_array(items.into_iter().map(dynamic).collect()),
        Field::Indexed(name, count) => {
            dynamic((1..=count).map(|index| format!("{name}[{index}]")).collect())
        }
        Field::Shaped(variables) => dynamic(entry_names(&variables).collect()),
        Field::Record(entries) => Dynamic::from_map(
            entries.into_iter().map(|(key, value)| (key.into(), dynamic(value))).collect(),
        ),
    }
}

/// A value as plain data.
pub fn field(value: &Dynamic) -> Result<Field> {
    field_within(value, 0)
}

fn field_within(value: &Dynamic, depth: usize) -> Result<Field> {
    limits::check(depth as f64, DEEPEST, "arrays and maps inside one another")?;
    let inner = |value: &Dynamic| field_within(value, depth + 1);
    Ok(match () {
        () if value.is_unit() => Field::Null,
        () if let Ok(holds) = value.as_bool() => holds.into(),
        () if let Ok(whole) = value.as_int() => Field::Count(whole),
        () if let Ok(real) = value.as_float() => real.into(),
        () if let Ok(items) = value.as_array_ref() => {
            Field::List(items.iter().map(inner).collect::<Result<_>>()?)
        }
        () if let Some(entries) =
            ordered::entries(value, |key, value| Ok((key.to_string(), inner(value)?))) =>
        {
            Field::Record(entries.into_iter().collect::<Result<_>>()?)
        }
        () if let Some(vector) = cast::<Vector>(value) => vector.into(),
        () if let Some(matrix) = cast::<Matrix>(value) => matrix.into(),
        () if let Some(job) = value.read_lock::<Job>() => runs::fields(job.shown(), true)?,
        () if let Some(trial) = cast::<Arc<Trial>>(value) => runs::trial_fields(&trial),
        () if let Some(scene) = value.read_lock::<Scene>() => runs::step_fields(&scene),
        () if let Some(survey) = cast::<Arc<Survey>>(value) => searches::fields(&survey),
        () if let Some(table) = value.read_lock::<Table>() => table.records(),
        () if let Some(report) = as_report(value) => report.fields,
        () if let Some(Benchmark(bench, cost)) = cast(value) => {
            benches::report(&bench, cost)?.fields
        }
        () if let Some(problem) = value.read_lock::<Problem>() => problem_fields(&problem),
        () => to_text(value).into(),
    })
}

pub fn problem_fields(problem: &Problem) -> Field {
    let is_squares = problem.objective.goal() != Goal::Minimum;
    record! {
        "name": problem.name.as_str(),
        "number": problem.number,
        "abbreviation": Some(problem.abbreviation).filter(|text| !text.is_empty()),
        "n": problem.start.len(),
        "m": is_squares.then(|| problem.objective.residuals(&problem.start).ok()).flatten().map(|residuals| residuals.len()),
        "x0": &problem.start,
        "minima": problem.minima.clone(),
        "subject_to": Some(problem.subject_to.texts.join("; ")).filter(|text| !text.is_empty()),
    }
}

/// What `print` and string templates give: numbers in full, and formulas as text that parses back.
pub fn to_text(value: &Dynamic) -> String {
    text_within(value, ALL_DIGITS, 0)
}

/// The same, with numbers rounded.
pub fn rounded_text(value: &Dynamic, digits: usize) -> String {
    text_within(value, digits, 0)
}

fn text_within(value: &Dynamic, digits: usize, depth: usize) -> String {
    let inner = |value: &Dynamic| {
        if depth < DEEPEST { text_within(value, digits, depth + 1) } else { "…".into() }
    };
    let bracketed = |items: Vec<String>| format!("[{}]", items.join(", "));
    match () {
        () if let Ok(real) = value.as_float() => crate::support::number::rounded(real, digits),
        () if let Ok(items) = value.as_array_ref() => match &items[..] {
            [first @ .., _] if first.len() >= 1000 => {
                let shown = first[..4]
                    .iter()
                    .map(inner)
                    .chain(["…".into()])
                    .chain(items[items.len() - 2..].iter().map(inner));
                format!("{} ({} entries)", bracketed(shown.collect()), items.len())
            }
            all => bracketed(all.iter().map(inner).collect()),
        },
        () if let Some(entries) =
            ordered::entries(value, |key, value| format!("{key}: {}", inner(value))) =>
        {
            format!("#{{{}}}", entries.join(", "))
        }
        () if let Some(vector) = value.read_lock::<Vector>() => {
            crate::support::number::list(vector.as_slice(), digits)
        }
        () if let Some(matrix) = cast::<Matrix>(value) => Field::Matrix(matrix).show(digits),
        () if let Some(function) = cast::<Function>(value) => {
            function.formula.print(Notation::Text)
        }
        () if let Some(symbolic) = cast::<Symbolic>(value) => {
            match symbolic.print(Notation::Text) {
                Ok(rows) if symbolic.is_hessian => {
                    bracketed(rows.into_iter().map(bracketed).collect())
                }
                Ok(rows) => bracketed(rows.concat()),
                Err(error) => error.message().into(),
            }
        }
        () if let Some(entries) = cast::<Entries>(value) => match entries.print(Notation::Text) {
            rows if entries.layout == Layout::Vector => bracketed(rows.concat()),
            rows => bracketed(rows.into_iter().map(bracketed).collect()),
        },
        () if let Some(job) = value.read_lock::<Job>() => {
            job.seen.status.store(true, std::sync::atomic::Ordering::Relaxed);
            format!(
                "run ({}, f = {})",
                runs::status(&job.run),
                crate::support::number::rounded(job.run.typed_f(), digits)
            )
        }
        () if let Some(trial) = cast::<Arc<Trial>>(value) => {
            format!("trial {} ({})", trial.number, trial.decision.verdict.name())
        }
        () if let Some(survey) = cast::<Arc<Survey>>(value) => {
            let count = crate::support::number::counted(survey.points.len(), "stationary point");
            format!("search ({count}, {}complete)", if survey.is_complete() { "" } else { "not " })
        }
        () if let Some(problem) = value.read_lock::<Problem>() => problem.name.clone(),
        () if value.is_variant() || value.is_fnptr() => type_name(value).into(),
        () if depth > 0 && (value.is_string() || value.is_unit()) => format!("{value:?}"),
        () => value.to_string(),
    }
}

/// A report, or that of a comparison.
pub fn as_report(value: &Dynamic) -> Option<Report> {
    cast(value)
        .or_else(|| Some(value.read_lock::<Comparison>()?.report.clone()))
        .or_else(|| Some(value.read_lock::<Lagrangian>()?.report.clone()))
}

/// An array whose entries are all trials.
pub fn as_trials(value: &Dynamic) -> Option<Vec<Arc<Trial>>> {
    cast::<Array>(value).filter(|items| !items.is_empty())?.iter().map(cast).collect()
}

/// An array of maps as a table.
pub fn as_table(value: &Dynamic) -> Option<Table> {
    let items = value
        .as_array_ref()
        .ok()
        .filter(|items| !items.is_empty() && items.iter().all(Dynamic::is_map))?;
    Some(Table::of_records(items.iter().map(field).collect::<Result<Vec<_>>>().ok()?))
}

/// How the REPL and `show` display a value.
pub fn blocks(value: &Dynamic, digits: usize) -> Result<Vec<Block>> {
    Ok(match () {
        () if value.is_unit() => Vec::new(),
        () if let Some(function) = cast::<Function>(value) => {
            vec![formulas::definition(&function.name, &function.shown(digits), function.is_list)]
        }
        () if let Some(symbolic) = cast::<Symbolic>(value) => symbolic.blocks()?,
        () if let Some(entries) = cast::<Entries>(value) => vec![entries.block(digits)],
        () if let Some(job) = value.read_lock::<Job>() => runs::summary(
            job.shown(),
            Some(runs::trace(job.run.trials()).abridged(8, 4)).filter(|_| job.fit.is_none()),
        )?,
        () if let Some(trial) = cast::<Arc<Trial>>(value) => {
            vec![Block::Table(runs::trace(&[trial]))]
        }
        () if let Some(trials) = as_trials(value) => vec![Block::Table(runs::trace(&trials))],
        () if let Some(scene) = value.read_lock::<Scene>() => explain::workings(&scene, digits),
        () if let Some(table) = cast::<Table>(value).or_else(|| as_table(value)) => {
            vec![Block::Table(table.abridged(1000, 10))]
        }
        () if let Some(figure) = cast::<Arc<Figure>>(value) => vec![Block::Figure(figure)],
        () if let Some(matrix) = value.read_lock::<Matrix>()
            && let Some(typeset) = Typeset::matrix(&matrix, digits) =>
        {
            vec![Block::Math(vec![typeset])]
        }
        () if let Some(survey) = cast::<Arc<Survey>>(value) => searches::summary(&survey),
        () if let Some(report) = as_report(value) => report.blocks,
        () if let Some(Benchmark(bench, cost)) = cast(value) => {
            benches::report(&bench, cost)?.blocks
        }
        () if let Some(problem) = value.read_lock::<Problem>() => {
            let facts = problem_fields(&problem)
                .into_entries()
                .into_iter()
                .filter(|(_, value)| !matches!(value, Field::Null));
            let formula =
                problem.formula.iter().map(|formula| formulas::definition("r", formula, true));
            let tables = problem.formula.iter().flat_map(|formula| &formula.graph.symbols.tables);
            let facts = facts.chain(tables.map(|(name, table)| {
                (name.clone(), Vector::from_column_slice(&table.values).into())
            }));
            std::iter::once(Block::Facts(facts.collect())).chain(formula).collect()
        }
        () if value.as_map_ref().is_ok_and(|map| map.len() > 3) => Vec::from_iter(
            ordered::entries(value, |key, value| {
                (key.to_string(), rounded_text(value, digits).into())
            })
            .map(Block::Facts),
        ),
        () => vec![Block::Verbatim(rounded_text(value, digits))],
    })
}
