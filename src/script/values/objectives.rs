//! Reading a call's argument as a function: a formula, residuals, a problem or closures.

use super::arguments::enter;
use crate::formula::Scope;
use crate::job::Job;
use crate::script::operators::operands;
use crate::script::rewrite::capture::words;
use std::sync::Arc;

use rhai::{Dynamic, FnPtr, Map};

use super::arguments::{Call, cast, check_keys, expected, matrix, number, text, vector};
use super::entries::{Entries, Layout, Symbolic};
use super::function::Function;
use crate::bench::Problem;
use crate::problem::{Goal, Objective, Supplied, SuppliedResiduals};
use crate::script::runtime::caller::Caller;
use crate::support::error::{Result, fail};
use crate::support::limits;

impl Call<'_, '_> {
    /// A formula, the text of one, or an array of them as residuals. A gradient serves as a list.
    pub fn function(&self, place: usize, is_list: bool) -> Result<Function> {
        let function = self.read_function(place, is_list, true)?;
        function.check_values().map(|()| function)
    }

    /// The `f` of a map of derivatives, unless it is a closure.
    pub fn own_formula(&self, place: usize) -> Option<Dynamic> {
        self.arguments[place].as_map_ref().ok()?.get("f").filter(|f| !f.is_fnptr()).cloned()
    }

    /// The entry `key` of that map, if it is formulas.
    pub fn own_entries(&self, key: &str) -> Result<Option<Entries>> {
        let value = self.arguments[0]
            .as_map_ref()
            .ok()
            .and_then(|parts| parts.get(key).filter(|own| !own.is_fnptr()).cloned());
        value
            .map(|own| {
                operands::read(&own, &self.formula_scope()?).map_err(|error| error.within(key))
            })
            .transpose()
    }

    /// The same, where parameters may be without a value.
    pub fn open_function(&self, place: usize, is_list: bool) -> Result<Function> {
        self.read_function(place, is_list, false)
    }

    fn read_function(&self, place: usize, is_list: bool, refuses_lone_e: bool) -> Result<Function> {
        let within = self.own_formula(place);
        let value = within.as_ref().unwrap_or(self.arguments[place]);
        if let Some(function) = cast::<Function>(value) {
            return Ok(function);
        } else if let Some(entries) =
            cast::<Entries>(value).filter(|own| own.layout == Layout::Vector)
        {
            return Ok(entries.list);
        } else if let Some(gradient) =
            cast::<Symbolic>(value).filter(|own| is_list && !own.is_hessian)
        {
            return Ok(gradient.entries()?.list.named(&gradient.of.name));
        } else if let Some(formula) = cast::<Problem>(value).and_then(|problem| problem.formula) {
            let is_list =
                cast::<Problem>(value).is_some_and(|own| own.objective.goal() != Goal::Minimum);
            return Ok(Function::new(if is_list { "r" } else { "f" }, formula, is_list));
        }
        let mut scope = Scope { refuses_lone_e, ..self.formula_scope()? };
        let Ok(items) = value.as_array_ref() else {
            let source = text(value).map_err(|_| expected("a formula", value))?;
            let plain = Function::parse(&source, &scope, is_list);
            let (Some(wider), has_matrix) = self.with_data(&source, &scope) else { return plain };
            // Every name is a variable, unless the text cannot be meant so.
            let is_solver =
                ["minimize", "maximize", "lsq", "solve", "start"].contains(&self.context.fn_name());
            let fits = |own: &Function| match self.arguments.get(place + 1) {
                _ if has_matrix => false,
                Some(start) if let Ok(start) = vector(start) => {
                    own.formula.size().is_none_or(|size| size == start.len())
                }
                Some(start) if let Some(job) = start.read_lock::<Job>() => {
                    own.formula.size().is_none_or(|size| size == job.run.x().len())
                }
                Some(start)
                    if let Ok(named) = start.as_map_ref()
                        && is_solver =>
                {
                    own.formula
                        .graph
                        .symbols
                        .variables
                        .iter()
                        .all(|name| named.contains_key(name.as_str()))
                }
                _ => !is_solver,
            };
            let is_usable = |own: &Function, plain: &Function| {
                own.formula.size() != Some(0)
                    && (plain.is_list || !own.is_list || !is_solver && has_matrix)
            };
            return match (plain, Function::parse(&source, &wider, is_list)) {
                (Ok(plain), Ok(other)) if fits(&plain) || !is_usable(&other, &plain) => Ok(plain),
                (Ok(plain), Err(_)) if fits(&plain) || !has_matrix => Ok(plain),
                (_, other) => other,
            };
        };
        let (mut sources, mut signatures) = (Vec::new(), Vec::new());
        for (number, item) in items.iter().enumerate() {
            let function = cast::<Function>(item).filter(|function| !function.is_list);
            function.iter().try_for_each(Function::check_values)?;
            let symbols = function.as_ref().map(|function| &function.formula.graph.symbols);
            let variables = symbols.map(|symbols| {
                symbols.vector.iter().chain(&symbols.variables).cloned().collect::<Vec<_>>()
            });
            sources.push(match &variables {
                Some(variables) => format!("residual_{number}({})", variables.join(", ")),
                None => text(item).map_err(|_| expected("a formula", item))?,
            });
            signatures.push(variables);
            function.iter().for_each(|function| scope.adopt_shapes(&function.formula));
            scope
                .functions
                .extend(function.map(|function| (format!("residual_{number}"), function.formula)));
        }
        // Formulas that agree on the order of their variables keep it.
        signatures.dedup();
        scope.variables = if let [only] = &signatures[..] { only.clone() } else { None };
        Function::parse(&sources.join("; "), &scope, true)
    }

    /// `scope` with the script's variables that `source` names, and those of the option `values`, if there
    /// is an array among them; and whether there is a matrix.
    pub fn with_data(&self, source: &str, scope: &Scope) -> (Option<Scope>, bool) {
        let seen = self.host.shared().beside.get(source).cloned();
        let options = self
            .arguments
            .last()
            .and_then(|own| cast::<Map>(own.as_map_ref().ok()?.get("values")?));
        let mut wider = None;
        for (name, value) in seen.into_iter().chain(options).flatten() {
            if words(source).any(|word| word == name) {
                let _ = enter(wider.get_or_insert_with(|| scope.clone()), &name, &value);
            }
        }
        let wider = wider.filter(|own| !own.tables.is_empty());
        let has_matrix =
            wider.iter().flat_map(|own| own.tables.values()).any(|table| table.shape.len() > 1);
        (wider, has_matrix)
    }

    /// The first argument as a function of `n` variables.
    pub fn objective(&self, goal: Option<Goal>, n: usize) -> Result<Arc<dyn Objective>> {
        if let Some(closure) = self.get::<FnPtr>(0).filter(|_| goal.is_some()) {
            let residuals = code(self.caller(), "your residuals", closure, vector);
            return Ok(Arc::new(SuppliedResiduals {
                jacobian: None,
                n,
                goal: goal.unwrap_or(Goal::LeastSquares),
                residuals,
            }));
        } else if let Some(supplied) = self.supplied(n)? {
            if goal.is_some() {
                fail!("residuals are a formula, or a closure that gives an array");
            }
            return Ok(Arc::new(supplied));
        } else if let Some(problem) =
            self.get::<Problem>(0).filter(|problem| goal.is_none() && problem.objective.size() == n)
        {
            return Ok(problem.objective);
        }
        let function = self.function(0, goal.is_some())?;
        Ok(function.compile(goal.unwrap_or(function.goal()), n)?)
    }

    /// The first argument, if it is a closure or a map of `f`, `grad` and `hess`.
    pub fn supplied(&self, n: usize) -> Result<Option<Supplied>> {
        let lone = self.get::<FnPtr>(0).map(|closure| Map::from([("f".into(), closure.into())]));
        let Some(parts) = lone.or_else(|| self.get::<Map>(0)) else { return Ok(None) };
        check_keys(&parts, &["f", "grad", "hess"])?;
        limits::check(n as f64, limits::DENSE_VARIABLES, "variables for a function given as code")?;
        let closure = |key: &str| parts.get(key).and_then(cast::<FnPtr>);
        let mut own = match closure("f") {
            Some(f) => Supplied {
                n,
                value: code(self.caller(), "your function", f, number),
                gradient: None,
                hessian: None,
                named_as: None,
            },
            None if parts.contains_key("f") => {
                Supplied::of_formula(&self.function(0, false)?.formula, n)?
            }
            None => fail!("the map has no `f`"; "write #{{f: |x| x[0]^2}}"),
        };
        if let Some(gradient) = closure("grad") {
            own.gradient = Some(code(self.caller(), "your gradient", gradient, |value| {
                vector(value).map(Some)
            }));
        }
        if let Some(hessian) = closure("hess") {
            own.hessian =
                Some(code(self.caller(), "your Hessian", hessian, |value| matrix(value).map(Some)));
        }
        self.own_entries("grad")?.map(|list| own.set_gradient(list.formula())).transpose()?;
        self.own_entries("hess")?.map(|list| own.set_hessian(list.formula())).transpose()?;
        Ok(Some(own))
    }
}

fn code<T: 'static>(
    caller: Caller,
    what: &'static str,
    closure: FnPtr,
    read: fn(&Dynamic) -> Result<T>,
) -> crate::problem::Code<T> {
    Arc::new(move |x| caller.call(what, &closure, vec![Dynamic::from(x.clone())], read))
}
