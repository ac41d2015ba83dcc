//! Names that take indices: the open vector `x[i]`, variables with shapes, and tables.

use super::brackets::{between_commas, enclosed};
use super::lexer::{Kind, Token};
use super::parser::{Parser, Tree};
use crate::formula::array::Whole;
use crate::formula::graph::{Id, Node};
use crate::formula::notation::Notation;
use evalexpr::Operator;

use crate::formula::parsed::natural_key;
use crate::formula::symbols::{Extent, Table, subscripted};
use crate::support::error::{Error, Result, fail};

/// How far a hint looks for the end of a subscript, and how many variables it lists.
const SUBSCRIPT_TOKENS: usize = 200;
const HINTED_VARIABLES: usize = 12;

impl<'a> Parser<'a> {
    /// Enters the declared variables, or finds the one indexed variable of open size.
    pub fn declare(&mut self) -> Result<()> {
        let scope = self.scope;
        self.graph.symbols.columns = scope.columns.clone();
        self.graph.symbols.is_declared = scope.variables.is_some();
        match scope.variables.as_deref() {
            None => self.find_vector(),
            Some([only])
                if !scope.shapes.contains_key(only)
                    && self.indexed_names().any(|name| name == only) =>
            {
                self.graph.symbols.vector = Some(only.clone());
            }
            Some(names) => {
                let has_shapes = names.iter().any(|name| scope.shapes.contains_key(name));
                for name in names {
                    if self.variables.contains_key(name) {
                        fail!("the variable `{name}` is declared twice");
                    }
                    self.new_variable(name);
                    if has_shapes {
                        let extents = &mut self.graph.symbols.extents;
                        let shape = scope.shapes.get(name).cloned().unwrap_or_default();
                        extents
                            .push(Extent { first: extents.last().map_or(0, Extent::end), shape });
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes the first indexed name that is no table as the vector of variables.
    pub fn find_vector(&mut self) {
        let vector = self
            .indexed_names()
            .find(|name| self.table_named(name).is_none() && !name.contains('.'));
        self.graph.symbols.vector = vector.map(String::from);
    }

    fn indexed_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let pairs = self.texts.iter().flat_map(|text| text.tokens.windows(2));
        pairs.filter(|pair| pair[1].is("[")).filter_map(|pair| pair[0].name())
    }

    /// A table of the scope, or one that the formula being extended holds already.
    pub fn table_named(&self, name: &str) -> Option<&Table> {
        let inherited = &self.graph.symbols.tables[..self.inherited_tables];
        let in_formula = || inherited.iter().find(|(known, _)| known == name);
        self.scope.tables.get(name).or_else(|| in_formula().map(|(_, table)| table))
    }

    /// Refuses a name that cannot take its index, before the `n` near it is misread as a variable.
    pub fn check_indexed_names(&self) -> Result<()> {
        let symbols = &self.graph.symbols;
        let takes_index = |name: &str| {
            let is_scalar = symbols.is_declared && self.variables.contains_key(name);
            symbols.vector.as_deref() == Some(name)
                || self.shaped_variable(name).is_some()
                || !is_scalar && self.table_named(name).is_some()
        };
        for text in self.texts {
            for pair in text.tokens.windows(2).filter(|pair| pair[1].is("[")) {
                if let Some(name) = pair[0].name().filter(|name| !takes_index(name)) {
                    return Err(self.unindexable(name).at(text.source, pair[0].span.clone()));
                }
            }
        }
        Ok(())
    }

    fn unindexable(&self, name: &str) -> Error {
        if name.contains('.') {
            return self.unknown_member(name);
        }

        self.undeclared(match (self.graph.symbols.is_declared, self.variables.contains_key(name)) {
            (true, true) => format!("`{name}` is indexed, but is declared with no size"),
            (true, false) => format!("`{name}` is neither a declared variable nor data"),
            (false, _) => format!("`{name}[…]` needs a size beside other variables"),
        })
    }

    /// `name[arguments]`.
    pub fn indexed(&mut self, name: &str, arguments: &[&Tree]) -> Result<Id> {
        let whole = if self.graph.symbols.vector.as_deref() == Some(name) {
            if arguments.len() > 1 {
                return Err(
                    self.undeclared(format!("`{name}` needs a shape to take several indices"))
                );
            }
            Whole::Vector
        } else if let Some(variable) = self.shaped_variable(name) {
            Whole::Variable(variable)
        } else if let Some(table) = self.table_named(name).cloned() {
            Whole::Table(self.graph.enter_table(name, &table))
        } else {
            return Err(self.unindexable(name));
        };
        let shape = self.graph.declared_shape(whole).to_vec();
        let lengths = match whole {
            Whole::Vector => vec![self.graph.make(Node::Size)],
            _ => {
                check_rank(name, &shape, arguments.len())?;
                shape.iter().map(|length| self.graph.number(*length as f64)).collect()
            }
        };
        let subscripts = self.subscripts(arguments, &lengths)?;
        let is_invalid =
            |value: &f64| whole == Whole::Vector && (*value < 1.0 || value.fract() != 0.0);
        if let Some(value) = self.graph.as_number(subscripts).filter(is_invalid) {
            let python = match value {
                0.0 => ", so add 1 to every index of a Python formula",
                -1.0 => ", and the last is n",
                _ => "",
            };
            fail!("{name}[{value}] is out of range"; "indices are whole numbers from 1{python}");
        } else if !self.graph.subscripts(subscripts).into_iter().any(|own| self.graph.is_array(own))
        {
            return Ok(self.graph.make(whole.entry(subscripts)));
        }
        let array = self.whole(name, whole)?;
        Ok(self.graph.part(array, subscripts))
    }

    /// `(…)[arguments]`.
    pub fn part_of(&mut self, array: &Tree, arguments: &[&Tree]) -> Result<Id> {
        let array = self.value(array)?;
        let lengths = Vec::from_iter(self.graph.dimensions(array).into_iter().flatten());
        if lengths.is_empty() {
            return self.misfit(
                "square brackets are for indices, as in x[i]".into(),
                "group with round brackets",
            );
        } else if lengths.len() != arguments.len() {
            fail!(
                "this is {}, and takes {}",
                self.graph.describe(array),
                if lengths.len() == 1 { "1 index" } else { "2 indices" }
            );
        }
        let subscripts = self.subscripts(arguments, &lengths)?;
        for (index, length) in self.graph.subscripts(subscripts).into_iter().zip(lengths) {
            self.check_within(index, length)?;
        }
        Ok(self.graph.part(array, subscripts))
    }

    fn check_within(&self, index: Id, length: Id) -> Result<()> {
        let last = self.graph.as_number(length).unwrap_or(f64::INFINITY);
        match self.graph.as_number(index) {
            Some(value) if value < 1.0 || value > last || value.fract() != 0.0 => {
                fail!("the index {value} is out of range"; "indices are whole numbers from 1 to {}", self.graph.print(length, Notation::Text))
            }
            _ => Ok(()),
        }
    }

    /// The subscripts along axes of these `lengths`.
    fn subscripts(&mut self, arguments: &[&Tree], lengths: &[Id]) -> Result<Id> {
        let mut indices = Vec::with_capacity(lengths.len());
        for (tree, length) in arguments.iter().zip(lengths) {
            self.ends.push(*length);
            indices.push(self.subscript(tree, *length)?);
            self.ends.pop();
        }
        self.graph.joined(&indices).ok_or_else(|| Error::new("an index is missing"))
    }

    /// A number, a vector of them, `:`, or `from:to`.
    fn subscript(&mut self, tree: &Tree, length: Id) -> Result<Id> {
        let ends = match (tree.operator(), tree.children()) {
            (Operator::And, [from, _]) if *from.operator() == Operator::And => {
                fail!("a range takes no step"; "write x[each(k, 1, 5, 2*k - 1)] for every second entry")
            }
            (Operator::And, [from, to]) => [self.whole_number(from)?, self.whole_number(to)?],
            _ if self.token_of(tree).is_some_and(|at| self.tokens[at].is(":")) => {
                [self.graph.number(1.0), length]
            }
            _ => {
                let index = self.fixed(tree)?;
                if self.graph.is_matrix(index) {
                    fail!("an index is a number or a vector, not {}", self.graph.describe(index));
                }
                return Ok(self.graph.upright(index));
            }
        };
        let [from, to] = ends.map(|end| self.graph.as_number(end));
        if let Some((from, to)) = from.zip(to).filter(|(from, to)| from > to) {
            fail!("the range {from}:{to} is empty"; "a range counts up from 1, and includes its end");
        }
        ends.iter().try_for_each(|end| self.check_within(*end, length))?;
        let index = self.graph.range_index()?;
        Ok(self.graph.range(index, ends))
    }

    /// The one name that would be a variable, if it has no size and could take any.
    pub fn lone_variable(&self) -> Option<String> {
        let symbols = &self.graph.symbols;
        let is_free = !self.extends_formula
            && symbols.vector.is_none()
            && !symbols.has_shapes()
            && self.scope.whole_columns.is_empty();
        let names = match &self.scope.variables {
            Some(declared) => declared.clone(),
            None => self
                .wanted_variables()
                .into_iter()
                .map(|(name, _)| name.into())
                .filter(|name| name != "n")
                .collect(),
        };
        <[String; 1]>::try_from(names).ok().filter(|_| is_free).map(|[only]| only)
    }

    pub fn shaped_variable(&self, name: &str) -> Option<u32> {
        let variable = self.variables.get(name).copied();
        variable.filter(|variable| !self.graph.symbols.shape(*variable).is_empty())
    }

    /// An error whose hint is the declaration that the texts seem to want.
    pub fn undeclared(&self, message: String) -> Error {
        let wanted = self.wanted_variables();
        let size = |length: &Option<usize>| length.map_or("n".into(), |length| length.to_string());
        let mut items: Vec<String> = (wanted.iter().take(HINTED_VARIABLES))
            .map(|(name, shape)| subscripted(name, &shape.iter().map(size).collect::<Vec<_>>()))
            .collect();
        items.extend((wanted.len() > HINTED_VARIABLES).then(|| "…".into()));
        let list = items.join(", ");
        let is_open = wanted.iter().any(|(_, shape)| shape.contains(&None));
        let sizes = if is_open { ", and give n or write the sizes" } else { "" };
        Error::new(message)
            .hint(format!("declare --vars \"{list}\", or in a script def f({list}){sizes}"))
    }

    /// Each name that is used as a variable, with the sizes that its indices show.
    fn wanted_variables(&self) -> Vec<(&str, Vec<Option<usize>>)> {
        let symbols = &self.graph.symbols;
        let shape = |number| symbols.shape(number).iter().copied().map(Some).collect();
        let named = (0..).zip(&symbols.variables).map(|(number, name)| (&**name, shape(number)));
        let vector = symbols.vector.as_deref().filter(|_| self.extends_formula);
        let mut wanted: Vec<(&str, Vec<Option<usize>>)> =
            vector.map(|name| (name, vec![None])).into_iter().chain(named).collect();
        let (declared, mut indices) =
            (if symbols.is_declared { wanted.len() } else { 0 }, Vec::new());
        for tokens in self.texts.iter().map(|text| &text.tokens) {
            for (at, name) in (0..).zip(tokens).filter_map(|(at, token)| Some((at, token.name()?)))
            {
                let rest = &tokens[at + 1..tokens.len().min(at + SUBSCRIPT_TOKENS)];
                if rest.first().is_some_and(|next| next.is("(")) {
                    let is_loop = ["sum", "prod", "each"].contains(&name);
                    let index = rest.get(1).and_then(Token::name).filter(|_| is_loop);
                    indices.extend(index.filter(|index| !indices.contains(index)));
                    continue;
                }
                let seen = enclosed(rest).map(literal_sizes).unwrap_or_default();
                let has_room = wanted.len() <= HINTED_VARIABLES;
                match wanted.iter_mut().take(HINTED_VARIABLES + 1).find(|(known, _)| *known == name)
                {
                    Some(_) if self.shaped_variable(name).is_some() => {}
                    Some((_, shape)) if shape.len() < seen.len() => *shape = seen,
                    Some((_, shape)) => shape.iter_mut().zip(seen).for_each(|(length, seen)| {
                        *length = length.zip(seen).map(|(a, b)| a.max(b));
                    }),
                    None if has_room && !indices.contains(&name) && !self.has_value(name) => {
                        wanted.push((name, seen));
                    }
                    None => {}
                }
            }
        }
        wanted[declared..].sort_by_cached_key(|(name, _)| natural_key(name));
        wanted
    }

    /// Whether `name` means something other than a variable.
    fn has_value(&self, name: &str) -> bool {
        self.graph.symbols.vector.as_deref() != Some(name)
            && (["n", "e", "pi", "π", "if", "end", "inf"].contains(&name)
                || name.contains('.')
                || self.scope.constants.contains_key(name)
                || self.scope.columns.iter().any(|column| column == name)
                || self.table_named(name).is_some())
    }
}

/// For each index in a subscript, its value if it is a plain number.
fn literal_sizes(subscript: &[Token]) -> Vec<Option<usize>> {
    let literal = |index: &[Token]| match index {
        [Token { kind: Kind::Number(value), .. }] => Some(*value as usize),
        _ => None,
    };
    between_commas(subscript).into_iter().map(literal).collect()
}

fn check_rank(name: &str, shape: &[usize], given: usize) -> Result<()> {
    if shape.len() != given {
        let noun = if shape.len() == 1 { "index" } else { "indices" };
        fail!("`{name}` takes {} {noun}, not {given}", shape.len(); "its shape is {}", subscripted(name, shape));
    }
    Ok(())
}
