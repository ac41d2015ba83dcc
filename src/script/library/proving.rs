//! Proofs over a box.

use std::sync::Arc;

use rhai::Dynamic;

use super::{Builtin, given};
use crate::bench::Problem;
use crate::global::{Survey, ranges};
use crate::options::Group;
use crate::problem::Task;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, check_keys, entry, is_matrix};
use crate::script::values::options;
use crate::solve::Options;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[Builtin {
    usage: "stationary(f, range, options?)\nstationary(f, ranges, options?)",
    about: "Finds and classifies all the stationary points of a formula in a box, and proves by interval arithmetic that there are no more. Give one range for all the variables, or an array with one for each. The result has points, each with x, f, point and proven; complete; and undecided. explain tells how the search went, and plot draws it. The options are n, the size of x[…], and budget.",
    example: "def f(x, y) = x^3 - 3x + y^2\nstationary(f, [-3, 3])",
    arity: 2..=4,
    call: stationary,
}];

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
    check_keys(&options, &["n", "budget"])?;
    let own_size = call.get::<Problem>(0).map(|problem| problem.start.len());
    let domain =
        ranges(&all, &function.formula, entry(&options, "n", arguments::count)?.or(own_size))?;
    let task = Task::new(function.compile(function.goal(), domain.len())?);
    let request =
        options::request(&call.caller(), Options::default(), &options, &[Group::Proof], &["n"])?;
    given(Arc::new(Survey::new(
        task,
        domain,
        request.proof.budget.unwrap_or_default(),
        &call.host.cancel,
    )?))
}
