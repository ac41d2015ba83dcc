//! A definition as the script's variables now make it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Dynamic, Engine, Map, Scope as Variables};

use super::host::Host;
use crate::formula::{Formula, Scope, Shape, is_name};
use crate::linalg::{Matrix, Vector};
use crate::problem::{Compiled, Goal, Objective};
use crate::script::rewrite::capture::{strings, words};
use crate::script::rewrite::namespace::Namespace;
use crate::script::values::arguments::{self, Call, enter};
use crate::script::values::function::{Binding, Definition, Function, Made, Recipe};
use crate::support::error::{Result, fail};

/// The statement `__bind NAMESPACE "NAME" FLAGS` of `rewrite::bindings`.
pub fn register(engine: &mut Engine, host: &Arc<Host>) {
    let host = host.clone();
    let _ = engine.register_custom_syntax(
        ["__bind", "$int$", "$string$", "$int$"],
        false,
        move |context, parts| {
            let [namespace, flags] =
                [0, 2].map(|at| parts[at].get_literal_value::<i64>().unwrap_or(0) as usize);
            let key =
                (Namespace(namespace), parts[1].get_string_value().unwrap_or_default().to_string());
            let Some(binding) = binding(context.scope_mut(), &key.1, flags & 2 != 0) else {
                return Ok(Dynamic::UNIT);
            };
            let shared = &mut *host.shared();
            if flags & 1 != 0 {
                shared.program.bindings.insert_mut(key, binding);
                return Ok(Dynamic::UNIT);
            }
            shared.inner_bindings.retain(|(_, own)| own.strong_count() > 0);
            shared.inner_bindings.push((key, Arc::downgrade(&binding)));
            Ok(Dynamic::from(binding))
        },
    );
}

/// A variable that `will_change` is shared with the script, and any other is copied.
pub fn binding(variables: &mut Variables, name: &str, will_change: bool) -> Option<Arc<Binding>> {
    if let Some(value) = variables.get_mut(name).filter(|_| will_change) {
        *value = value.take().into_shared();
    }
    variables.get(name).map(|value| Arc::new(Binding(value.clone())))
}

/// The nearest variable of that name.
fn bound(host: &Host, namespace: Namespace, name: &str) -> Option<Arc<Binding>> {
    let shared = host.shared();
    [namespace.own(name), name.into()].into_iter().find_map(|name| {
        let key = (namespace, name);
        let inner = shared
            .inner_bindings
            .iter()
            .rev()
            .filter(|own| own.0 == key)
            .find_map(|own| own.1.upgrade());
        inner.or_else(|| shared.program.bindings.get(&key).cloned())
    })
}

fn is_same(old: &Dynamic, new: &Dynamic) -> bool {
    fn both<T: rhai::Variant + Clone>(
        a: &Dynamic,
        b: &Dynamic,
        test: impl Fn(&T, &T) -> bool,
    ) -> bool {
        a.read_lock().zip(b.read_lock()).is_some_and(|(a, b)| test(&a, &b))
    }
    both(old, new, f64::eq)
        || both(old, new, i64::eq)
        || both(old, new, |a: &Vector, b| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.to_bits() == b.to_bits())
        })
        || old.read_lock::<Vector>().zip(new.as_array_ref().ok()).is_some_and(|(a, b)| {
            a.len() == b.len()
                && a.as_slice()
                    .iter()
                    .zip(b.iter())
                    .all(|(a, b)| arguments::as_number(b) == Some(*a))
        })
        || both(old, new, |a: &Matrix, b| a.shape() == b.shape() && a == b)
        || both(old, new, |a: &Function, b| Arc::ptr_eq(&a.formula, &b.formula))
        || both(old, new, rhai::ImmutableString::eq)
        || both(old, new, |a: &Map, b| {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_same(a, b))
        })
        || both(old, new, |a: &rhai::Array, b| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        })
}

/// Brings the values of `made` up to date, and tells whether any has changed. A variable that has
/// been given to something else, such as a run or a text, leaves its last value.
fn follow(host: &Host, recipe: &Recipe, made: &mut Made) -> Result<bool> {
    let mut is_changed = false;
    for (name, seen) in &mut made.followed {
        let binding = bound(host, recipe.namespace, name);
        let new = match binding.as_deref() {
            Some(Binding(value)) => {
                let Some(value) = value.read_lock::<Dynamic>() else {
                    fail!("a definition needs `{name}` while a method of `{name}` is running"; "call the method on a copy")
                };
                let is_known = binding
                    .as_ref()
                    .is_some_and(|own| !own.0.is_shared() && std::ptr::eq(seen.as_ptr(), &**own));
                if !value.is::<Function>()
                    && (is_known || is_same(&made.values[name.as_str()], &value))
                {
                    continue;
                }
                value.clone()
            }
            None => host
                .shared()
                .program
                .nearest(recipe.namespace, name)
                .cloned()
                .map_or(Dynamic::UNIT, Dynamic::from),
        };
        let (new, old) = (current(host, new)?, &made.values[name.as_str()]);
        let has_numbers = arguments::vector(&new).is_ok()
            || arguments::matrix(&new).is_ok()
            || new.is_map() && old.is_map();
        if !is_same(old, &new)
            && if old.is::<Function>() { new.is::<Function>() } else { has_numbers }
        {
            made.values.insert(name.into(), new);
            made.moved.insert(name.clone());
            is_changed = true;
        }
        *seen = binding.as_ref().map(Arc::downgrade).unwrap_or_default();
    }
    made.formula.take_if(|_| is_changed);
    Ok(is_changed)
}

/// `function` with the values of this moment, which it then keeps.
pub fn now(host: &Host, function: &Function) -> Result<Function> {
    let Some(recipe) = &function.recipe else { return Ok(function.clone()) };
    let made = &mut *recipe.made.lock().unwrap_or_else(PoisonError::into_inner);
    follow(host, recipe, made)?;
    let fresh = match made.formula.take() {
        Some(known) => known,
        None => {
            let mut scope = made.scope.clone();
            for name in made.followed.keys() {
                enter(&mut scope, name, &made.values[name.as_str()]).map_err(|error| {
                    error.within(format!("`{name}`, which {} uses", function.name))
                })?;
            }
            parse(&recipe.line, scope).map_err(|error| error.within(&function.name))?
        }
    };
    Ok(made.formula.insert(fresh).clone())
}

/// The same for any value.
pub fn current(host: &Host, value: Dynamic) -> Result<Dynamic> {
    let function =
        value.read_lock::<Function>().filter(|own| own.recipe.is_some()).map(|own| now(host, &own));
    function.map_or(Ok(value), |own| own.map(Dynamic::from))
}

/// f(x) after a number has changed, by one program that takes such numbers as further variables.
/// None where the formula itself must answer: it is at hand, a size has changed, or f is not finite.
pub fn value_at(host: &Host, function: &Function, x: &Vector) -> Option<f64> {
    let recipe = function.recipe.as_ref().filter(|_| !function.is_list)?;
    let made = &mut *recipe.made.lock().unwrap_or_else(PoisonError::into_inner);
    follow(host, recipe, made).ok().filter(|_| made.formula.is_none())?;
    let numbers = made.moved.iter().map(|name| arguments::number(&made.values[name.as_str()]).ok());
    let numbers = numbers
        .collect::<Option<Vec<f64>>>()
        .filter(|_| !made.moved.iter().any(|own| made.values[own.as_str()].is::<Function>()))?;
    let point = Vector::from_iterator(x.len() + numbers.len(), x.iter().copied().chain(numbers));
    if made.general.0 != made.moved.len() {
        let compiled = || {
            let (mut scope, parts) = (made.scope.clone(), Definition::split(&recipe.line).ok()?);
            made.followed
                .keys()
                .try_for_each(|name| enter(&mut scope, name, &made.values[name.as_str()]))
                .ok()?;
            scope.constants.retain(|name, _| !made.moved.contains(name));
            let moved = made.moved.iter().map(String::as_str);
            scope
                .declare(
                    &Vec::from_iter([parts.variables?].into_iter().chain(moved)).join(", "),
                    None,
                )
                .ok()?;
            let formula = Formula::parse(parts.body, Shape::Scalar, &scope)
                .ok()
                .filter(|_| parts.parameters.is_none())?;
            let size = formula.size()?;
            Compiled::new(Arc::new(formula), Goal::Minimum, size).ok()
        };
        made.general = (made.moved.len(), compiled());
    }
    let general = made.general.1.as_ref().filter(|own| own.size() == point.len())?;
    general.value(&point).ok().filter(|value| value.is_finite())
}

/// The formula of a `def` line.
fn parse(line: &str, mut scope: Scope) -> Result<Function> {
    let Definition { name, variables, parameters, body } = Definition::split(line)?;
    variables.map(|list| scope.declare(list, None)).transpose()?;
    scope.keeps_parameters = variables.is_some() && parameters.is_none();
    for name in parameters.into_iter().flat_map(|list| list.split(',')).map(str::trim) {
        if !is_name(name) {
            fail!("`{name}` cannot name a parameter"; "write def f(x, y; a, b) = a*x^2 + b*y^2");
        } else if scope.variables.iter().flatten().chain(&scope.columns).any(|known| known == name)
        {
            fail!("`{name}` is declared twice");
        }
        scope.columns.push(name.into());
    }
    let function = Function::parse_value(body, &scope)?.named(name);
    function.check_indices().map(|()| function)
}

/// The definition on `line`, with the `captured` variables that it names.
pub fn define(call: &Call, line: &str, captured: &Map) -> Result<Function> {
    let (namespace, mut scope) =
        (call.namespace(), Scope { is_remembered: true, ..Scope::default() });
    let (name, named) = (Definition::split(line)?.name, BTreeSet::from_iter(words(line)));
    let called = BTreeSet::from_iter(words(line.split_once('=').map_or(line, |(_, body)| body)));
    for own in named {
        let Some(known) = call.host.shared().program.nearest(namespace, own).cloned() else {
            continue;
        };
        let known = if called.contains(own) { now(call.host, &known)? } else { known };
        scope.functions.insert(own.into(), known.formula);
    }
    let callee = |(own, formula): (&String, &Arc<Formula>)| {
        (own.into(), Dynamic::from(Function::new(own, formula.clone(), false)))
    };
    let mut values: Map = scope.functions.iter().map(callee).collect();
    // A script's variable of any other kind may share a name with an index by chance.
    values.extend(
        captured.clone().into_iter().filter(|(own, value)| enter(&mut scope, own, value).is_ok()),
    );
    // Without a list of variables, a name is one if it can be, whatever array the script holds under it.
    if Definition::split(line)?.variables.is_none() {
        let mut plain = scope.clone();
        plain.tables.retain(|own, _| own.contains('.') || line.contains(&format!("{own}[")));
        scope = if parse(line, plain.clone()).is_ok() { plain } else { scope };
    }
    let function = parse(line, scope.clone())?;

    let symbols = &function.formula.graph.symbols;
    let own = symbols.variables.iter().chain(&symbols.vector).chain(&symbols.columns);
    let indices = symbols.indices.iter().filter(|index| named_only_as_index(line, index));
    let own: BTreeSet<&str> = own.chain(indices).map(String::as_str).collect();
    // A definition that is built on itself keeps that as it is now.
    values.retain(|other, _| {
        !own.contains(other.as_str()) && !leads_to(call.host, namespace, other, name)
    });
    let followed = values
        .keys()
        .map(|own| {
            (
                own.to_string(),
                bound(call.host, namespace, own).as_ref().map(Arc::downgrade).unwrap_or_default(),
            )
        })
        .collect();

    let is_followed = |own: &String| values.contains_key(own.split('.').next().unwrap_or_default());
    scope.constants.retain(|own, _| !is_followed(own));
    scope.tables.retain(|own, _| !is_followed(own));
    let made = Made { scope, values, followed, formula: Some(function.clone()), ..Made::default() };
    let recipe = (!made.values.is_empty())
        .then(|| Arc::new(Recipe { line: line.into(), namespace, made: Mutex::new(made) }));
    Ok(Function { recipe, ..function })
}

/// Whether each `index` on the line comes after a loop has introduced it.
fn named_only_as_index(line: &str, index: &str) -> bool {
    let mut before = words(line).filter(|word| !word.is_empty()).take_while(|word| *word != index);
    before.by_ref().last().is_some_and(|word| ["sum", "prod", "each"].contains(&word))
}

/// Whether `from` is the definition `to`, or follows it.
fn leads_to(host: &Host, namespace: Namespace, from: &str, to: &str) -> bool {
    let (mut open, mut seen) = (vec![from.to_string()], BTreeSet::new());
    while let Some(name) = open.pop() {
        let recipe =
            host.shared().program.nearest(namespace, &name).and_then(|own| own.recipe.clone());
        if let Some(recipe) = recipe.filter(|_| !seen.contains(&name)) {
            open.extend(
                recipe.made.lock().unwrap_or_else(PoisonError::into_inner).followed.keys().cloned(),
            );
        }
        seen.insert(name);
    }
    seen.contains(to)
}

impl Call<'_, '_> {
    /// A scope in which the texts among the arguments can call the definitions.
    pub fn formula_scope(&self) -> Result<Scope> {
        let (host, namespace) = (self.host, self.namespace());
        let mut functions = host.shared().program.callable(namespace);
        if functions.values().any(|own| own.recipe.is_some()) {
            let of_map = |value: &Dynamic| {
                Vec::from_iter(
                    value
                        .as_map_ref()
                        .into_iter()
                        .flat_map(|map| Vec::from_iter(map.values().flat_map(strings))),
                )
            };
            let texts: Vec<String> = self
                .arguments
                .iter()
                .flat_map(|own| [strings(own), of_map(own)].concat())
                .collect();
            let named = BTreeSet::from_iter(texts.iter().flat_map(|text| {
                words(
                    Definition::after_keyword(text)
                        .and_then(|own| own.split_once('='))
                        .map_or(text, |own| own.1),
                )
            }));
            for (_, function) in
                functions.iter_mut().filter(|(name, _)| named.contains(name.as_str()))
            {
                *function = now(host, function)?;
            }
        }
        Ok(Scope {
            functions: functions.into_iter().map(|(name, own)| (name, own.formula)).collect(),
            is_remembered: true,
            ..Scope::default()
        })
    }
}
