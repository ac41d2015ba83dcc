//! Sets up Rhai: its limits, its hooks, and all that scripts can call.

use std::any::TypeId;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{Array, Dynamic, Engine, EvalAltResult, FnPtr, Module, Position, Token};

use super::arguments::{self, Call, cast};
use super::errors::Stop;
use super::function::{Function, Symbolic};
use super::host::Host;
use super::registry::Registry;
use super::rewrite::{Names, Rewritten};
use super::{arithmetic, errors, growth, library, properties, replays, value};
use crate::linalg::{Matrix, Vector};
use crate::report::Block;
use crate::{files, limits};

const ANY: TypeId = TypeId::of::<Dynamic>();
/// What `print` gives Rhai to print once it has shown a value itself.
const ALREADY_SHOWN: &str = "\0";

pub fn build(host: &Arc<Host>) -> Arc<Engine> {
    let mut registry = Registry(Engine::new());
    configure(&mut registry.0);
    hook(&mut registry.0, host);
    arithmetic::register(&mut registry);
    register_values(&mut registry, host);
    growth::register(&mut registry);
    for builtin in library::builtins().chain([&library::DEFINE]) {
        for count in builtin.arity.clone() {
            let host = host.clone();
            registry.add(builtin.name(), &vec![ANY; count], move |arguments| {
                (builtin.call)(&mut Call { host: &host, arguments })
                    .map_err(|error| builtin.blame(error))
            });
        }
    }
    let caller = host.clone();
    registry.0.register_raw_fn("invoke", [ANY, TypeId::of::<Array>()], move |context, given| {
        let mut values: Array = given[1].take().cast();
        match cast::<FnPtr>(given[0]) {
            Some(closure) => closure.call_raw(&context, None, &mut values),
            None => library::evaluate(&caller, given[0], &values)
                .map_err(|error| errors::thrown(&error, context.call_position())),
        }
    });
    let engine = Arc::new(registry.0);
    host.engine.get_or_init(|| Arc::downgrade(&engine));
    engine
}

fn configure(engine: &mut Engine) {
    value::register_types(engine);
    engine
        // Fast operators and the optimiser would go round the operators registered here.
        .set_fast_operators(false)
        .set_optimization_level(rhai::OptimizationLevel::None)
        .set_fail_on_invalid_map_property(true)
        // Looking for a string among the known ones costs more than it saves.
        .set_max_strings_interned(0)
        .set_max_call_levels(limits::CALL_DEPTH)
        .set_max_expr_depths(limits::SCRIPT_NESTING, limits::SCRIPT_NESTING)
        .set_max_modules(limits::IMPORTS)
        // `eval` would run text that has not been rewritten.
        .disable_symbol("eval")
        .set_module_resolver(Importer);
}

// Rhai marks these hooks as deprecated only to say that they may change.
#[allow(deprecated)]
fn hook(engine: &mut Engine, host: &Arc<Host>) {
    engine.on_parse_token(|token, _, _| match token {
        Token::XOr => Token::PowerOf,
        Token::XOrAssign => Token::PowerOfAssign,
        other => other,
    });
    let watcher = host.clone();
    engine.on_progress(move |_| {
        let stop = match () {
            () if watcher.journal.frontend.heap_bytes()
                > watcher.heap_ceiling.load(Ordering::Relaxed) =>
            {
                Stop::Heap
            }
            // Deep calls of deep expressions can fill the stack within both of their limits.
            () if stacker::remaining_stack().is_some_and(|room| room < watcher.stack_floor) => {
                Stop::Stack
            }
            () if watcher.cancel.is_raised() => Stop::Interrupt,
            () => return None,
        };
        Some(Dynamic::from(stop))
    });
    let resolver = host.clone();
    engine.on_var(move |name, index, context| {
        if index > 0 || context.scope().contains(name) {
            return Ok(None);
        }
        let definition = resolver.shared().definitions.get(name).cloned().map(Dynamic::from);
        let constants = [
            ("pi", std::f64::consts::PI),
            ("e", std::f64::consts::E),
            ("inf", f64::INFINITY),
            ("nan", f64::NAN),
        ];
        Ok(definition.or(constants
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, value)| (*value).into())))
    });
    let journal = host.journal.clone();
    engine.on_print(move |text| {
        if text != ALREADY_SHOWN {
            journal.show(vec![Block::Verbatim(text.into())]);
        }
    });
    let frontend = host.journal.frontend.clone();
    engine.on_debug(move |text, _, _| frontend.debug(text));
}

fn register_values(registry: &mut Registry, host: &Arc<Host>) {
    let textual = [
        TypeId::of::<Vector>(),
        TypeId::of::<Matrix>(),
        TypeId::of::<Function>(),
        TypeId::of::<Symbolic>(),
        TypeId::of::<f64>(),
        TypeId::of::<Array>(),
        TypeId::of::<rhai::Map>(),
    ];
    let as_text = |given: &mut [&mut Dynamic]| Ok(value::to_text(given[0]).into());
    for own in value::own_types() {
        let journal = host.journal.clone();
        registry.add("print", &[own], move |given| {
            journal.show(value::blocks(given[0], journal.digits())?);
            Ok(ALREADY_SHOWN.into())
        });
        registry.add("index$get$", &[own, ANY], |given| properties::get(given[0], given[1]));
    }
    for own in value::own_types().into_iter().chain(textual) {
        ["to_string", "to_debug", "debug"]
            .into_iter()
            .for_each(|name| registry.add(name, &[own], as_text));
    }
    textual.into_iter().for_each(|own| registry.add("print", &[own], as_text));
    for own in &textual[..2] {
        for index in [TypeId::of::<i64>(), TypeId::of::<f64>()] {
            registry.add("index$set$", &[*own, index, ANY], |given| {
                let (index, new) = (given[1].clone(), given[2].clone());
                properties::set(given[0], &index, &new).map(Dynamic::from)
            });
        }
    }
    let mut iteration = Module::new();
    iteration.set_iter(textual[0], |vector| {
        Box::new(arguments::array(&vector).unwrap_or_default().into_iter())
    });
    registry.0.register_global_module(iteration.into());
}

/// The names of Rhai's own functions and of the built-in ones.
pub fn function_names(engine: &Engine) -> Vec<String> {
    let mut names =
        engine.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    names.retain(|name| crate::symbolic::is_name(name));
    names.sort_unstable();
    names.dedup();
    names
}

/// `import "name"` reads `name.rhai`, with the same rewriting as any script.
struct Importer;

impl rhai::ModuleResolver for Importer {
    fn resolve(
        &self,
        engine: &Engine,
        importer: Option<&str>,
        name: &str,
        position: Position,
    ) -> std::result::Result<rhai::Shared<Module>, Box<EvalAltResult>> {
        thread_local!(static DEPTH: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
        let folder = importer.and_then(|path| Path::new(path).parent()).unwrap_or(Path::new(""));
        let path = folder.join(name).with_extension("rhai");
        let load = || {
            limits::check(DEPTH.get() as f64, limits::CALLBACK_DEPTH, "imports inside imports")?;
            let built_in = importer.and_then(|importer| replays::module(importer, name));
            let source =
                built_in.map_or_else(|| files::read_text(&path), |source| Ok(source.into()))?;
            let known = function_names(engine);
            let is_function = &|name: &str| known.iter().any(|known| known == name);
            let script = Rewritten::new(
                &source,
                Names {
                    variables: Default::default(),
                    definitions: Default::default(),
                    strings: &Vec::new,
                    is_function,
                },
            )?;
            let place = path.display().to_string();
            let explain = |error: Box<EvalAltResult>| {
                errors::explain(*error, &script, Some(&place), &known, library::usage)
            };
            let mut ast = engine.compile(&script.text).map_err(|error| explain(error.into()))?;
            ast.set_source(&place);
            Module::eval_ast_as_new(rhai::Scope::new(), &ast, engine).map_err(explain)
        };
        DEPTH.set(DEPTH.get() + 1);
        let module = load();
        DEPTH.set(DEPTH.get() - 1);
        module.map(Into::into).map_err(|error| errors::thrown(&error, position))
    }
}
