//! Calls a user's closure from a solver, as if from the place where it was handed over.

use std::sync::{Arc, Weak};

use rhai::{Dynamic, FnPtr, GlobalRuntimeState, NativeCallContext, Position};

use super::host::Host;
use crate::support::error::{Error, Result};

#[derive(Clone)]
pub struct Caller {
    pub host: Arc<Host>,
    /// The functions, imports and constants that were in reach.
    state: Arc<GlobalRuntimeState>,
}

impl Caller {
    pub fn new(host: &Arc<Host>, context: &NativeCallContext) -> Self {
        let mut state = context.global_runtime_state().clone();
        // A run outlives the call that made it.
        (state.level, state.tag) = (0, Dynamic::UNIT);
        Self { host: host.clone(), state: Arc::new(state) }
    }

    /// Calls `closure`, which messages call `what`, and reads its result with `read`.
    pub fn call<T>(
        &self,
        what: &str,
        closure: &FnPtr,
        mut arguments: Vec<Dynamic>,
        read: impl FnOnce(&Dynamic) -> Result<T>,
    ) -> Result<T> {
        let engine = self.host.engine.get().and_then(Weak::upgrade);
        let engine = engine.ok_or_else(|| Error::new("the script has ended"))?;
        let (state, count) = (self.present_state(), arguments.len());
        let context = (&*engine, closure.fn_name(), None, &*state, Position::NONE).into();
        self.host.nested(|| match closure.call_raw(&context, None, &mut arguments) {
            Ok(value) => read(&value.flatten())
                .map_err(|error| error.within(format!("the result of {what}"))),
            Err(error) => Err(self.host.explainer(&[]).of_closure(*error, what, closure, count)),
        })
    }

    /// Later cells may have redefined functions. Those of an undone cell stay within reach.
    fn present_state(&self) -> Arc<GlobalRuntimeState> {
        let functions = self.host.shared().program.functions.clone();
        if self.state.lib.first().is_some_and(|known| Arc::ptr_eq(known, &functions)) {
            return self.state.clone();
        }
        let mut state = GlobalRuntimeState::clone(&self.state);
        // Rhai looks for a pointer's function in the first table, and for any other from the last.
        state.lib.insert(0, functions.clone());
        state.lib.push(functions);
        Arc::new(state)
    }
}
