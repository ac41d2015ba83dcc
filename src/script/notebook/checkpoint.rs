//! A notebook as it was before a cell, to go back to if the cell fails.

use crate::script::rewrite::capture::mentioned;
use rhai::{Dynamic, Scope};
use std::collections::BTreeMap;

use super::journal::Mark;
use crate::script::runtime::host::Host;
use crate::script::runtime::program::Program;

pub struct Checkpoint {
    /// The number of the next cell, and how many had worked.
    pub next: usize,
    pub cells: usize,
    mark: Mark,
    digits: usize,
    /// The number of variables, and the values of those that may change.
    length: usize,
    values: BTreeMap<String, Dynamic>,
    /// A variable that a closure has captured is shared, so a copy of the scope does not hold its value.
    captured: Vec<(Dynamic, Dynamic)>,
    program: Program,
}

impl Checkpoint {
    /// Before the cell with this `source` runs, or before any cells.
    pub fn new(
        host: &Host,
        scope: &Scope<'static>,
        source: Option<&str>,
        next: usize,
        cells: usize,
    ) -> Self {
        // A function that is called with `!` sees every variable.
        let mut names = source
            .filter(|text| !text.contains("!("))
            .map_or_else(|| scope.iter_raw().map(|(name, ..)| name).collect(), mentioned);
        names.insert("ans");
        let values = names
            .into_iter()
            .filter_map(|name| Some((name.into(), scope.get(name)?.clone())))
            .collect();
        let shared = scope.iter_raw().filter(|(.., value)| value.is_shared());
        let captured = shared.map(|(.., value)| (value.clone(), value.flatten_clone())).collect();
        let (mark, digits) = (host.journal.mark(), host.journal.digits());
        let program = host.shared().program.shelved();
        Self { next, cells, mark, digits, length: scope.len(), values, captured, program }
    }

    /// Takes back what was shown since, and the values of the cells.
    pub fn forget(&self, host: &Host, scope: &mut Scope<'static>) {
        host.journal.retract(self.mark);
        host.shared().outputs.split_off(&self.next);
        match self.values.get("ans") {
            Some(value) => drop(scope.set_or_push("ans", value.clone())),
            None => drop(scope.remove::<Dynamic>("ans")),
        }
    }

    /// Takes back everything.
    pub fn restore(self, host: &Host, scope: &mut Scope<'static>) {
        self.forget(host, scope);
        scope.rewind(self.length);
        for (name, value) in self.values {
            scope.get_mut(&name).into_iter().for_each(|slot| *slot = value.clone());
        }
        for (mut shared, value) in self.captured {
            shared.write_lock::<Dynamic>().into_iter().for_each(|mut slot| *slot = value.clone());
        }
        host.shared().program = self.program.revived();
        // They were allowed before.
        let _ = host.journal.set_digits(self.digits);
    }
}
