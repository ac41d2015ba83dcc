//! Making, differentiating and evaluating formulas.

use crate::script::runtime::following;
use std::sync::Arc;

use rhai::Dynamic;

use super::{Builtin, given};
use crate::formula::Scope;
use crate::linalg::{Curvature, Matrix, Vector};
use crate::problem::{Context, Goal, Mismatch, Objective};
use crate::report::{Block, Report, Table, record};
use crate::script::operators::operands;
use crate::script::runtime::host::Host;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, cast, enter, expected};
use crate::script::values::entries::{Entries, Layout, Symbolic};
use crate::script::values::function::Function;
use crate::script::values::value::kind_of;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "formula(text, variables?, values?)",
        about: "A formula from text. Its variables are in natural order unless an array names them, or a text such as \"u[2,3], t\" declares them. A map gives values to other names: numbers, or arrays and matrices to index from 1. Text with `;` is a list of residuals. Call a formula like a function.",
        example: "let c = formula(\"a*x^3 + 6x^2\", #{a: 2});\nc(1)",
        arity: 1..=3,
        call: formula,
    },
    Builtin {
        usage: "diff(f, variable, again?)",
        about: "The derivative of a formula by a variable or a parameter, and by a second one if given, as a formula.",
        example: "def f(x, y) = x^4*y\ndiff(f, \"x\")",
        arity: 1..=3,
        call: |call| {
            let function = call.open_function(0, false)?;
            if call.count() == 1 && function.formula.size() == Some(1) {
                return given(function.derivative(&function.formula.variable(0))?);
            }
            let by = |function: Function, place| {
                function.derivative(&call.read(place, arguments::text)?)
            };
            given((1..call.count().max(2)).try_fold(function, by)?)
        },
    },
    Builtin {
        usage: "grad(f, x?)",
        about: "The gradient: as formulas, or as a vector at the point x. For residuals it is that of half their sum of squares.",
        example: "def f(x1, x2) = x1^4 + x1^2 + x2^2\nshow(grad(f));\ngrad(f, [1, 1])",
        arity: 1..=2,
        call: |call| derivative(call, false),
    },
    Builtin {
        usage: "hess(f, x?)",
        about: "The Hessian: as formulas, or as a matrix at the point x.",
        example: "def f(x1, x2) = x1^4 + x1^2 + x2^2\nhess(f, [1, 1])[0][0]",
        arity: 1..=2,
        call: |call| derivative(call, true),
    },
    Builtin {
        usage: "jacobian(residuals, x?)",
        about: "The Jacobian of a list of residuals, with a row for each: as formulas, or as a matrix at the point x.",
        example: "jacobian(\"x*y - 1; x + y\", [2, 3])",
        arity: 1..=2,
        call: |call| {
            if call.count() == 1 {
                let list = Entries::of_function(call.open_function(0, true)?);
                let jacobian = list.listed()?.jacobian(&call.host.cancel)?;
                let columns = jacobian.roots.len() / list.shape().0;
                return given(Entries::new(jacobian, Layout::Matrix { columns }));
            }
            let x = call.read(1, arguments::vector)?;
            let objective = call.objective(Some(Goal::LeastSquares), x.len())?;
            let (mut jacobian, residuals) =
                (Context::of(&*objective).jacobian(&x)?, objective.residuals(&x)?);
            jacobian
                .row_iter_mut()
                .zip(&residuals)
                .filter(|(_, r)| r.is_nan())
                .for_each(|(mut row, r)| row.fill(*r));
            given(jacobian)
        },
    },
    Builtin {
        usage: "check_derivatives(#{f: …, grad: …, hess: …}, x?)",
        about: "Holds your `grad` and `hess` against the true ones, and names each entry that is wrong. Formulas are compared as functions, and show what is missing. Closures need the point x, and are held against finite differences there. The result has `ok` and `wrong`.",
        example: "check_derivatives(#{f: \"x^2*y\", grad: [\"2x*y\", \"x\"]})",
        arity: 1..=2,
        call: check_derivatives,
    },
];

fn formula(call: &mut Call) -> Result<Dynamic> {
    // The variables are an array of names, or one text that lists them with their shapes.
    let list = call.get::<rhai::ImmutableString>(1);
    let names = |value: &Dynamic| arguments::array(value)?.iter().map(arguments::text).collect();
    let variables = if list.is_some() { None } else { call.optional(1, names)? };
    let values = call.options(1 + usize::from(variables.is_some() || list.is_some()))?;
    let mut scope = Scope { variables, refuses_lone_e: true, ..call.formula_scope()? };
    for (name, value) in values {
        enter(&mut scope, &name, &value).map_err(|error| error.within(&name))?;
    }
    list.map(|list| scope.declare(&list, None)).transpose()?;
    let source = call.read(0, arguments::text)?;
    let function = match (Function::parse(&source, &scope, false), call.with_data(&source, &scope))
    {
        (Err(_), (Some(wider), _)) => Function::parse(&source, &wider, false),
        (plain, _) => plain,
    }?;
    function.check_indices()?;
    given(function)
}

fn derivative(call: &mut Call, is_hessian: bool) -> Result<Dynamic> {
    if call.count() == 1 {
        return given(Symbolic {
            of: call.open_function(0, false)?,
            is_hessian,
            cancel: call.host.cancel.clone(),
        });
    }
    let x = call.read(1, arguments::vector)?;
    derivative_at(call.host, &*call.objective(None, x.len())?, &x, is_hessian)
}

fn derivative_at(
    host: &Host,
    objective: &dyn Objective,
    x: &Vector,
    is_hessian: bool,
) -> Result<Dynamic> {
    // Outside its domain a function has no derivatives, whatever their formulas give.
    let value = objective.value(x)?;
    if is_hessian && !value.is_finite() {
        return Err(objective.not_finite("the function", x));
    } else if is_hessian {
        return match Context::of(objective).hessian(x, true)? {
            Some(Curvature::Dense(matrix)) => given(Matrix::clone(&matrix)),
            _ => Err(objective.not_finite("the Hessian", x)),
        };
    }
    let gradient =
        if value.is_nan() { x.map(|_| value) } else { Context::of(objective).gradient(x)? };
    if !crate::support::simd::all_finite(gradient.as_slice()) || !value.is_finite() {
        host.warn(|| objective.not_finite("the function or its gradient", x));
    }
    given(gradient)
}

/// `target(values…)`, where `target` is a formula or a derivative.
pub fn evaluate(host: &Host, target: &Dynamic, values: &[Dynamic]) -> Result<Dynamic> {
    let is_composed = values.iter().any(|value| !value.is_string() && operands::has_formula(value));
    if is_composed && let Some(function) = Entries::of(&following::current(host, target.clone())?) {
        return operands::composed(&function?, values);
    }
    let x = match values {
        [only] => arguments::vector(only)?,
        _ => Vector::from_vec(values.iter().map(arguments::number).collect::<Result<_>>()?),
    };
    if let Some(Symbolic { of, is_hessian, .. }) = cast(target) {
        return derivative_at(host, &*of.compile(of.goal(), x.len())?, &x, is_hessian);
    }
    if let Some(entries) = cast::<Entries>(target) {
        return operands::numbers(&entries, &x);
    }
    let Some(function) = cast::<Function>(target) else {
        fail!("{} cannot be called", kind_of(target); "write `*` for a product")
    };
    if let Some(value) = following::value_at(host, &function, &x) {
        return given(value);
    }
    let function = following::now(host, &function)?;
    let objective: Arc<dyn Objective> = function.compile(function.goal(), x.len())?;
    let value = objective.value(&x)?;
    if !value.is_finite() {
        host.warn(|| objective.not_finite(function.label(), &x));
    }
    if function.is_list { given(objective.residuals(&x)?) } else { given(value) }
}

fn check_derivatives(call: &mut Call) -> Result<Dynamic> {
    let parts = call.get::<rhai::Map>(0).unwrap_or_default();
    if parts.len() > 1 && call.own_formula(0).is_some() && !parts.values().any(Dynamic::is_fnptr) {
        arguments::check_keys(&parts, &["f", "grad", "hess"])?;
        let own = [call.own_entries("grad")?, call.own_entries("hess")?];
        let own = own.each_ref().map(|list| list.as_ref().map(|list| list.formula()));
        return given(crate::report::derivatives::check(
            call.open_function(0, false)?.scalar()?,
            own,
            &call.host.cancel,
        )?);
    } else if call.count() < 2 {
        return Err(crate::support::error::Error::new(
            "without a point, this takes a map of formulas: f, and grad or hess",
        )
        .hint("to check closures, add the point x"));
    }
    let x = call.read(1, arguments::vector)?;
    let supplied = call
        .supplied(x.len())?
        .filter(|supplied| supplied.gradient.is_some() || supplied.hessian.is_some());
    let wrong = supplied
        .ok_or_else(|| expected("a map with f, and grad or hess", call.arguments[0]))?
        .check(&x)?;
    let row = |wrong: &Mismatch| record! { "entry": wrong.entry.as_str(), "yours": wrong.given, "finite_differences": wrong.estimate };
    let table = Table::of_records(wrong.iter().map(row));
    let fields = record! { "ok": wrong.is_empty(), "wrong": table.records() };
    let blocks = match wrong.is_empty() {
        true => vec![Block::Text(
            "Your derivatives agree with finite differences at this point.".into(),
        )],
        false => vec![
            Block::Warning("These entries disagree with finite differences:".into()),
            Block::Table(table),
        ],
    };
    given(Report { blocks, fields })
}
