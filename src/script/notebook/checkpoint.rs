//! A notebook as it was before a cell, to go back to if the cell fails.

use rhai::{Dynamic, Scope};

use super::journal::Mark;
use crate::script::runtime::host::Host;
use crate::script::runtime::program::Program;

pub struct Checkpoint {
    /// The number of the next cell, and how many had worked.
    pub next: usize,
    pub cells: usize,
    mark: Mark,
    digits: usize,
    scope: Scope<'static>,
    /// A variable that a closure has captured is shared, so a copy of the scope does not hold its value.
    captured: Vec<(Dynamic, Dynamic)>,
    program: Program,
}

impl Checkpoint {
    pub fn new(host: &Host, scope: &Scope<'static>, next: usize, cells: usize) -> Self {
        let shared = scope.iter_raw().filter(|(.., value)| value.is_shared());
        let captured = shared.map(|(.., value)| (value.clone(), value.flatten_clone())).collect();
        let (mark, digits) = (host.journal.mark(), host.journal.digits());
        let program = host.shared().program.clone();
        Self { next, cells, mark, digits, scope: scope.clone(), captured, program }
    }

    /// Takes back what was shown since, and the values of the cells.
    pub fn forget(&self, host: &Host, scope: &mut Scope<'static>) {
        host.journal.retract(self.mark);
        host.shared().outputs.split_off(&self.next);
        match self.scope.get("ans") {
            Some(value) => drop(scope.set_or_push("ans", value.clone())),
            None => drop(scope.remove::<Dynamic>("ans")),
        }
    }

    /// Takes back everything.
    pub fn restore(self, host: &Host, scope: &mut Scope<'static>) {
        self.forget(host, scope);
        *scope = self.scope;
        for (mut shared, value) in self.captured {
            shared.write_lock::<Dynamic>().into_iter().for_each(|mut slot| *slot = value.clone());
        }
        host.shared().program = self.program;
        // They were allowed before.
        let _ = host.journal.set_digits(self.digits);
    }
}
