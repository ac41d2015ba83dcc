//! The layers of `src`, as `docs/architecture.md` states them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::project;

/// Each uses only those before it.
const LAYERS: &str = "support formula linalg interval eval problem solve global data fit options job bench report script api frontend";
const FRONT_ENDS: &str = "frontend";
/// Entry points, which may use anything.
const ENTRIES: [&str; 3] = ["lib", "main", "fuzz"];

type Module = Vec<String>;
/// The code of each module, without comments and tests.
type Sources = BTreeMap<Module, String>;

fn read(folder: &Path, parent: &Module, sources: &mut Sources) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();

        let module = if name == "mod" {
            parent.clone()
        } else {
            [parent.clone(), vec![name.clone()]].concat()
        };
        if name.ends_with("tests") {
            continue;
        } else if path.is_dir() {
            read(&path, &module, sources);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<&str> =
                code.filter(|line| !line.trim_start().starts_with("//")).collect();
            sources.insert(module, code.join("\n"));
        }
    }
}

fn sources() -> Sources {
    let mut sources = Sources::new();
    read(&project("src"), &Vec::new(), &mut sources);
    sources
}

/// The paths that `text` begins with, as in `a::{b, c::d}`.
fn paths(text: &str) -> Vec<Module> {
    let (mut found, mut path, mut open) = (Vec::new(), Module::new(), Vec::new());
    let mut rest = text;
    loop {
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        path.extend((end > 0).then(|| rest[..end].to_string()));
        rest = &rest[end..];
        if let Some(after) = rest.strip_prefix("::") {
            rest = after;
            continue;
        }
        found.extend((end > 0).then(|| path.clone()));
        match rest.chars().next() {
            Some('{') if end == 0 => open.push(path.len()),
            Some('}') if open.len() > 1 => drop(open.pop()),
            Some(',') if !open.is_empty() => path.truncate(open[open.len() - 1]),
            Some(' ' | '\n') if !open.is_empty() => {}
            _ => return found,
        }
        rest = &rest[1..];
    }
}

fn re_exports(code: &str) -> impl Iterator<Item = Module> {
    let starts = ["pub use ", "pub(crate) use ", "pub(super) use "];
    starts.into_iter().flat_map(|start| code.split(start).skip(1)).flat_map(paths)
}

/// The module that defines `path`, as `from` sees it.
fn home(sources: &Sources, from: &Module, path: &[String]) -> Module {
    let mut module = from.clone();
    for name in path {
        let child = [module.clone(), vec![name.clone()]].concat();
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if sources.contains_key(&child) => module = child,
            _ => {
                let code = sources.get(&module).map_or("", String::as_str);
                let passed =
                    re_exports(code).find(|path| path.len() > 1 && path.last() == Some(name));
                return passed.map_or(module.clone(), |path| home(sources, &module, &path));
            }
        }
    }
    module
}

fn imports(sources: &Sources) -> BTreeMap<&Module, BTreeSet<Module>> {
    let of = |module: &Module, code: &str| {
        // Passing a name on is no use of it.
        let statements: Vec<&str> = code
            .split(';')
            .filter(|part| !part.contains("pub use ") && !part.contains(") use "))
            .collect();
        let code = &statements.join(";");
        let starts = ["crate::", "super::", "self::"]
            .into_iter()
            .flat_map(|start| code.match_indices(start));
        let starts = starts.filter(|(at, _)| !code[..*at].ends_with("::"));
        let mut used: Vec<Module> = starts.flat_map(|(at, _)| paths(&code[at..])).collect();
        // A parent may name its children without a prefix.
        let children = sources
            .keys()
            .filter(|child| child.split_last().is_some_and(|(_, parent)| parent == &module[..]));
        used.extend(
            children
                .map(|child| child[module.len()..].to_vec())
                .filter(|child| code.contains(&format!(" {}::", child[0]))),
        );
        used.iter().map(|path| home(sources, module, path)).filter(|home| home != module).collect()
    };
    sources.iter().map(|(module, code)| (module, of(module, code))).collect()
}

fn rank(module: &Module) -> Option<usize> {
    LAYERS.split(' ').position(|layer| module.first().is_some_and(|first| first == layer))
}

fn is_entry(module: &Module) -> bool {
    ENTRIES.contains(&module[0].as_str())
}

#[test]
fn a_module_uses_only_the_layers_above_it() {
    let sources = sources();
    let imports = imports(&sources);
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 500);
    for (module, used) in imports.iter().filter(|(module, _)| !is_entry(module)) {
        assert!(rank(module).is_some(), "{module:?} is in no layer");
        let below: Vec<_> = used.iter().filter(|other| rank(other) > rank(module)).collect();
        assert!(below.is_empty(), "{module:?} uses {below:?}");
    }
}

#[test]
fn files_do_not_import_one_another_in_a_circle() {
    let sources = sources();
    let mut left = imports(&sources);

    // What no longer imports, or is imported by, anything that is left is in no circle.
    while let Some(loose) = left.keys().copied().find(|module| {
        !left[module].iter().any(|used| left.contains_key(used))
            || !left.values().any(|used| used.contains(*module))
    }) {
        left.remove(loose);
    }
    assert!(left.is_empty(), "{:?}", left.keys());
}

#[test]
fn only_front_ends_print_prompt_or_exit() {
    let first = rank(&vec![FRONT_ENDS.into()]);
    for (module, code) in
        sources().iter().filter(|(module, _)| !is_entry(module) && rank(module) < first)
    {
        for call in [
            "println!",
            "print!(",
            "io::stdout",
            "io::stderr",
            "io::stdin",
            "process::exit",
            "signal_hook",
        ] {
            assert!(!code.contains(call), "{module:?} has {call}");
        }
    }
}
