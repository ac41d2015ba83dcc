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

/// The latest variables that a hint chooses among while a cell runs.
const HINTED: usize = 200;

impl Notebook {
    pub fn evaluate(&mut self, source: &str, file: Option<&str>) -> Result<Dynamic> {
        let functions = LazyCell::new(|| self.function_names());
        // A cell costs by what it mentions, and not by all that came before it.
        let strings = LazyCell::new(|| {
            Vec::from_iter(self.scope.iter_raw().flat_map(|(.., value)| capture::strings(value)))
        });
        let mut mentioned = capture::mentioned(source);
        if mentioned.contains("subject_to") {
            mentioned.extend(strings.iter().flat_map(|text| capture::words(text)));
        }
        let those = |is_one: &dyn Fn(&str) -> bool| {
            Vec::from_iter(
                mentioned.iter().filter(|name| is_one(name)).map(|name| name.to_string()),
            )
        };
        let latest = self
            .scope
            .iter_raw()
            .take(HINTED)
            .map(|(name, ..)| name)
            .filter(|name| *name != "ARGS");
        self.host.shared().program.variables = latest.map(String::from).collect();
        let program = self.host.shared().program.shelved();
        let variables = those(&|name| self.scope.contains(name) || program.lent.contains_key(name));
        let constants = variables.iter().filter(|name| self.scope.is_constant(name) == Some(true));
        let origin = Origin {
            earlier_constants: &Vec::from_iter(constants.cloned()),
            file: file.unwrap_or_default(),
            earlier_functions: &those(&|name| program.has_function(name)),
            may_go_on: !program.is_complete,
            earlier_followed: &those(&|name| program.followed.contains(name)),
            earlier_definitions: program.definitions(Namespace::default()).next().is_some(),
            ..Origin::default()
        };
        let definitions = those(&|name| program.definition(name).is_some()).into_iter().collect();
        let is_function = &|name: &str| functions.iter().any(|known| known == name);
        let names = Names {
            variables: variables.iter().cloned().collect(),
            definitions,
            strings: &|| strings.clone(),
            is_function,
            origin,
        };
        let script = Rewritten::new(source, names).map_err(|error| match file {
            Some(file) => error.within(file),
            None => error,
        })?;
        drop((functions, mentioned));
        drop(strings);
        for name in script.followed.union(&script.changed) {
            let binding = following::binding(&mut self.scope, name, script.changed.contains(name));
            let program = &mut self.host.shared().program;
            binding.into_iter().for_each(|own| {
                program.bindings.insert_mut((Namespace::default(), name.clone()), own)
            });
        }
        script
            .followed
            .iter()
            .for_each(|name| self.host.shared().program.followed.insert_mut(name.clone()));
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
                self.host.shared().program.variables = self.variables().names().into();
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
