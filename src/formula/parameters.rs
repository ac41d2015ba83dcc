//! Names that a definition keeps symbolic. To the graph, each is a column that has no data.

use super::graph::{Graph, Id, Node};
use super::parse::parser::Parser;
use super::parse::spelling::constant_hint;
use super::parsed::Formula;
use crate::support::error::{Result, fail};

impl Graph {
    pub fn parameter(&mut self, name: &str) -> Id {
        let names = &mut self.symbols.columns;
        let number = names.iter().position(|known| known == name).unwrap_or(names.len());
        if number == names.len() {
            names.push(name.into());
        }
        self.make(Node::Column(number as u32))
    }
}

impl Formula {
    /// The parameters that occur in it.
    pub fn open_parameters(&self) -> Vec<&str> {
        let Self { graph, roots, .. } = self;
        if graph.symbols.columns.is_empty() {
            return Vec::new();
        }
        let mut numbers: Vec<u32> = (graph.reachable(roots).into_iter())
            .filter_map(
                |id| if let Node::Column(number) = graph.node(id) { Some(number) } else { None },
            )
            .collect();
        numbers.sort_unstable();
        numbers.into_iter().map(|number| &*graph.symbols.columns[number as usize]).collect()
    }

    /// Refuses a formula that cannot give numbers, as a parameter has no value.
    pub fn check_values(&self, name: &str) -> Result<()> {
        let open = self.open_parameters();
        let values: Vec<String> = open.iter().map(|parameter| format!("{parameter}: 1")).collect();
        let listed = open.join("`, `");
        let subject = match open.len() {
            0 => return Ok(()),
            1 => format!("the parameter `{listed}` has"),
            _ => format!("the parameters `{listed}` have"),
        };
        fail!(
            "{subject} no value, and a number is needed here";
            "write subs({name}, #{{{}}}); or set a value with `let`, and then define {name} again{}", values.join(", "),
            open.iter().find_map(|name| constant_hint(name)).map_or(String::new(), |hint| format!("; or {hint}"))
        )
    }
}

impl Parser<'_> {
    /// Whether `name`, which means nothing yet, may become a parameter. Variables run together,
    /// as in `xy`, are a product that lacks its sign.
    pub fn may_keep(&self, name: &str) -> bool {
        if !self.scope.keeps_parameters {
            return false;
        }
        let symbols = &self.graph.symbols;
        let mut is_boundary = vec![false; name.len() + 1];
        is_boundary[0] = true;
        for (at, _) in name.char_indices() {
            for variable in symbols.variables.iter().filter(|own| name[at..].starts_with(*own)) {
                is_boundary[at + variable.len()] |= is_boundary[at];
            }
        }
        !is_boundary[name.len()]
            && !self.scope.tables.contains_key(name)
            && !self.scope.functions.contains_key(name)
    }
}
