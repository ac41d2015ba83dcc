//! The functions that only a rewritten script calls.

use super::following;
use crate::job::Job;
use crate::script::operators::properties;
use crate::script::operators::slices;
use crate::script::values::arguments;
use std::sync::Arc;

use rhai::{Array, Dynamic, EvalAltResult, FnPtr, NativeCallContext};

use super::errors;
use super::host::Host;
use super::registry::Registry;
use crate::script::library;
use crate::script::notebook::log::Event;
use crate::script::operators::growth::LITERAL;
use crate::script::operators::operands;
use crate::script::operators::type_ids::{ANY, ARRAY, WHOLE};
use crate::script::rewrite::namespace::Namespace;
use crate::script::values::value::cast;

/// Rhai matches at most 16 parameters of any type, and `__either` has two of its own.
const MOST_ARGUMENTS: usize = 14;

pub fn register(registry: &mut Registry, host: &Arc<Host>) {
    let caller = host.clone();
    registry.add_raw("invoke", &[ANY, ARRAY], move |context, given| {
        let values = given[1].take().cast();
        invoke(&caller, context, given[0], values)
    });
    registry.add("__callable", &[ANY], |given| {
        let is_callable = given[0].is_fnptr() || operands::TYPES.contains(&given[0].type_id());
        Ok(if is_callable { given[0].clone() } else { Dynamic::UNIT })
    });
    for count in 0..=MOST_ARGUMENTS {
        let caller = host.clone();
        registry.add_raw("__either", &vec![ANY; count + 2], move |context, given| {
            let (arguments, last) = given.split_at_mut(count);
            if last[1].is_unit() {
                return context.call_fn_raw(last[0].to_string(), count > 0, false, arguments);
            }
            invoke(
                &caller,
                context,
                last[1],
                arguments.iter().map(|value| value.flatten_clone()).collect(),
            )
        });
    }
    let follower = host.clone();
    registry
        .add("__now", &[ANY], move |given| following::current(&follower, given[0].flatten_clone()));
    let follower = host.clone();
    // An array of numbers is copied once, in the form that a formula takes.
    registry.add("__captured", &[ANY], move |given| {
        let is_plain = |item: &Dynamic| item.is_float() || item.is_int();
        match given[0]
            .as_array_ref()
            .is_ok_and(|items| items.first().is_some_and(is_plain))
            .then(|| arguments::vector(given[0]))
        {
            Some(Ok(numbers)) => Ok(Dynamic::from(numbers)),
            _ => following::current(&follower, given[0].flatten_clone()),
        }
    });
    let reader = host.clone();
    registry.add("__entry", &[ANY, ANY, ANY], move |given| {
        let name = given[1].to_string();
        given[0].read_lock::<Job>().inspect(|job| reader.shared().unheeded.read(job, &name));
        properties::entry(given[0], &name, given[2])
    });
    registry.add("__slice", &[ANY, ANY], |given| slices::sliced(given[0], given[1]));
    let keeper = host.clone();
    registry.add("__beside", &[ANY, ANY], move |given| {
        keeper
            .shared()
            .beside
            .insert(given[0].to_string(), given[1].take().try_cast().unwrap_or_default());
        Ok(given[0].clone())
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
}

fn invoke(
    host: &Host,
    context: &NativeCallContext,
    callee: &Dynamic,
    mut values: Array,
) -> Result<Dynamic, Box<EvalAltResult>> {
    match cast::<FnPtr>(callee) {
        Some(closure) => closure.call_raw(context, None, &mut values),
        None => library::evaluate(host, callee, &values)
            .map_err(|error| errors::thrown(&error, context.call_position())),
    }
}
