//! A notebook's variables, as a front end lists, completes and echoes them.

use std::collections::BTreeSet;

use rhai::{Dynamic, Scope};

#[cfg(feature = "jupyter")]
use crate::report::Block;
use crate::report::Table;
use crate::script::operators::properties;
use crate::script::rewrite::lexer::{Kind, tokenize};
use crate::script::values::entries::Entries;
use crate::script::values::function::{Definition, Function};
use crate::script::values::value;

pub type PropertyLister = Box<dyn Fn() -> Vec<String>>;

pub struct Variables<'a>(pub &'a Scope<'static>);

impl Variables<'_> {
    pub fn names(&self) -> Vec<String> {
        let names = self.0.iter_raw().map(|(name, ..)| name).filter(|name| *name != "ARGS");
        names.collect::<BTreeSet<_>>().into_iter().map(String::from).collect()
    }

    fn value(&self, name: &str) -> Dynamic {
        self.0.get(name).map(Dynamic::flatten_clone).unwrap_or_default()
    }

    /// A variable's value, for looking up its properties later.
    pub fn property_lister(&self, name: &str) -> PropertyLister {
        let value = self.0.get(name).filter(|value| value.is_variant() || value.is_map());
        let value = value.map(Dynamic::flatten_clone).unwrap_or_default();
        Box::new(move || properties::names(&value))
    }

    /// A variable's type, value and properties.
    #[cfg(feature = "jupyter")]
    pub fn describe(&self, name: &str, digits: usize) -> Option<Vec<Block>> {
        let value = self.0.get(name)?.flatten_clone();
        let (kind, text) = (value::kind_of(&value), value::rounded_text(&value, digits));
        let properties = self.property_lister(name)().join(", ");
        let listed = (!properties.is_empty()).then(|| Block::Text(format!("It has {properties}.")));
        Some(
            [Block::Verbatim(format!("{name} is {kind}:\n{text}"))]
                .into_iter()
                .chain(listed)
                .collect(),
        )
    }

    /// Each variable with its type and the beginning of its value.
    pub fn table(&self, digits: usize) -> Table {
        let row = |name: String| {
            let value = self.value(&name);
            let text = value::rounded_text(&value, digits).replace('\n', "");
            let brief: String =
                text.chars().take(50).chain(text.chars().nth(50).map(|_| '…')).collect();
            vec![name.into(), value::type_name(&value).into(), brief.into()]
        };
        Table::new(["name", "type", "value"], self.names().into_iter().map(row))
    }

    /// The value of each `def` in `source`, and of a lone `let` with no `;`.
    pub fn echoed(&self, source: &str) -> Vec<Dynamic> {
        let mut tokens = tokenize(source);
        tokens.retain(|token| token.kind != Kind::Comment);
        let defined = tokens
            .iter()
            .filter(|token| token.kind == Kind::Definition)
            .filter_map(|token| Definition::split(token.text).ok());
        let is_lone = !tokens.iter().any(|token| token.text == ";");
        let assigned = tokens.get(1).filter(|_| tokens[0].text == "let").map(|token| token.text);
        let assigned = assigned.filter(|name| {
            is_lone
                || self
                    .0
                    .get(name)
                    .is_some_and(|value| value.is::<Function>() || value.is::<Entries>())
        });
        let named = |name: &str| {
            let mut value = self.value(name);
            if let Some(mut function) = value.write_lock::<Function>() {
                function.name = name.into();
            }
            value
        };
        defined.map(|definition| definition.name).chain(assigned).map(named).collect()
    }
}

/// Gives each formula that `source` has put in a variable that variable's name, if it has none.
pub fn name_formulas(scope: &mut Scope, source: &str) {
    for pair in tokenize(source).windows(2).filter(|pair| pair[1].text == "=") {
        let (name, Some(value)) = (pair[0].text, scope.get_mut(pair[0].text)) else { continue };
        let adopt = |function: &mut Function| {
            if function.name.is_empty() {
                function.name = name.into();
            }
        };
        value.write_lock::<Function>().into_iter().for_each(|mut own| adopt(&mut own));
        value.write_lock::<Entries>().into_iter().for_each(|mut own| adopt(&mut own.list));
    }
}
