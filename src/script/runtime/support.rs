//! The functions that only a rewritten script calls.

use std::sync::Arc;

use rhai::{Array, Dynamic, FnPtr};

use super::errors;
use super::host::Host;
use super::registry::Registry;
use crate::script::library;
use crate::script::notebook::log::Event;
use crate::script::operators::growth::LITERAL;
use crate::script::operators::operands;
use crate::script::operators::type_ids::{ANY, ARRAY, WHOLE};
use crate::script::rewrite::namespace::Namespace;
use crate::script::values::function::Function;
use crate::script::values::value::{cast, type_name};
use crate::support::error::Error;

pub fn register(registry: &mut Registry, host: &Arc<Host>) {
    let caller = host.clone();
    registry.add_raw("invoke", &[ANY, ARRAY], move |context, given| {
        let mut values: Array = given[1].take().cast();
        match cast::<FnPtr>(given[0]) {
            Some(closure) => closure.call_raw(context, None, &mut values),
            None => library::evaluate(&caller, given[0], &values)
                .map_err(|error| errors::thrown(&error, context.call_position())),
        }
    });
    registry.add_raw("__callee", &[ANY, ANY], |_, given| {
        match is_callable(given[1]) || operands::TYPES.contains(&given[1].type_id()) {
            true => Ok(given[1].take()),
            false => FnPtr::new(given[0].to_string()).map(Dynamic::from),
        }
    });
    registry.add("__literal", &[ARRAY], |given| {
        given[0].set_tag(LITERAL.into());
        Ok(given[0].take())
    });
    let keeper = host.clone();
    registry.add_raw("__keep_imports", &[], move |context, _| {
        let imports = context.global_runtime_state().scan_imports_raw();
        let named = imports.filter(|(name, _)| !name.is_empty());
        let kept = &mut keeper.shared().program.imports;
        kept.extend(named.map(|(name, module)| (name.to_string(), module.clone())));
        Ok(Dynamic::UNIT)
    });
    let journal = host.journal.clone();
    registry.add("__statement", &[], move |_| {
        journal.log(|log| log.0.push(Event::Statement));
        Ok(Dynamic::UNIT)
    });
    let linker = host.clone();
    registry.add("__own", &[WHOLE, ANY], move |given| {
        let own = Namespace(given[0].as_int().unwrap_or(0) as usize).own(&given[1].to_string());
        let is_own = linker.shared().program.has_function(&own);
        Ok(if is_own { own.into() } else { given[1].clone() })
    });
    let watcher = host.clone();
    registry.add("__check_hidden", &[ANY, ANY], move |given| {
        if is_callable(given[0]) {
            watcher.warn_once(hidden(&watcher, &given[1].to_string(), given[0]));
        }
        Ok(Dynamic::UNIT)
    });
}

fn is_callable(value: &Dynamic) -> bool {
    value.is_fnptr() || value.is::<Function>()
}

fn hidden(host: &Host, name: &str, value: &Dynamic) -> Error {
    let is_own = host.shared().program.has_function(name);
    let (function, kind) =
        (if is_own { "your `fn`" } else { "the built-in function" }, type_name(value));
    let other_way =
        if value.is_fnptr() { format!(", or write {name}.call(…)") } else { "".into() };
    Error::new(format!("`{name}(…)` calls {function}, and not your {kind} `{name}`"))
        .hint(format!("give the {kind} another name{other_way}"))
}
