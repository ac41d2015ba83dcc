//! `import "name"` reads `name.rhai`, with the same rewriting as any script.

use super::following;
use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rhai::{
    Dynamic, Engine, EvalAltResult, FnPtr, GlobalRuntimeState, Module, NativeCallContext, Position,
    Scope,
};

use super::errors::{self, EXPORTS, Thrown};
use super::host::Host;
use super::program::Source;
use super::registry::{self, function_names};
use crate::script::library;
use crate::script::notebook::replays;
use crate::script::rewrite::lexer::{Kind, tokenize};
use crate::script::rewrite::linking::{IMPORTED_BY, Origin};
use crate::script::rewrite::namespace::Namespace;
use crate::script::rewrite::passes::{Names, Rewritten};
use crate::support::error::Result;
use crate::support::{files, limits};

/// No built-in function takes more.
const MOST_ARGUMENTS: usize = 6;

pub struct Importer(pub Arc<Host>);

impl rhai::ModuleResolver for Importer {
    fn resolve(
        &self,
        engine: &Engine,
        _: Option<&str>,
        request: &str,
        position: Position,
    ) -> Thrown<Arc<Module>> {
        thread_local!(static DEPTH: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
        // Only a notebook asks without an importer: for what an earlier cell has imported.
        let Some((importer, name)) = request.split_once(IMPORTED_BY) else {
            let kept = self.0.shared().program.imports.get(request).cloned();
            return kept.ok_or_else(|| {
                EvalAltResult::ErrorModuleNotFound(request.into(), position).into()
            });
        };
        DEPTH.set(DEPTH.get() + 1);
        let module =
            limits::check(DEPTH.get() as f64, limits::CALLBACK_DEPTH, "imports inside imports")
                .and_then(|()| self.load(engine, importer, name));
        DEPTH.set(DEPTH.get() - 1);
        module.map(Arc::new).map_err(|error| errors::thrown(&error, position))
    }

    fn resolve_raw(
        &self,
        engine: &Engine,
        state: &mut GlobalRuntimeState,
        _: &mut Scope,
        request: &str,
        position: Position,
    ) -> Thrown<Arc<Module>> {
        let module = self.resolve(engine, None, request, position)?;
        // The table that the importer is running on lacks the module's functions.
        if let Some(table) = state.lib.first_mut() {
            *table = self.0.shared().program.functions.clone();
        }
        Ok(module)
    }
}

/// The file of a module lies beside its importer. A dot in its name begins no ending.
fn file(importer: &str, name: &str) -> PathBuf {
    let ending = if files::extension(Path::new(name)) == "rhai" { "" } else { ".rhai" };
    Path::new(importer).parent().unwrap_or(Path::new("")).join(format!("{name}{ending}"))
}

impl Importer {
    fn load(&self, engine: &Engine, importer: &str, name: &str) -> Result<Module> {
        let (host, path) = (&self.0, file(importer, name));
        let text = replays::module(importer, name)
            .map_or_else(|| files::read_text(&path), |text| Ok(text.into()))?;
        let (place, known) = (path.display().to_string(), function_names(engine));
        let namespace = self.namespace(&place, &text);
        let is_function = &|name: &str| known.iter().any(|known| known == name);
        let origin = Origin {
            file: &place,
            namespace,
            built_in: &self.at_risk(&known, &text),
            ..Origin::default()
        };
        let names = Names {
            variables: BTreeSet::new(),
            definitions: BTreeSet::new(),
            strings: &Vec::new,
            is_function,
            origin,
        };
        let script = Rewritten::new(&text, names).map_err(|error| error.within(&place))?;
        let source = Arc::new(Source { script, file: Some(place.clone()), cell: 0 });
        let explain = |error: Box<EvalAltResult>| host.explainer(&known).of_script(*error, &source);
        let ast = engine.compile(&source.script.text).map_err(|error| explain(error.into()))?;

        let mut state = engine.new_global_runtime_state();
        {
            let program = &mut host.shared().program;
            program.add(&source, &ast);
            program.merge(&forwarders(&source.script.text, namespace, is_function));
            state.lib.push(program.functions.clone());
        }
        let module = Module::eval_ast_as_new_raw(engine, &mut Scope::new(), &mut state, &ast)
            .map_err(explain)?;
        // These copies of the functions bring the module's imports and constants with them.
        host.shared().program.merge(&module);
        self.exports(engine, &module, namespace)
    }

    /// A module that is imported again keeps its number, unless it has been edited.
    fn namespace(&self, place: &str, text: &str) -> Namespace {
        let modules = &mut self.0.shared().modules;
        let next = Namespace(modules.len() + 1);
        *modules.entry((place.into(), text.into())).or_insert(next)
    }

    /// The built-in functions that the notebook has redefined or may yet; and, for a module with definitions,
    /// those that may be given the text of a formula that calls them.
    fn at_risk(&self, known: &[String], text: &str) -> Vec<String> {
        let defines = tokenize(text).iter().any(|token| token.kind == Kind::Definition);
        let program = &self.0.shared().program;
        let is_at_risk = |name: &&String| {
            !program.is_complete
                || program.has_function(name)
                || defines && library::may_read_formulas(name)
        };
        known.iter().filter(is_at_risk).cloned().collect()
    }

    /// What the importer sees: functions, definitions, variables and imports, named as typed.
    fn exports(&self, engine: &Engine, module: &Module, namespace: Namespace) -> Result<Module> {
        let typed = |name: &str| Namespace::split(name).1.to_string();
        let list = |count: usize| (0..count).map(|k| format!("a{k},")).collect::<String>();
        let definitions: Vec<_> = self.0.shared().program.definitions(namespace).cloned().collect();
        let (mut bodies, mut pointers) = (BTreeMap::new(), Vec::new());
        for function in &definitions {
            for count in [1, function.formula.size().unwrap_or(1)] {
                let body = format!("invoke({}, [{}])", namespace.own(&function.name), list(count));
                bodies.insert((function.name.clone(), count), body);
            }
        }
        for (.., name, count, _) in module.iter_script_fn_info() {
            if Namespace::split(name).0 == namespace {
                bodies.insert((typed(name), count), format!("{name}({})", list(count)));
                pointers.extend(FnPtr::new(name).map(|pointer| (typed(name), pointer)));
            }
        }
        let wrappers = bodies
            .iter()
            .map(|((name, count), body)| format!("fn {name}({}) {{ {body} }}", list(*count)));
        let mut exports = Module::new();
        for wrapper in wrappers {
            // A definition may have a name that Rhai allows to no function.
            if let Ok(ast) = engine.compile(wrapper) {
                exports.merge(ast.shared_lib());
            }
        }
        for (name, pointer) in pointers {
            exports.set_var(name, pointer);
        }
        for function in definitions {
            exports.set_var(function.name.clone(), following::now(&self.0, &function)?);
        }
        for (name, value) in module.iter_var() {
            exports.set_var(typed(name), following::current(&self.0, value.flatten_clone())?);
        }
        for (name, inner) in module.iter_sub_modules() {
            exports.set_sub_module(typed(name), inner.clone());
        }
        exports.set_id(EXPORTS).build_index();
        Ok(exports)
    }
}

/// The built-in functions that the module in `text` calls under names of its own.
fn forwarders(text: &str, namespace: Namespace, is_built_in: &dyn Fn(&str) -> bool) -> Module {
    let names: BTreeSet<&str> =
        tokenize(text).iter().map(|token| token.text.trim_matches('"')).collect();
    let mut module = Module::new();
    for name in names {
        let (owner, typed) = Namespace::split(name);
        for count in (0..=MOST_ARGUMENTS).filter(|_| owner == namespace && is_built_in(typed)) {
            let types = vec![TypeId::of::<Dynamic>(); count];
            registry::set(&mut module, name, &types, true, forward);
        }
    }
    module
}

/// Calls the built-in function of the same name, with the caller's namespace as Rhai's tag.
fn forward(context: &NativeCallContext, arguments: &mut [&mut Dynamic]) -> Thrown<Dynamic> {
    let (namespace, typed) = Namespace::split(context.fn_name());
    let mut state = context.global_runtime_state().clone();
    state.tag = (namespace.0 as i64).into();
    let inner: NativeCallContext =
        (context.engine(), typed, None, &state, context.call_position()).into();
    let has_receiver = !arguments.is_empty();
    inner.call_native_fn_raw(typed, has_receiver, arguments).map_err(|mut error| {
        // `map` and its kin try other arguments when they find the name that they called.
        if let EvalAltResult::ErrorFunctionNotFound(signature, _) = &mut *error
            && let Some(types) = signature.strip_prefix(typed).filter(|rest| rest.starts_with(" ("))
        {
            *signature = format!("{}{types}", context.fn_name());
        }
        error
    })
}
