//! The way of a cell's text through the rewriting and Rhai.

use crate::script::runtime::following;
use std::cell::LazyCell;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{AST, Dynamic};

use super::cells::Notebook;
use super::log::Event;
use crate::script::rewrite::capture;
use crate::script::rewrite::linking::Origin;
use crate::script::rewrite::namespace::Namespace;
use crate::script::rewrite::passes::{Names, Rewritten};
use crate::script::runtime::errors::Thrown;
use crate::script::runtime::program::Source;
use crate::support::error::{Error, Result};

impl Notebook {
    pub fn evaluate(&mut self, source: &str, file: Option<&str>) -> Result<Dynamic> {
        let functions = LazyCell::new(|| self.function_names());
        self.host.shared().program.variables = self.variables().names();
        let program = self.host.shared().program.clone();
        let constants = self.scope.iter_raw().filter(|(_, is_constant, _)| *is_constant);
        let origin = Origin {
            earlier_constants: &constants.map(|(name, ..)| name.into()).collect::<Vec<_>>(),
            file: file.unwrap_or_default(),
            earlier_functions: &program.function_names(),
            may_go_on: !program.is_complete,
            earlier_followed: &Vec::from_iter(program.followed.iter().cloned()),
            ..Origin::default()
        };
        let variables = self.scope.iter_raw().map(|(name, ..)| name.to_string());
        let variables = variables.chain(program.lent.keys().cloned()).collect();
        let definitions =
            program.definitions(Namespace::default()).map(|own| own.name.clone()).collect();
        let is_function = &|name: &str| functions.iter().any(|known| known == name);
        let strings =
            &|| self.scope.iter_raw().flat_map(|(.., value)| capture::strings(value)).collect();
        let names = Names { variables, definitions, strings, is_function, origin };
        let script = Rewritten::new(source, names).map_err(|error| match file {
            Some(file) => error.within(file),
            None => error,
        })?;
        drop(functions);
        for name in script.followed.union(&script.changed) {
            let binding = following::binding(&mut self.scope, name, script.changed.contains(name));
            self.host
                .shared()
                .program
                .bindings
                .extend(binding.map(|own| ((Namespace::default(), name.clone()), own)));
        }
        self.host.shared().program.followed.extend(script.followed.iter().cloned());
        let source = Arc::new(Source { script, file: file.map(String::from), cell: self.next });
        let outcome = self
            .compile(&source)
            .and_then(|ast| self.engine.eval_ast_with_scope::<Dynamic>(&mut self.scope, &ast));
        self.host.is_exiting.store(false, Ordering::Relaxed);
        self.exit_status = self.host.shared().exit_status.take();
        match outcome {
            _ if self.exit_status.is_some() => Ok(Dynamic::UNIT),
            // A solver that Ctrl-C has stopped returns normally, and may be the last thing in the cell.
            _ if self.host.cancel.is_raised() => Err(Error::new("interrupted")),
            Ok(value) => Ok(value.flatten()),
            Err(error) => {
                let known = [self.variables().names(), self.function_names()].concat();
                Err(self.host.explainer(&known).of_script(*error, &source))
            }
        }
    }

    /// The cell, after the imports of the earlier ones and with all the functions so far.
    fn compile(&self, source: &Arc<Source>) -> Thrown<AST> {
        self.host.shared().program.cell = source.cell;
        let own = self.engine.compile(&source.script.text)?;
        let program = &mut self.host.shared().program;
        program.add(source, &own);
        let again = program.imports.keys().map(|name| format!("import \"{name}\" as {name};"));
        let imports = self.engine.compile(again.collect::<String>())?;
        let mut statements = imports.statements().to_vec();
        // A script tells the log when it comes to each statement, so that it can be cut into cells.
        let telling =
            self.engine.compile(if program.is_complete { "__statement();" } else { "" })?;
        let mut lines = Vec::new();
        for statement in own.statements() {
            if let Some(line) = statement.position().line() {
                lines.push(line);
                statements.extend_from_slice(telling.statements());
            }
            statements.push(statement.clone());
        }
        self.host.journal.log(|log| log.0.push(Event::Lines(lines)));
        Ok(AST::new(statements, program.functions.clone()))
    }
}
