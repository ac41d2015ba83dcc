//! Proofs over a box.

use crate::problem::{Statement, SubjectTo};
use crate::script::values::function::Function;
use crate::script::values::posing::subject_to;
use crate::script::values::value::Lagrangian;
use std::sync::Arc;

use rhai::Dynamic;

use super::{Builtin, given};
use crate::bench::Problem;
use crate::global::{Survey, ranges};
use crate::options::Group;

use crate::script::values::arguments;
use crate::script::values::arguments::{Call, check_keys, entry, is_matrix};
use crate::script::values::options;
use crate::solve::Options;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "stationary(f, range, options?)\nstationary(f, ranges, options?)",
        about: "Finds and classifies all the stationary points of a formula in a box, and proves by interval arithmetic that there are no more. Give one range for all the variables, or an array with one for each. The result has points, each with x, f, point and proven; complete; and undecided. explain tells how the search went, and plot draws it. The options are n, the size of x[…]; budget; and subject_to, with which it finds every KKT point of the minimum or the maximum, with its multipliers.",
        example: "def f(x, y) = x^3 - 3x + y^2\nstationary(f, [-3, 3])",
        arity: 2..=4,
        call: stationary,
    },
    Builtin {
        usage: "kkt(f, constraints)",
        about: "Shows the Lagrangian and the KKT conditions of a formula under constraints, which are a text or an array of texts. Its `lagrangian` is a formula in the variables and then the multipliers.",
        example: "kkt(\"x*y\", \"x^2 + y^2 <= 2\")",
        arity: 2..=2,
        call: kkt,
    },
];

fn kkt(call: &mut Call) -> Result<Dynamic> {
    let options = call
        .get::<rhai::Map>(1)
        .unwrap_or_else(|| rhai::Map::from([("subject_to".into(), call.arguments[1].clone())]));
    let SubjectTo { texts, mut scope } = subject_to(call, &options)?;
    // A name in the texts may be a number of the script's.
    for (name, value) in
        texts.iter().filter_map(|text| call.host.shared().beside.get(text).cloned()).flatten()
    {
        _ = arguments::enter(&mut scope, &name, &value);
    }
    let function = call.open_function(0, false)?;
    function
        .formula
        .graph
        .symbols
        .variables
        .iter()
        .for_each(|name| _ = scope.constants.remove(name));
    let (f, constraints) = crate::formula::Constraints::attach(function.scalar()?, &texts, &scope)?;
    let (lagrangian, report) = crate::report::optimality::lagrangian(&f, &constraints)?;
    given(Lagrangian { function: Function::new("L", Arc::new(lagrangian), false), report })
}

/// One range, or the rows of a matrix.
fn ends(value: &Dynamic) -> Result<Vec<Vec<f64>>> {
    if !is_matrix(value) {
        return Ok(vec![arguments::vector(value)?.data.into()]);
    }
    Ok(arguments::matrix(value)?.row_iter().map(|row| row.iter().copied().collect()).collect())
}

fn stationary(call: &mut Call) -> Result<Dynamic> {
    if call.arguments[0].is_fnptr() || call.arguments[0].is_map() {
        fail!("a proof needs a formula, and this function is code"; "write it with def, or as text");
    }
    // As in `plot`, each range may be an argument of its own.
    let (mut all, mut place) = (call.read(1, ends)?, 2);
    while let Some(more) = call.optional(place, ends)? {
        all.extend(more);
        place += 1;
    }
    let (function, options) = (call.function(0, false)?, call.options(place)?);
    check_keys(&options, &["n", "budget", "subject_to", "values"])?;
    let statement = Statement::of(function.formula.clone(), &subject_to(call, &options)?)?;
    let own_size = call.get::<Problem>(0).map(|problem| problem.start.len());
    let domain =
        ranges(&all, &statement.formula, entry(&options, "n", arguments::count)?.or(own_size))?;
    let task = statement.task(function.goal(), domain.len())?;
    let request = options::request(
        &call.caller(),
        Options::default(),
        &options,
        &[Group::Proof],
        &["n", "subject_to", "values"],
    )?;
    given(Arc::new(Survey::new(
        task,
        domain,
        request.proof.budget.unwrap_or_default(),
        &call.host.cancel,
    )?))
}
