//! Substitution, expansion, Taylor polynomials, and the kind of a point.

use std::collections::BTreeMap;

use rhai::{Dynamic, Map};

use super::{Builtin, given};
use crate::bench::Problem;
use crate::formula::{Formula, Replacement, Scope};
use crate::job::Job;
use crate::report::classification;
use crate::script::operators::operands;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, cast, expected, named_point};
use crate::script::values::entries::{Entries, Layout};
use crate::solve::optimality::Classification;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "subs(f, #{name: value, …})",
        about: "Puts numbers, formulas or their texts in place of variables and parameters, all at once. A variable that is replaced goes, and a new name becomes one. It works on gradients and Hessians too, and gives plain numbers once no name is left.",
        example: "def f(x, y) = x^2*y + y^3\nshow(subs(f, #{y: 2}));\nsubs(f, #{x: \"1 + t\", y: \"2t\"})",
        arity: 2..=2,
        call: subs,
    },
    Builtin {
        usage: "expand(f)",
        about: "Multiplies out products and whole powers, inside functions too, and collects like terms. Fractions and short decimals stay exact.",
        example: "expand(\"100(y - x^2)^2 + (1 - x)^2\")",
        arity: 1..=1,
        call: |call| operands::value(entries(call, 0)?.mapped(|f| f.expanded(&call.host.cancel))?),
    },
    Builtin {
        usage: "simplify(f)",
        about: "The shortest of several forms: with like terms collected, multiplied out, factored, or over one denominator with the common factors cancelled. It knows sin² + cos² = 1, the addition theorems, and the rules of exp and log. The result has the same value wherever f has one.",
        example: "simplify(\"(x + 1)^2*exp(x) - exp(x)\")",
        arity: 1..=1,
        call: |call| {
            let shortest = |f: &Formula| f.clone().simplified(&f.roots, &call.host.cancel);
            operands::value(entries(call, 0)?.mapped(shortest)?)
        },
    },
    Builtin {
        usage: "taylor(f, x, order?)",
        about: "The Taylor polynomial about the point x, in rising powers of the distances from it. The order is 2 unless given: the quadratic model of a trust-region method.",
        example: "def f(x, y) = exp(x)*cos(y)\nshow(taylor(f, [0, 0], 3));\ntaylor(\"log(x)\", 1, 4)",
        arity: 2..=3,
        call: |call| {
            let entries = entries(call, 0)?;
            let formula = entries.listed()?;
            let centre = match call.get::<Map>(1) {
                Some(named) => named_point(formula, &named)?,
                None => call.read(1, arguments::vector)?,
            };
            if !crate::support::simd::all_finite(centre.as_slice()) {
                fail!("the point must be finite");
            }
            let order = if call.count() > 2 { call.read(2, arguments::count)? } else { 2 };
            operands::value(
                entries.mapped(|f| f.taylor(centre.as_slice(), order, &call.host.cancel))?,
            )
        },
    },
    Builtin {
        usage: "classify(f, x, options?)",
        about: "The test of the second derivatives at x, or where a run stands. `point` is minimum, maximum or saddle; degenerate if the Hessian is singular and cannot tell; or unknown if x is not stationary to six digits. The result also has stationary, eigenvalues, eigenvectors, curvature, f, gradient, hessian and reason. With subject_to it tests the KKT conditions, and has licq, active and multipliers; the eigenvalues are then those of the reduced Hessian.",
        example: "def f(x, y) = x^3 - 3x + y^2\nclassify(f, solve(grad(f), [-2, 0]).x)",
        arity: 2..=3,
        call: |call| {
            let options = call.options(2)?;
            arguments::check_keys(&options, &["n", "subject_to", "values"])?;
            if let Some((task, x, _)) = options
                .contains_key("subject_to")
                .then(|| call.problem(None))
                .transpose()?
                .filter(|(task, ..)| task.constraints.is_some())
            {
                arguments::finite(x.as_slice())?;
                return given(crate::report::optimality::at(&task, &x)?);
            }
            let x = match call.get::<Map>(1) {
                Some(named) => named_point(&call.function(0, false)?.formula, &named)?,
                None if let Some(job) = call.get::<Job>(1) => job.run.x().clone(),
                None => call.read(1, arguments::vector)?,
            };
            if x.is_empty() || !crate::support::simd::all_finite(x.as_slice()) {
                fail!("the point must have a finite number for each variable");
            }
            let found =
                Classification::new(&*call.objective(None, x.len())?, &x, &call.host.cancel)?;
            given(classification::report(&found, &x, call.digits()))
        },
    },
];

/// The argument at `place` as formulas.
pub fn entries(call: &Call, place: usize) -> Result<Entries> {
    match call.get::<Problem>(place) {
        Some(_) => call.open_function(place, false).map(Entries::of_function),
        None => call.read(place, |value| operands::read(value, &call.formula_scope()?)),
    }
}

fn subs(call: &mut Call) -> Result<Dynamic> {
    let entries = entries(call, 0)?;
    let values: Map =
        call.read(1, |value| cast(value).ok_or_else(|| expected("a map such as #{y: 2}", value)))?;
    let replacement = |value: &Dynamic| {
        let mut own = Scope::default();
        if !operands::has_formula(value) {
            arguments::enter(&mut own, "", value)?;
        }
        if let Some((_, table)) = own.tables.pop_first() {
            return Ok(Replacement::Array(table));
        }
        match operands::read(value, &call.formula_scope()?)? {
            scalar if scalar.layout == Layout::Scalar => {
                Ok(Replacement::Value(scalar.list.formula))
            }
            _ => fail!("expected one formula, not a list of them"),
        }
    };
    let mut replacements = BTreeMap::new();
    for (name, value) in &values {
        replacements
            .insert(name.to_string(), replacement(value).map_err(|error| error.within(name))?);
    }
    operands::value(entries.mapped(|formula| formula.substituted(&replacements))?)
}
