//! Adds functions to an engine, with this tool's errors as their exceptions.

use std::any::TypeId;

use rhai::{Dynamic, Engine};

use super::errors;
use crate::error::Result;

pub struct Registry(pub Engine);

impl Registry {
    pub fn add(
        &mut self,
        name: &str,
        types: &[TypeId],
        function: impl Fn(&mut [&mut Dynamic]) -> Result<Dynamic> + Send + Sync + 'static,
    ) {
        self.0.register_raw_fn(name, types, move |context, given| {
            function(given).map_err(|error| errors::thrown(&error, context.call_position()))
        });
    }
}
