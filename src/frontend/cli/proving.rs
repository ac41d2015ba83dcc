//! `stationary`.

use std::sync::Arc;

use super::input::Flags;
use super::output::{Exit, Output, Subject, illustrated};
use crate::formula::{Formula, Scope, Shape};
use crate::frontend::terminal::interrupt;
use crate::global::{Survey, ranges};
use crate::linalg::Vector;
use crate::options::Group;
use crate::problem::{Compiled, Goal, Objective};
use crate::report::{Field, Report, figure, searches};
use crate::solve::Options;
use crate::support::error::{Result, fail};
use crate::support::number;

/// The value of a formula without variables, such as `2pi`.
fn constant(text: &str) -> Option<f64> {
    let formula = Formula::parse(text, Shape::Scalar, &Scope::default()).ok()?;
    let compiled = Compiled::new(Arc::new(formula), Goal::Minimum, 0).ok()?;
    compiled.value(&Vector::zeros(0)).ok().filter(|value| value.is_finite())
}

/// Reads `-5,5` or `0,2pi; -1,1`.
fn ends(text: &str) -> Result<Vec<Vec<f64>>> {
    let range = |text: &str| {
        let constants =
            || text.trim().trim_matches(['[', ']']).split(',').map(constant).collect::<Option<_>>();
        number::parse_list(text).or_else(|error| constants().ok_or(error))
    };
    text.split([';', '\n']).filter(|text| !text.trim().is_empty()).map(range).collect()
}

pub fn stationary(flags: &Flags, output: &Output) -> Result<Exit> {
    let statement = flags.statement(Shape::Scalar, true)?;
    let Some(ends) = flags.read("box", ends)? else {
        fail!("the box is missing"; "give --box -5,5 for all the variables, or --box \"-5,5; 0,1\" for each")
    };
    let domain = ranges(&ends, &statement.formula, flags.count("n")?)?;
    let task = statement.task(Goal::Minimum, domain.len())?;
    let budget = flags.request(Options::default(), &[Group::Proof])?.proof.budget;
    let survey = Survey::new(task, domain, budget.unwrap_or_default(), &interrupt::token())?;
    interrupt::clear();

    let needs_fields = output.is_json || output.exports(&["json"]);
    let fields = if needs_fields { searches::fields(&survey) } else { Field::Null };
    let mut report = Report { blocks: searches::summary(&survey), fields };
    if flags.is_set("explain") {
        let Report { blocks, fields } = searches::explain(&survey);
        report.fields.set("explained", fields);
        report.blocks.extend(blocks);
    }
    let draw = |kind: Option<&str>| figure::of_survey(&survey, kind, &interrupt::token());
    let table = output.has_exports().then(|| searches::table(&survey));
    output.deliver(
        "Stationary points",
        Subject { table, ..illustrated(report, flags, output, draw)? },
    )?;
    Ok(if survey.is_complete() { Exit::Done } else { Exit::NotConverged })
}
