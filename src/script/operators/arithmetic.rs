//! Arithmetic as a mathematician expects it, on numbers, vectors and matrices.

use crate::script::rewrite::operators::{ASSIGNING, RENAMED};
use std::any::TypeId;

use rhai::Dynamic;

use super::linear::{self, Operand};
use super::operands;
use super::type_ids::{ANY, ARRAY, MATRIX, NOTHING, REAL, TEXT, VECTOR, WHOLE};
use crate::formula::{Binary, Func, function_names};
use crate::linalg::Vector;
use crate::script::runtime::registry::Registry;
use crate::script::values::arguments;
use crate::script::values::arguments::number;
use crate::script::values::value::{kind_of, own_types};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};

const MIXED: [[TypeId; 2]; 3] = [[REAL, REAL], [REAL, WHOLE], [WHOLE, REAL]];

type Comparison = fn(&f64, &f64) -> bool;
const COMPARISONS: [(&str, Comparison); 6] = [
    ("==", f64::eq),
    ("!=", f64::ne),
    ("<", f64::lt),
    ("<=", f64::le),
    (">", f64::gt),
    (">=", f64::ge),
];

pub fn register(registry: &mut Registry, cancel: &Cancel) {
    register_comparisons(registry);
    operands::register_equality(registry, cancel);
    register_renamed(registry);
    register_numbers(registry);
    linear::register(registry, cancel);
    operands::register_functions(registry);
    type Picture = std::sync::Arc<crate::report::figure::Figure>;
    registry.add("+", &[std::any::TypeId::of::<Picture>(); 2], |given| {
        let [below, above] = [0, 1].map(|place| given[place].clone_cast::<Picture>());
        Ok(Dynamic::from(Picture::new(below.plus(&above)?)))
    });
}

/// Rhai compares reals with a tolerance, and calls any two values of different types unequal.
fn register_comparisons(registry: &mut Registry) {
    for (symbol, holds) in COMPARISONS {
        let is_equality = ["==", "!="].contains(&symbol);
        for types in MIXED {
            registry.add(symbol, &types, move |given| {
                Ok(holds(&number(given[0])?, &number(given[1])?).into())
            });
        }
        registry.add(symbol, &[WHOLE, WHOLE], move |given| {
            let order = given[0].as_int().cmp(&given[1].as_int());
            Ok(holds(&f64::from(order as i8), &0.0).into())
        });
        registry.add(symbol, &[TEXT, TEXT], move |given| {
            let [a, b] = [0, 1].map(|place| given[place].as_immutable_string_ref().ok());
            Ok(holds(&f64::from(a.as_deref().cmp(&b.as_deref()) as i8), &0.0).into())
        });
        let refuse = move |given: &mut [&mut Dynamic]| match (
            arguments::vector(given[0]),
            arguments::vector(given[1]),
        ) {
            (Ok(a), Ok(b)) if is_equality && a.len() == b.len() => {
                Ok(((a == b) == (symbol == "==")).into())
            }
            _ if let (Ok(a), Ok(b)) = (number(given[0]), number(given[1])) => {
                Ok(holds(&a, &b).into())
            }
            _ if given.iter().any(|value| operands::TYPES.contains(&value.type_id())) => fail!(
                "cannot compare {} with {}", kind_of(given[0]), kind_of(given[1]);
                "compare its value at a point; or to find where it is 0, write solve(f, x0) or solve(grad(f), x0)"
            ),
            _ => {
                fail!("cannot compare {} with {}", kind_of(given[0]), kind_of(given[1]); "compare one number, such as v[0], norm(v) or run.f")
            }
        };
        let unordered = [ARRAY, TEXT, NOTHING].into_iter().filter(|_| !is_equality);
        for other in own_types().into_iter().chain(unordered) {
            for types in [[other, WHOLE], [other, REAL], [WHOLE, other], [REAL, other]] {
                registry.add(symbol, &types, refuse);
            }
        }
        for types in [[VECTOR, VECTOR], [VECTOR, ARRAY], [ARRAY, VECTOR]] {
            registry.add(symbol, &types, refuse);
        }
        for types in
            [[MATRIX, MATRIX], [MATRIX, ARRAY], [ARRAY, MATRIX]].into_iter().filter(|_| is_equality)
        {
            registry.add(symbol, &types, move |given| {
                Ok(((arguments::matrix(given[0])? == arguments::matrix(given[1])?)
                    == (symbol == "=="))
                    .into())
            });
        }
    }
}

/// What the renamed operators do for real numbers. For types that have nothing here, they ask Rhai.
fn register_renamed(registry: &mut Registry) {
    type Operation = fn(f64, f64) -> f64;
    let operations: [(&str, Operation); 3] =
        [("+", |a, b| a + b), ("/", |a, b| a / b), ("**", f64::powf)];
    for ((symbol, apply), (assigning, method)) in operations.into_iter().zip(ASSIGNING) {
        for types in MIXED {
            registry.add(symbol, &types, move |given| {
                Ok(apply(number(given[0])?, number(given[1])?).into())
            });
            registry.add(assigning, &types, move |given| {
                *given[0] = apply(number(given[0])?, number(given[1])?).into();
                Ok(Dynamic::UNIT)
            });
        }
        registry.add_changing(method, &[ANY, ANY], move |context, given| {
            match context.call_native_fn_raw(assigning, true, given).map_err(|error| *error) {
                Err(rhai::EvalAltResult::ErrorFunctionNotFound(..)) => {
                    *given[0] = context.call_native_fn_raw(symbol, true, given)?
                }
                done => drop(done?),
            }
            Ok(Dynamic::UNIT)
        });
    }
    registry.add("+=", &[WHOLE, WHOLE], |given| {
        let [a, b] = [0, 1].map(|place| given[place].as_int().unwrap_or_default());
        let Some(sum) = a.checked_add(b) else {
            fail!("the sum {a} + {b} overflows"; "begin with a real number, such as 0.0")
        };
        *given[0] = sum.into();
        Ok(Dynamic::UNIT)
    });
    for (symbol, other, _) in RENAMED {
        registry.add_raw(other, &[ANY, ANY], move |context, given| {
            context.call_native_fn_raw(symbol, true, given)
        });
    }
}

/// A quotient or a power of whole numbers is whole only where that is exact.
fn whole_operation(symbol: &str, given: &[&mut Dynamic]) -> Dynamic {
    let [a, b] = [0, 1].map(|place| given[place].as_int().unwrap_or_default());
    let (whole, real) = match symbol {
        "/" => (a.checked_div(b).filter(|quotient| quotient * b == a), a as f64 / b as f64),
        _ => (
            u32::try_from(b).ok().and_then(|power| a.checked_pow(power)),
            (a as f64).powf(b as f64),
        ),
    };
    whole.map_or(real.into(), Dynamic::from)
}

fn register_numbers(registry: &mut Registry) {
    for symbol in ["/", "**"] {
        registry.add(symbol, &[WHOLE, WHOLE], move |given| Ok(whole_operation(symbol, given)));
        registry.add(&format!("{symbol}="), &[WHOLE, WHOLE], move |given| {
            *given[0] = whole_operation(symbol, given);
            Ok(Dynamic::UNIT)
        });
    }
    for name in function_names() {
        let Some(func) = Func::named(name) else { continue };
        let keeps_whole = matches!(func, Func::Abs | Func::Sign | Func::Floor | Func::Ceil);
        registry.add(name, &[REAL], move |given| Ok(func.apply(number(given[0])?).into()));
        registry.add(name, &[WHOLE], move |given| {
            let value = func.apply(number(given[0])?);
            Ok(if keeps_whole && value.abs() < 9e15 { (value as i64).into() } else { value.into() })
        });
        for list in [VECTOR, ARRAY] {
            registry.add(name, &[list], move |given| {
                Ok(Dynamic::from(arguments::vector(given[0])?.map(|entry| func.apply(entry))))
            });
        }
    }
    type Unary = fn(f64) -> Dynamic;
    let others: [(&str, Unary); 3] =
        [("round", |u| u.into()), ("is_nan", |_| false.into()), ("is_finite", |_| true.into())];
    for (name, apply) in others {
        registry.add(name, &[WHOLE], move |given| Ok(apply(number(given[0])?)));
    }
    registry.add("log", &[ANY, ANY], |given| Ok(number(given[0])?.log(number(given[1])?).into()));
    // Rhai's own min and max keep whole numbers whole, but would hide a NaN.
    for op in function_names().into_iter().filter_map(Binary::named) {
        if !matches!(op, Binary::Min | Binary::Max) {
            registry.add(op.name(), &[ANY, ANY], move |given| of_pair(op, given[0], given[1]));
        } else {
            for types in MIXED {
                registry.add(op.name(), &types, move |given| of_pair(op, given[0], given[1]));
            }
        }
    }
}

/// A function of two numbers, or of a number and each entry of a vector.
fn of_pair(op: Binary, first: &Dynamic, second: &Dynamic) -> Result<Dynamic> {
    let apply = |a: f64, b: f64| match op.fault_of_order(a) {
        Some(rule) => fail!("`{}` has no such order", op.name(); "{rule}"),
        None => Ok(op.apply(a, b)),
    };
    let values: Result<Vec<f64>> = match (Operand::of(first)?, Operand::of(second)?) {
        (Operand::Number(a), Operand::Number(b)) => return apply(a, b).map(Dynamic::from),
        (Operand::Number(a), Operand::Vector(b)) => b.iter().map(|b| apply(a, *b)).collect(),
        (Operand::Vector(a), Operand::Number(b)) => a.iter().map(|a| apply(*a, b)).collect(),
        (Operand::Vector(a), Operand::Vector(b)) if a.len() == b.len() => {
            a.iter().zip(&b).map(|(a, b)| apply(*a, *b)).collect()
        }
        (a, b) => fail!("`{}` does not work on {} and {}", op.name(), a.describe(), b.describe()),
    };
    Ok(Dynamic::from(Vector::from_vec(values?)))
}
