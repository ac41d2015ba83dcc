//! What the cells so far, and their modules, have defined besides variables.

use rpds::{ListSync, RedBlackTreeMapSync as Map, RedBlackTreeSetSync as Set};
use std::collections::BTreeMap;
use std::sync::Arc;

use rhai::{AST, FnPtr, Module};

use crate::script::rewrite::namespace::{Namespace, is_typed};
use crate::script::rewrite::passes::Rewritten;
use crate::script::values::function::{Binding, Function};

/// A cell, a script or a module.
pub struct Source {
    pub script: Rewritten,
    pub file: Option<String>,
    pub cell: usize,
}

/// A copy of it is all that undoes the definitions of a failed cell. Copies share their maps.
#[derive(Clone, Default)]
pub struct Program {
    /// The number of the cell that is running.
    pub cell: usize,
    /// Whether this is a whole script, to which no later cell can add a function.
    pub is_complete: bool,
    pub functions: Arc<Module>,
    /// What was merged into those, the latest first.
    parts: ListSync<Arc<Module>>,
    /// Where each function was written, by its name and its number of parameters.
    homes: Map<String, BTreeMap<usize, Arc<Source>>>,
    /// Formulas from `def`. Unlike variables, they are seen inside functions too.
    definitions: Map<String, Function>,
    /// Those of modules as they were typed, for whoever has no other use for the name.
    pub lent: Map<String, Function>,
    /// The latest variables that earlier cells have left, for hints.
    pub variables: Arc<[String]>,
    /// The variables outside any block that definitions follow.
    pub bindings: Map<(Namespace, String), Arc<Binding>>,
    /// The names in the definitions so far.
    pub followed: Set<String>,
    /// The modules that cells have imported outside any block.
    pub imports: BTreeMap<String, Arc<Module>>,
}

impl Program {
    /// Adds the functions of `ast`, which was compiled from `source`.
    pub fn add(&mut self, source: &Arc<Source>, ast: &AST) {
        for function in ast.iter_functions() {
            let mut overloads = self.homes.get(function.name).cloned().unwrap_or_default();
            overloads.insert(function.params.len(), source.clone());
            self.homes.insert_mut(function.name.into(), overloads);
        }
        if ast.has_functions() {
            self.merge(ast.shared_lib());
        }
    }

    pub fn merge(&mut self, functions: &Module) {
        Arc::make_mut(&mut self.functions).merge(functions);
        self.parts.push_front_mut(Arc::new(functions.clone()));
    }

    /// A copy without the table of functions, which the next `fn` would have to copy whole.
    pub fn shelved(&self) -> Self {
        Self { functions: Arc::default(), ..self.clone() }
    }

    /// The inverse of [`Program::shelved`].
    pub fn revived(self) -> Self {
        let mut functions = Module::new();
        self.parts.reverse().iter().for_each(|part| _ = functions.merge(part));
        Self { functions: Arc::new(functions), ..self }
    }

    pub fn has_function(&self, name: &str) -> bool {
        self.homes.contains_key(name)
    }

    /// The names of the parameters of a closure or a function, less those that it has captured.
    pub fn parameters(&self, pointer: &FnPtr) -> Vec<String> {
        let own = self.functions.iter_script_fn_info().find(|info| info.2 == pointer.fn_name());
        let names = own.iter().flat_map(|info| info.4.params.iter().skip(pointer.curry().len()));
        names.map(|name| name.to_string()).collect()
    }

    /// The functions of the notebook itself.
    pub fn function_names(&self) -> Vec<String> {
        self.homes.keys().filter(|name| is_typed(name)).cloned().collect()
    }

    /// Where the function `name` was written, unless its overloads are in several places.
    pub fn home(&self, name: &str) -> Option<&Arc<Source>> {
        let mut sources = self.homes.get(name)?.values();
        sources.next().filter(|first| sources.all(|other| Arc::ptr_eq(first, other)))
    }

    pub fn define(&mut self, namespace: Namespace, function: &Function) {
        self.definitions.insert_mut(namespace.own(&function.name), function.clone());
        if namespace.is_module() {
            self.lent.insert_mut(function.name.clone(), function.clone());
        }
    }

    /// A definition, by the name that it has after rewriting.
    pub fn definition(&self, name: &str) -> Option<&Function> {
        self.definitions.get(name)
    }

    pub fn definitions(&self, namespace: Namespace) -> impl Iterator<Item = &Function> {
        let own =
            self.definitions.iter().filter(move |(name, _)| Namespace::split(name).0 == namespace);
        own.map(|(_, function)| function)
    }

    /// The definitions that a formula can call; of two, that of `namespace`.
    pub fn callable(&self, namespace: Namespace) -> BTreeMap<String, Function> {
        let nearest_last = self
            .lent
            .values()
            .chain(self.definitions(Namespace::default()))
            .chain(self.definitions(namespace));
        nearest_last.map(|own| (own.name.clone(), own.clone())).collect()
    }

    /// One of those.
    pub fn nearest(&self, namespace: Namespace, name: &str) -> Option<&Function> {
        self.definition(&namespace.own(name)).or(self.definition(name)).or(self.lent.get(name))
    }
}
