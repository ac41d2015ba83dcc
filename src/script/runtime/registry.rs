//! Adds functions to an engine, with this tool's errors as their exceptions.

use crate::script::rewrite::operators::{ASSIGNING, RENAMED};
use std::any::TypeId;
use std::sync::Arc;

use rhai::{Dynamic, Engine, FuncRegistration, Module, NativeCallContext, RhaiFunc};

use super::errors::{self, Thrown};
use crate::script::rewrite::namespace::is_typed;
use crate::support::error::Result;

/// A function that sees where it is called from, and whose errors are Rhai's.
pub trait Raw:
    Fn(&NativeCallContext, &mut [&mut Dynamic]) -> Thrown<Dynamic> + Send + Sync + 'static
{
}

impl<F> Raw for F where
    F: Fn(&NativeCallContext, &mut [&mut Dynamic]) -> Thrown<Dynamic> + Send + Sync + 'static
{
}

/// Functions that come before Rhai's own of the same name and types.
#[derive(Default)]
pub struct Registry(pub Module);

impl Registry {
    pub fn add(
        &mut self,
        name: &str,
        types: &[TypeId],
        function: impl Fn(&mut [&mut Dynamic]) -> Result<Dynamic> + Send + Sync + 'static,
    ) {
        self.add_raw(name, types, move |context, given| {
            function(given).map_err(|error| errors::thrown(&error, context.call_position()))
        });
    }

    pub fn add_raw(&mut self, name: &str, types: &[TypeId], function: impl Raw) {
        set(&mut self.0, name, types, true, function);
    }

    /// Adds a function that changes its first argument, and so is refused for a constant.
    pub fn add_changing(&mut self, name: &str, types: &[TypeId], function: impl Raw) {
        set(&mut self.0, name, types, false, function);
    }
}

pub fn set(module: &mut Module, name: &str, types: &[TypeId], is_pure: bool, function: impl Raw) {
    let func = Arc::new(move |context: Option<NativeCallContext>, given: &mut [&mut Dynamic]| {
        context.map_or(Ok(Dynamic::UNIT), |context| function(&context, given))
    });
    let function = |is_pure| RhaiFunc::Method {
        func: func.clone(),
        has_context: true,
        is_pure,
        is_volatile: true,
    };
    if let Some((_, other, _)) = RENAMED.iter().find(|own| own.0 == name && types.len() == 2) {
        FuncRegistration::new(*other).set_into_module_raw(module, types, function(true));
    } else if let Some((_, method)) = ASSIGNING.iter().find(|own| own.0 == name) {
        FuncRegistration::new(*method).set_into_module_raw(module, types, function(false));
    }
    FuncRegistration::new(name).set_into_module_raw(module, types, function(is_pure));
}

/// The names of Rhai's own functions and of the built-in ones.
pub fn function_names(engine: &Engine) -> Vec<String> {
    let mut names =
        engine.collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
    names.retain(|name| is_typed(name));
    names.sort_unstable();
    names.dedup();
    names
}
