//! Sets up Rhai: its limits, its hooks, and all that scripts can call.

use super::following;
use crate::script::rewrite::operators::RENAMED;
use crate::script::values::ordered;
use std::any::TypeId;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rhai::{Array, Dynamic, Engine, FnPtr, Position, Token};

use super::host::Host;
use super::modules::Importer;
use super::registry::Registry;
use super::wording::Stop;
use super::{errors, support};
use crate::job::Job;
use crate::linalg::{Matrix, Vector};
use crate::report::Block;
use crate::script::library;
use crate::script::operators::type_ids::ANY;
use crate::script::operators::{arithmetic, assignment, growth, predicates, properties, sorting};
use crate::script::values::arguments;
use crate::script::values::arguments::Call;
use crate::script::values::entries::{Entries, Symbolic};
use crate::script::values::function::Function;
use crate::script::values::value;
use crate::support::limits;

/// What `print` gives Rhai to print once it has shown a value itself.
const ALREADY_SHOWN: &str = "\0";

pub fn build(host: &Arc<Host>) -> Arc<Engine> {
    let mut registry = Registry::default();
    arithmetic::register(&mut registry, &host.cancel);
    register_values(&mut registry, host);
    register_sleep(&mut registry, host);
    assignment::register(&mut registry);
    growth::register(&mut registry);
    sorting::register(&mut registry);
    predicates::register(&mut registry);
    support::register(&mut registry, host);
    for builtin in library::builtins().chain([&library::DEFINE]) {
        for count in builtin.arity.clone() {
            let host = host.clone();
            registry.add_raw(builtin.name(), &vec![ANY; count], move |context, arguments| {
                let result = (builtin.call)(&mut Call { host: &host, context, arguments });
                for text in arguments.iter().filter_map(|own| own.as_immutable_string_ref().ok()) {
                    host.shared().beside.remove(text.as_str());
                }
                let result = result.map_err(|error| {
                    errors::thrown(&builtin.blame(error), context.call_position())
                })?;
                if let Some(job) = arguments.first().and_then(|first| first.read_lock::<Job>()) {
                    match builtin.name() {
                        "plot" | "explain" => host.shared().unheeded.read(&job, "status"),
                        "predict" | "order" => host.shared().unheeded.read(&job, builtin.name()),
                        _ => {}
                    }
                }
                let touched = arguments.first().map(|first| &**first).into_iter().chain([&result]);
                for job in touched.filter_map(|value| value.read_lock::<Job>()) {
                    host.journal.place_run(&job.run);
                }
                Ok(result)
            });
        }
    }
    let mut engine = Engine::new();
    configure(&mut engine);
    hook(&mut engine, host);
    following::register(&mut engine, host);
    engine.set_module_resolver(Importer(host.clone())).register_global_module(registry.0.into());
    let engine = Arc::new(engine);
    host.engine.get_or_init(|| Arc::downgrade(&engine));
    engine
}

fn configure(engine: &mut Engine) {
    value::register_types(engine);
    for (_, other, precedence) in RENAMED {
        _ = engine.register_custom_operator(other, precedence);
    }
    engine
        // The optimiser would go round the operators registered here.
        .set_optimization_level(rhai::OptimizationLevel::None)
        .set_fail_on_invalid_map_property(true)
        // Looking for a string among the known ones costs more than it saves.
        .set_max_strings_interned(0)
        .set_max_call_levels(limits::CALL_DEPTH)
        .set_max_expr_depths(limits::SCRIPT_NESTING, limits::SCRIPT_NESTING)
        .set_max_modules(limits::IMPORTS)
        // `eval` would run text that has not been rewritten.
        .disable_symbol("eval");
}

// Rhai marks these hooks as deprecated only to say that they may change.
#[allow(deprecated)]
fn hook(engine: &mut Engine, host: &Arc<Host>) {
    engine.on_parse_token(|token, _, _| {
        let token = match token {
            Token::XOr => Token::PowerOf,
            Token::XOrAssign => Token::PowerOfAssign,
            other => other,
        };
        let renamed =
            RENAMED.iter().find(|own| token.is_literal() && own.0 == token.literal_syntax());
        renamed.map_or(token, |own| Token::Custom(Box::new(own.1.into())))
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
            () if watcher.cancel.is_raised() || watcher.is_exiting.load(Ordering::Relaxed) => {
                Stop::Interrupt
            }
            () => return None,
        };
        Some(Dynamic::from(stop))
    });
    let resolver = host.clone();
    engine.on_var(move |name, index, context| {
        if index > 0 || context.scope().contains(name) {
            return Ok(None);
        }
        let value = outer_value(&resolver, name).map(|value| following::current(&resolver, value));
        value.transpose().map_err(|error| errors::thrown(&error, Position::NONE))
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

/// What a name stands for if it is no variable.
fn outer_value(host: &Host, name: &str) -> Option<Dynamic> {
    let program = &host.shared().program;
    Some(match name {
        _ if let Some(function) = program.definition(name) => Dynamic::from(function.clone()),
        "pi" | "π" => std::f64::consts::PI.into(),
        "e" => std::f64::consts::E.into(),
        "inf" => f64::INFINITY.into(),
        "nan" => f64::NAN.into(),
        // Left to itself, Rhai lets a closure name only the functions written above it.
        _ if program.has_function(name) => FnPtr::new(name).ok()?.into(),
        _ => Dynamic::from(program.lent.get(name)?.clone()),
    })
}

fn register_values(registry: &mut Registry, host: &Arc<Host>) {
    let textual = [
        TypeId::of::<Vector>(),
        TypeId::of::<Matrix>(),
        TypeId::of::<Function>(),
        TypeId::of::<Symbolic>(),
        TypeId::of::<Entries>(),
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
        let host = host.clone();
        registry.add("index$get$", &[own, ANY], move |given| {
            if let (Some(job), Ok(field)) =
                (given[0].read_lock::<Job>(), given[1].as_immutable_string_ref())
            {
                host.shared().unheeded.read(&job, &field);
            }
            properties::get(given[0], given[1])
        });
    }
    for name in properties::RUN_WORDS.split_whitespace() {
        let host = host.clone();
        registry.add(&format!("get${name}"), &[TypeId::of::<Job>()], move |given| {
            given[0].read_lock::<Job>().inspect(|job| host.shared().unheeded.read(job, name));
            properties::property(given[0], name)
        });
    }
    for own in value::own_types().into_iter().chain(textual) {
        ["to_string", "to_debug", "debug"]
            .into_iter()
            .for_each(|name| registry.add(name, &[own], as_text));
    }
    textual.into_iter().for_each(|own| registry.add("print", &[own], as_text));
    for name in ["keys", "values"] {
        let read = move |key: &str, value: &Dynamic| {
            if name == "keys" { key.into() } else { value.clone() }
        };
        registry.add(name, &[TypeId::of::<rhai::Map>()], move |given| {
            Ok(ordered::entries(given[0], read).unwrap_or_default().into())
        });
    }
    for list in [TypeId::of::<Symbolic>(), TypeId::of::<Entries>()] {
        registry.0.set_iter_result(list, |value| {
            let listed = |entries: Entries| {
                entries.listed().map(|_| entries.shape().0).map(|rows| (entries, rows))
            };
            match Entries::of(&value).map(|entries| entries.and_then(listed)) {
                Some(Ok((entries, rows))) => {
                    Box::new((0..rows).map(move |row| Ok(entries.item(row))))
                }
                other => {
                    let error = other.and_then(Result::err);
                    Box::new(
                        error.into_iter().map(|error| Err(errors::thrown(&error, Position::NONE))),
                    )
                }
            }
        });
    }
    registry.0.set_iter(textual[0], |vector| {
        Box::new(arguments::array(&vector).unwrap_or_default().into_iter())
    });
}

/// Rhai's own `sleep` cannot be interrupted.
fn register_sleep(registry: &mut Registry, host: &Host) {
    const NAP_SECONDS: f64 = 0.02;
    for kind in [TypeId::of::<i64>(), TypeId::of::<f64>()] {
        let cancel = host.cancel.clone();
        registry.add("sleep", &[kind], move |given| {
            let (began, seconds) = (Instant::now(), arguments::number(given[0])?);
            loop {
                let left = seconds - began.elapsed().as_secs_f64();
                if left.is_nan() || left <= 0.0 || cancel.is_raised() {
                    return Ok(Dynamic::UNIT);
                }
                std::thread::sleep(Duration::from_secs_f64(left.min(NAP_SECONDS)));
            }
        });
    }
}
