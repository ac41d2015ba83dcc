//! evalexpr's operator tree to the expression graph: names, calls and loops get their meaning.

use evalexpr::Operator;
use rustc_hash::FxHashMap;

use super::lexer::{Kind, Token, tokenize};
use super::{
    Binary, Formula, Func, Graph, Id, Loop, LoopKind, Node, Scope, Shape, function_names, syntax,
};
use crate::error::{Error, Result, fail, nearest};
use crate::limits;
use crate::number::counted;

type Tree = evalexpr::Node;

struct Parser<'a> {
    source: &'a str,
    tokens: &'a [Token],
    scope: &'a Scope,
    graph: Graph,
    variables: FxHashMap<String, u32>,
    /// Indices of the loops around the current place.
    bound: Vec<u32>,
    /// Whether an equation is kept as its two sides.
    keeps_sides: bool,
}

/// The graph of `source` and its roots. Undeclared variables are in order of appearance.
pub fn parse(source: &str, shape: Shape, scope: &Scope) -> Result<(Graph, Vec<Id>)> {
    let tokens = tokenize(source)?;
    let mut parser = Parser {
        source,
        tokens: &tokens,
        scope,
        graph: Graph::new(false),
        variables: FxHashMap::default(),
        bound: Vec::new(),
        keeps_sides: shape == Shape::Equation,
    };
    parser.declare()?;
    let mut roots = Vec::new();
    let mut start = 0;
    for item in tokens.split(|token| shape == Shape::List && token.is(";")) {
        if !item.is_empty() {
            let text = syntax::spell(source, &tokens, start..start + item.len(), shape)?;
            // evalexpr checks and drops its tree by recursion, and a long sum is a deep tree.
            let stack = (64 << 10) + 160 * item.len();
            let mut read = || parser.item(&text, shape, &mut roots);
            // A short item skips the search for the end of the stack, as in `limits::deep`.
            if item.len() < 100 { read() } else { stacker::maybe_grow(stack, 2 * stack, read) }?;
        }
        start += item.len() + 1;
    }
    if roots.is_empty() {
        fail!("the formula is empty"; "write one such as x^2 + y^2");
    }
    Ok((parser.graph, roots))
}

/// Looks through the nodes that stand for brackets.
fn unbracketed(mut tree: &Tree) -> &Tree {
    while let (Operator::RootNode, [inner]) = (tree.operator(), tree.children()) {
        tree = inner;
    }
    tree
}

fn is_condition(tree: &Tree) -> bool {
    use Operator::{And, Eq, Geq, Gt, Leq, Lt, Neq, Or};
    matches!(unbracketed(tree).operator(), Lt | Leq | Gt | Geq | Eq | Neq | And | Or)
}

fn binary_of(operator: &Operator) -> Option<Binary> {
    Some(match operator {
        Operator::Add => Binary::Add,
        Operator::Sub => Binary::Sub,
        Operator::Mul => Binary::Mul,
        Operator::Div => Binary::Div,
        Operator::Exp => Binary::Pow,
        Operator::Lt => Binary::Less,
        Operator::Leq => Binary::LessOrEqual,
        Operator::Gt => Binary::Greater,
        Operator::Geq => Binary::GreaterOrEqual,
        Operator::Eq => Binary::Equal,
        Operator::Neq => Binary::NotEqual,
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    /// Finds the indexed variable, if any, and enters the declared ones.
    fn declare(&mut self) -> Result<()> {
        let declared = self.scope.variables.as_deref();
        let is_table = |name: &String| {
            self.scope.tables.contains_key(name)
                && !declared.is_some_and(|names| names.contains(name))
        };
        self.graph.symbols.columns = self.scope.columns.clone();
        self.graph.symbols.vector = self.tokens.windows(2).find_map(|pair| match &pair[0].kind {
            Kind::Name(name) if pair[1].is("[") && !is_table(name) => Some(name.clone()),
            _ => None,
        });
        match (&self.graph.symbols.vector, declared) {
            (Some(vector), Some(names)) if names != [vector.clone()] => {
                fail!("`{vector}[…]` is indexed, so `{vector}` must be the only declared variable"; "declare `{vector}` alone, or name the variables {vector}1, {vector}2, …")
            }
            (None, Some(names)) => {
                for name in names {
                    if self.variables.contains_key(name) {
                        fail!("the variable `{name}` is declared twice");
                    }
                    self.new_variable(name);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn new_variable(&mut self, name: &str) -> u32 {
        let number = self.variables.len() as u32;
        self.variables.insert(name.to_string(), number);
        self.graph.symbols.variables.push(name.to_string());
        number
    }

    /// The token that a placeholder stands for.
    fn token_of(&self, tree: &Tree) -> Option<usize> {
        match tree.operator() {
            Operator::Const { value: evalexpr::Value::Int(at) } => usize::try_from(*at).ok(),
            Operator::FunctionIdentifier { identifier } => identifier[1..].parse().ok(),
            _ => None,
        }
    }

    fn name_at(&self, at: usize) -> &'a str {
        match &self.tokens[at].kind {
            Kind::Name(name) => name,
            _ => "",
        }
    }

    fn place(&self, at: usize) -> impl Fn(Error) -> Error + use<'a> {
        let (source, span) = (self.source, self.tokens[at].span.clone());
        move |error| error.at(source, span.clone())
    }

    fn item(&mut self, text: &str, shape: Shape, roots: &mut Vec<Id>) -> Result<()> {
        let tree = evalexpr::build_operator_tree(text)
            .map_err(|cause| Error::new(format!("cannot read the formula: {cause}")))?;
        let tree = unbracketed(&tree);
        match (self.token_of(tree), tree.children()) {
            (Some(at), [_]) if shape == Shape::List && self.name_at(at) == "each" => {
                roots
                    .push(self.repeated(LoopKind::Each, &arguments(tree)).map_err(self.place(at))?);
            }
            (None, [left, right]) if self.keeps_sides && *tree.operator() == Operator::Eq => {
                roots.extend([self.value(left)?, self.value(right)?]);
            }
            _ => roots.push(self.residual(tree)?),
        }
        Ok(())
    }

    /// `a = b` stands for `a - b`.
    fn residual(&mut self, tree: &Tree) -> Result<Id> {
        let tree = unbracketed(tree);
        match (tree.operator(), tree.children()) {
            (Operator::Eq, [left, right]) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                Ok(self.graph.sub(left, right))
            }
            _ => self.value(tree),
        }
    }

    fn value(&mut self, tree: &Tree) -> Result<Id> {
        if is_condition(tree) {
            fail!("a comparison is not a number"; "write if(a < b, 1, 0)");
        }
        self.expression(tree)
    }

    fn condition(&mut self, tree: &Tree) -> Result<Id> {
        if !is_condition(tree) {
            fail!("a condition must be a comparison"; "write if(a < b, u, v)");
        }
        self.expression(tree)
    }

    fn expression(&mut self, tree: &Tree) -> Result<Id> {
        let tree = unbracketed(tree);
        limits::deep(|| match (tree.operator(), tree.children(), self.token_of(tree)) {
            (_, [], Some(at)) => self.atom(at).map_err(self.place(at)),
            (_, _, Some(at)) => self.applied(at, &arguments(tree)).map_err(self.place(at)),
            (Operator::Neg, [a], _) => self.value(a).map(|a| self.graph.neg(a)),
            (joint @ (Operator::And | Operator::Or), [a, b], _) => {
                let (a, b) = (self.condition(a)?, self.condition(b)?);
                Ok(if *joint == Operator::And {
                    self.graph.only_if(a, b)
                } else {
                    self.graph.or(a, b)
                })
            }
            (operator, [a, b], _) if let Some(op) = binary_of(operator) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                Ok(self.graph.binary(op, a, b))
            }
            _ => fail!("cannot read the formula"),
        })
    }

    fn bound_index(&self, name: &str) -> Option<u32> {
        self.bound.iter().copied().find(|index| self.graph.symbols.indices[*index as usize] == name)
    }

    fn atom(&mut self, at: usize) -> Result<Id> {
        if let Kind::Number(value) | Kind::Superscript(value) = self.tokens[at].kind {
            return Ok(self.graph.number(value));
        }
        let name = self.name_at(at);
        let vector = self.graph.symbols.vector.as_deref();
        let node = if let Some(index) = self.bound_index(name) {
            Node::Index(index)
        } else if let Some(number) = self.variables.get(name) {
            Node::Variable(*number)
        } else if let Some(column) = self.scope.columns.iter().position(|known| known == name) {
            Node::Column(column as u32)
        } else if name == "n" && vector.is_some() {
            Node::Size
        } else if vector == Some(name) {
            fail!("`{name}` is indexed elsewhere, and needs an index here"; "write {name}[i]")
        } else if let Some(value) = self.scope.constants.get(name) {
            return Ok(self.graph.number(*value));
        } else if name == "pi" || name == "π" {
            Node::Pi
        } else if name == "e" {
            Node::Euler
        } else if function_names().contains(&name) {
            fail!("`{name}` is a function and needs brackets"; "write {name}(x), or {name}(x)^2 for a power")
        } else if let Some(vector) = vector {
            fail!("`{name}` is not an index, and named variables do not mix with `{vector}[…]`"; "use an entry of {vector} for it, or give it a value")
        } else if self.scope.variables.is_some() {
            let hint = "declare it, or write `*` between two names to multiply them";
            return Err(Error::new(format!("`{name}` is not one of the variables")).hint(
                match nearest(name, &self.graph.symbols.variables) {
                    Some(near) => format!("did you mean `{near}`? Or {hint}"),
                    None => hint.into(),
                },
            ));
        } else {
            Node::Variable(self.new_variable(name))
        };
        Ok(self.graph.make(node))
    }

    /// A name with brackets after it.
    fn applied(&mut self, at: usize, arguments: &[&Tree]) -> Result<Id> {
        let name = self.name_at(at);
        if self.tokens[at + 1].is("[") {
            return self.indexed(name, arguments);
        }
        match (name, arguments) {
            ("sum", _) => return self.repeated(LoopKind::Sum, arguments),
            ("prod", _) => return self.repeated(LoopKind::Product, arguments),
            ("each", _) => {
                fail!("`each` stands only as a whole item in a list of residuals or equations")
            }
            ("if", [condition, then, otherwise]) => {
                let (condition, then, otherwise) =
                    (self.condition(condition)?, self.value(then)?, self.value(otherwise)?);
                return Ok(self.graph.choose(condition, then, otherwise));
            }
            ("if", _) => {
                fail!("`if` takes 3 arguments, not {}", arguments.len(); "write if(a < b, u, v)")
            }
            _ => {}
        }
        if let Some(function) = self.scope.functions.get(name) {
            return self.inlined(name, function, arguments);
        }
        let values = arguments.iter().map(|tree| self.value(tree)).collect::<Result<Vec<_>>>()?;
        let graph = &mut self.graph;
        Ok(match (name, &values[..]) {
            (_, &[a]) if let Some(func) = Func::named(name) => graph.call(func, a),
            ("atan2", &[a, b]) => graph.binary(Binary::Atan2, a, b),
            ("mod", &[a, b]) => {
                let ratio = graph.div(a, b);
                let quotient = graph.call(Func::Floor, ratio);
                let multiple = graph.mul(b, quotient);
                graph.sub(a, multiple)
            }
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let op = if name == "min" { Binary::Min } else { Binary::Max };
                rest.iter().fold(*first, |a, b| graph.binary(op, a, *b))
            }
            _ => return Err(self.bad_call(name, values.len())),
        })
    }

    fn bad_call(&self, name: &str, given: usize) -> Error {
        let mut known = function_names();
        if known.contains(&name) {
            let wanted = if Func::named(name).is_some() { 1 } else { 2 };
            return Error::new(format!(
                "`{name}` takes {}, not {given}",
                counted(wanted, "argument")
            ));
        }
        known.extend(self.scope.functions.keys().map(String::as_str));
        Error::new(format!("unknown function `{name}`")).hint(match nearest(name, &known) {
            Some(near) if name.len() > 2 => format!("did you mean `{near}`?"),
            _ if name == "pow" => "write a^b".into(),
            _ => format!("write {name}*(…) for a product"),
        })
    }

    /// An index or a loop's bound, which must be known before the variables are.
    fn whole_number(&mut self, tree: &Tree) -> Result<Id> {
        let id = self.value(tree)?;
        if self.graph.is_active(id) {
            fail!("an index or a bound cannot depend on a variable"; "use numbers, loop indices, and `n` in a formula with x[i]");
        }
        Ok(id)
    }

    fn indexed(&mut self, name: &str, arguments: &[&Tree]) -> Result<Id> {
        let [index] = arguments else {
            fail!("`{name}` takes one index"; "number a grid row by row: {name}[(i - 1)*m + j]")
        };
        let index = self.whole_number(index)?;
        if self.graph.symbols.vector.as_deref() == Some(name) {
            if let Some(value) =
                self.graph.as_number(index).filter(|value| *value < 1.0 || value.fract() != 0.0)
            {
                fail!("{name}[{value}] is out of range"; "indices are whole numbers from 1");
            }
            return Ok(self.graph.make(Node::Element(index)));
        }
        let Some(values) = self.scope.tables.get(name) else {
            fail!("a formula has one indexed variable, and `{name}` is a second")
        };
        let table = self.table(name, values);
        Ok(self.graph.make(Node::Lookup(table, index)))
    }

    fn table(&mut self, name: &str, values: &std::sync::Arc<[f64]>) -> u32 {
        let tables = &mut self.graph.symbols.tables;
        tables.iter().position(|(_, known)| std::sync::Arc::ptr_eq(known, values)).unwrap_or_else(
            || {
                tables.push((name.to_string(), values.clone()));
                tables.len() - 1
            },
        ) as u32
    }

    fn repeated(&mut self, kind: LoopKind, arguments: &[&Tree]) -> Result<Id> {
        let usage = "write sum(i, 1, n, x[i]^2): the index, its first and last value, and the term";
        let [index, from, to, term] = arguments else {
            fail!("this takes 4 arguments, not {}", arguments.len(); "{usage}")
        };
        let name = self
            .token_of(index)
            .filter(|_| index.children().is_empty())
            .map_or("", |at| self.name_at(at));
        if name.is_empty() {
            fail!("the first argument must be the name of an index"; "{usage}");
        } else if self.bound_index(name).is_some() {
            fail!("the index `{name}` is in use by an enclosing loop"; "give this one another name");
        }
        limits::check(
            self.bound.len() as f64 + 1.0,
            limits::LOOP_NESTING,
            "loops inside one another",
        )?;
        let (from, to) = (self.whole_number(from)?, self.whole_number(to)?);
        let index = self.graph.index_named(name)?;
        self.bound.push(index);
        let term = if kind == LoopKind::Each { self.residual(term)? } else { self.value(term)? };
        self.bound.pop();
        Ok(self.graph.make(Node::Loop(Loop { kind, index, from, to, term })))
    }

    /// The body of an earlier definition, with the arguments in place of its variables.
    fn inlined(&mut self, name: &str, function: &Formula, arguments: &[&Tree]) -> Result<Id> {
        let symbols = &function.graph.symbols;
        let mut values = Vec::new();
        if symbols.vector.is_some() {
            self.pass_vector(name, arguments)?;
        } else if arguments.len() == symbols.variables.len() {
            values = arguments.iter().map(|tree| self.value(tree)).collect::<Result<_>>()?;
        } else {
            fail!(
                "`{name}` takes {}, not {}",
                counted(symbols.variables.len(), "argument"),
                arguments.len()
            );
        }
        // An index is renamed where it could be mistaken for a name of the caller's.
        let mut indices = Vec::new();
        for own in &symbols.indices {
            let index = self.graph.index_named(own)?;
            let clashes = self.bound.contains(&index)
                || self.variables.contains_key(own)
                || self.binds(&values, index);
            indices.push(if clashes { self.graph.fresh_index(&symbols.indices)? } else { index });
        }
        let tables: Vec<u32> =
            symbols.tables.iter().map(|(name, values)| self.table(name, values)).collect();
        let copies =
            self.graph.import(&function.graph, &function.roots, |graph, node| match node {
                Node::Variable(number) => values[number as usize],
                Node::Index(index) => graph.make(Node::Index(indices[index as usize])),
                Node::Lookup(table, index) => {
                    graph.make(Node::Lookup(tables[table as usize], index))
                }
                Node::Loop(l) => {
                    graph.make(Node::Loop(Loop { index: indices[l.index as usize], ..l }))
                }
                _ => graph.make(node),
            });
        self.graph.check_size()?;
        Ok(copies[0])
    }

    fn binds(&self, roots: &[Id], index: u32) -> bool {
        self.graph
            .reachable(roots)
            .iter()
            .any(|id| matches!(self.graph.node(*id), Node::Loop(l) if l.index == index))
    }

    /// `g(x)`, where `g` is indexed, makes `x` the indexed variable of this formula too.
    fn pass_vector(&mut self, name: &str, arguments: &[&Tree]) -> Result<()> {
        let passed = match arguments {
            [only] if only.children().is_empty() => {
                self.token_of(only).map_or("", |at| self.name_at(at))
            }
            _ => "",
        };
        let symbols = &self.graph.symbols;
        let unused = !self.graph.contains(|node| matches!(node, Node::Variable(_)))
            && symbols.variables.iter().all(|known| known == passed);
        if passed.is_empty() || !symbols.vector.as_ref().map_or(unused, |vector| vector == passed) {
            fail!("`{name}` takes the whole indexed variable"; "write {name}(x), and use x elsewhere only as x[i]");
        }
        self.variables.clear();
        self.graph.symbols.variables.clear();
        self.graph.symbols.vector = Some(passed.to_string());
        Ok(())
    }
}

fn arguments(call: &Tree) -> Vec<&Tree> {
    match call.children().first().map(unbracketed) {
        Some(list) if *list.operator() == Operator::Tuple => {
            list.children().iter().map(unbracketed).collect()
        }
        only => only.into_iter().collect(),
    }
}
