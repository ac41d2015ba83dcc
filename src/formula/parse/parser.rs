//! evalexpr's operator tree to the expression graph: names, calls and loops get their meaning.

use super::brackets::outermost;
use crate::formula::array::{Unary, Whole};
use evalexpr::Operator;
use rustc_hash::FxHashMap;
use std::rc::Rc;

use super::lexer::{Kind, Origin, Text, Token, written};
use super::pasted;
use super::scope::Scope;
use super::spelling::constant_hint;
use super::syntax::{self, Shape};
use crate::formula::graph::{Graph, Id, LoopKind, Node};
use crate::formula::operation::{Binary, Func, is_function, suggests_call};
use crate::formula::parsed::Formula;
use crate::formula::symbols::Extent;
use crate::support::error::{Error, Result, fail, nearest};
use crate::support::limits;

pub type Tree = evalexpr::Node;

/// The tokens of a short text, and the most trees of such texts that are kept.
const SHORT: usize = 100;
const MOST_TREES: usize = 4096;

/// Reads texts that share their variables into one graph.
pub struct Parser<'a> {
    pub texts: &'a [Text<'a>],
    /// The text and the tokens that are being read.
    pub source: &'a str,
    pub tokens: &'a [Token],
    pub scope: &'a Scope,
    pub graph: Graph,
    pub variables: FxHashMap<String, u32>,
    terms: FxHashMap<&'a str, Id>,
    /// Indices of the loops around the current place.
    pub bound: Vec<u32>,
    /// Whether the graph began as that of an earlier formula, and the tables that it had then.
    pub extends_formula: bool,
    pub inherited_tables: usize,
    /// The tokens at which `e` could as well be a variable.
    lone_es: Vec<usize>,
    /// What `end` stands for in each of the subscripts around the current place.
    pub ends: Vec<Id>,
    /// Whether a column stands for all its rows here.
    pub takes_whole_columns: bool,
    /// Whether an operand has had the wrong shape.
    pub has_misfit: bool,
    /// The trees of short texts. Atoms are spelt by their places, so terms of one shape share one.
    trees: FxHashMap<String, Rc<Tree>>,
}

impl Formula {
    pub fn parse(source: &str, shape: Shape, scope: &Scope) -> Result<Self> {
        let texts = pasted::texts([source], scope, None)?;
        let scope = scope.declaring(texts[0].parameters.as_ref());
        let (graph, roots) =
            Parser::run(&texts, &scope, None, |parser| parser.roots(&texts[0], shape))?;
        Ok(Self::new(graph, roots).in_final_order().lowered()?.read_from(source, shape, &scope))
    }
}

/// Looks through the nodes that stand for brackets.
pub fn unbracketed(mut tree: &Tree) -> &Tree {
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
    /// Reads `texts` with `read`. The variables are those of `earlier` if it is given, and else those of
    /// `scope`. A lone variable that has no size, and does not fit as a number, is a vector.
    pub fn run<T>(
        texts: &'a [Text<'a>],
        scope: &'a Scope,
        earlier: Option<Graph>,
        read: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<(Graph, T)> {
        let mut parser = Self::new(texts, scope, earlier)?;
        let first = read(&mut parser);
        let is_doubtful = if first.is_ok() {
            scope.has_long_point && parser.graph.has_arrays()
        } else {
            parser.has_misfit
        };
        let Some(name) = is_doubtful.then(|| parser.lone_variable()).flatten() else {
            return first.map(|read| (parser.graph, read));
        };
        parser = Self::new(texts, scope, None)?;
        parser.variables.clear();
        parser.graph.symbols.variables.clear();
        parser.graph.symbols.vector = Some(name);
        read(&mut parser).map(|read| (parser.graph, read))
    }

    fn new(texts: &'a [Text<'a>], scope: &'a Scope, earlier: Option<Graph>) -> Result<Self> {
        let extends_formula = earlier.is_some();
        let graph = earlier.unwrap_or_else(|| Graph::new(false));
        let symbols = &graph.symbols;
        let is_open =
            !symbols.is_declared && symbols.variables.is_empty() && symbols.vector.is_none();
        let mut parser = Self {
            texts,
            source: "",
            tokens: &[],
            scope,
            variables: symbols.variables.iter().cloned().zip(0..).collect(),
            terms: FxHashMap::default(),
            bound: Vec::new(),
            extends_formula,
            lone_es: Vec::new(),
            ends: Vec::new(),
            takes_whole_columns: false,
            has_misfit: false,
            trees: FxHashMap::default(),
            inherited_tables: symbols.tables.len(),
            graph,
        };
        if !extends_formula {
            parser.declare()?;
        } else if is_open {
            parser.find_vector();
        }
        parser.check_indexed_names()?;
        for (name, source, tokens) in &scope.terms {
            let id = match parser.long_sum(source, tokens) {
                Some(sum) => sum,
                None => parser.read(source, tokens, Shape::Value, Self::value)?,
            };
            parser.terms.insert(name, id);
        }
        Ok(parser)
    }

    /// The roots of a whole text. Undeclared variables are numbered in order of appearance.
    pub fn roots(&mut self, text: &'a Text<'a>, shape: Shape) -> Result<Vec<Id>> {
        let mut roots = Vec::new();
        // MATLAB ends a statement with `;`.
        let tokens = match &text.tokens[..] {
            [tokens @ .., last] if last.is(";") => tokens,
            tokens => tokens,
        };
        let items = tokens.split(|token| shape == Shape::List && token.is(";"));
        for item in items.filter(|item| !item.is_empty()) {
            if let Some(sum) =
                (shape != Shape::Equation).then(|| self.long_sum(text.source, item)).flatten()
            {
                roots.push(sum);
                continue;
            }
            self.read(text.source, item, shape, |parser, tree| {
                match (shape, tree.operator(), tree.children()) {
                    (Shape::Equation, Operator::Eq, [left, right]) => {
                        roots.extend([parser.number(left)?, parser.number(right)?]);
                    }
                    (Shape::List, ..) => roots.push(parser.item(tree)?),
                    (Shape::Value, ..) => roots.push(parser.value(tree)?),
                    _ => roots.push(parser.number(tree)?),
                }
                Ok(())
            })?;
        }
        if roots.is_empty() {
            fail!("the formula is empty"; "write one such as x^2 + y^2");
        }
        Ok(roots)
    }

    /// A long sum of numbers, read term by term, which takes a fraction of the time and the memory.
    /// None for any other text, and at any fault, which reading it whole will place.
    pub fn long_sum(&mut self, source: &'a str, tokens: &'a [Token]) -> Option<Id> {
        (tokens.len() >= SHORT / 4 && self.bound.is_empty()).then_some(())?;
        let is_sign = |at: &usize| {
            *at > 0 && !tokens[at - 1].is_operator() && (tokens[*at].is("+") || tokens[*at].is("-"))
        };
        let ends = Vec::from_iter(outermost(tokens).filter(is_sign).chain([tokens.len()]));
        (ends.len() >= 8).then_some(())?;
        let (mut sum, mut start) = (None, 0);
        for end in ends {
            let term = (start < end)
                .then(|| self.read(source, &tokens[start..end], Shape::Scalar, Self::value).ok())
                .flatten();
            let Some(term) = term.filter(|own| !self.graph.is_array(*own)) else {
                self.lone_es.clear();
                self.bound.clear();
                return None;
            };
            let op = if start > 0 && tokens[start - 1].is("-") { Binary::Sub } else { Binary::Add };
            (sum, start) =
                (Some(sum.map_or(term, |sum| self.graph.binary(op, sum, term))), end + 1);
        }
        sum
    }

    /// Hands the tree of `tokens`, which are not empty, to `interpret`.
    pub fn read<T>(
        &mut self,
        source: &'a str,
        tokens: &'a [Token],
        shape: Shape,
        interpret: impl FnOnce(&mut Self, &Tree) -> Result<T>,
    ) -> Result<T> {
        (self.source, self.tokens) = (source, tokens);
        let text = syntax::spell(source, tokens, shape)?;
        let read = || {
            let tree = match self.trees.get(&text) {
                Some(known) => known.clone(),
                None => {
                    let tree = evalexpr::build_operator_tree(&text)
                        .map_err(|cause| Error::new(format!("cannot read the formula: {cause}")))
                        .map(Rc::new)?;
                    self.trees.extend(
                        (tokens.len() < SHORT && self.trees.len() < MOST_TREES)
                            .then(|| (text, tree.clone())),
                    );
                    tree
                }
            };
            let read = interpret(self, unbracketed(&tree))?;
            let Some(at) = self.lone_es.first() else { return Ok(read) };
            let hint = "write exp(1) for the number; or declare e, with --vars, in a def, or with --start in a fit";
            Err(self.place(*at)(Error::new("`e` could be Euler's number or an unknown").hint(hint)))
        };
        // evalexpr checks and drops its tree by recursion, and a long sum is a deep tree.
        let stack = (64 << 10) + 160 * tokens.len();
        // A short item skips the search for the end of the stack, as in `limits::deep`.
        if tokens.len() < SHORT { read() } else { stacker::maybe_grow(stack, 2 * stack, read) }
    }

    pub fn new_variable(&mut self, name: &str) -> u32 {
        let number = self.variables.len() as u32;
        self.variables.insert(name.to_string(), number);
        self.graph.symbols.variables.push(name.to_string());
        number
    }

    /// The token that a placeholder stands for.
    pub fn token_of(&self, tree: &Tree) -> Option<usize> {
        match tree.operator() {
            Operator::Const { value: evalexpr::Value::Int(at) } => usize::try_from(*at).ok(),
            Operator::FunctionIdentifier { identifier } => identifier[1..].parse().ok(),
            _ => None,
        }
    }

    pub fn name_at(&self, at: usize) -> &'a str {
        self.tokens[at].name().unwrap_or_default()
    }

    /// The name that `tree` is, or nothing.
    pub fn bare_name(&self, tree: &Tree) -> &'a str {
        self.token_of(tree).filter(|_| tree.children().is_empty()).map_or("", |at| self.name_at(at))
    }

    pub fn place(&self, at: usize) -> impl Fn(Error) -> Error + use<'a> {
        let (source, span) = (self.source, self.tokens[at].span.clone());
        move |error| error.at(source, span.clone())
    }

    /// A residual, or an `each` of items.
    pub fn item(&mut self, tree: &Tree) -> Result<Id> {
        match (self.token_of(tree), tree.children()) {
            (Some(at), [_]) if self.name_at(at) == "each" => {
                self.repeated(LoopKind::Each, &arguments(tree)).map_err(self.place(at))
            }
            _ => self.residual(tree),
        }
    }

    /// `a = b` stands for `a - b`.
    fn residual(&mut self, tree: &Tree) -> Result<Id> {
        let tree = unbracketed(tree);
        match (tree.operator(), tree.children()) {
            (Operator::Eq, [left, right]) => {
                let sides = [self.value(left)?, self.value(right)?];
                self.operation(Binary::Sub, sides, right)
            }
            _ => self.value(tree),
        }
    }

    pub fn value(&mut self, tree: &Tree) -> Result<Id> {
        if is_condition(tree) {
            fail!("a comparison is not a number"; "write if(a < b, 1, 0)");
        }
        self.expression(tree)
    }

    pub fn condition(&mut self, tree: &Tree) -> Result<Id> {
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
                let mut sides = [self.condition(a)?, self.condition(b)?];
                self.broadcast(&mut sides).map_err(self.place(self.operator_before(b)))?;
                let [a, b] = sides;
                Ok(if *joint == Operator::And {
                    self.graph.only_if(a, b)
                } else {
                    self.graph.or(a, b)
                })
            }
            (Operator::Exp, [a, b], _)
                if self.bare_name(unbracketed(b)) == "T"
                    && !self.is_known("T")
                    && let a = self.value(a)?
                    && self.graph.is_array(a) =>
            {
                Ok(self.graph.array(Unary::Transpose, a))
            }
            (operator, [a, right], _) if let Some(op) = binary_of(operator) => {
                let base = self.token_of(unbracketed(a)).filter(|_| op == Binary::Pow);
                let (a, b) = (self.value(a)?, self.value(right)?);
                if self.graph.is_active(b) || self.graph.varies_by_row(b) {
                    self.lone_es.retain(|at| Some(*at) != base);
                }
                self.operation(op, [a, b], right)
            }
            _ => fail!("cannot read the formula"),
        })
    }

    pub fn bound_index(&self, name: &str) -> Option<u32> {
        self.bound.iter().copied().find(|index| self.graph.symbols.indices[*index as usize] == name)
    }

    fn atom(&mut self, at: usize) -> Result<Id> {
        if let Kind::Number(value) | Kind::Superscript(value) = self.tokens[at].kind {
            return Ok(self.graph.number(value));
        }
        let (name, typed) = (self.name_at(at), written(self.source, &self.tokens[at..=at]));
        match name {
            _ if self.is_mistyped_call(at) => {
                fail!("`{name}` is a function and needs brackets"; "write {name}(x), or {name}(x)^2 for a power; or declare the variable {name}")
            }
            _ if self.is_imaginary(at) => {
                fail!("complex numbers are not supported"; "write the real and the imaginary part apart; for a product, write *{name}")
            }
            _ if name.contains('.')
                && typed == name
                && self.tokens[at].origin == Origin::Own
                && !self.is_known(name) =>
            {
                self.dotted(name)
            }
            _ if self.tokens[at].origin == Origin::Own => {
                let (id, symbols) = (self.named(name)?, &self.graph.symbols);
                let is_inferred =
                    self.scope.refuses_lone_e && !symbols.is_declared && symbols.vector.is_none();
                self.lone_es
                    .extend((is_inferred && self.graph.node(id) == Node::Euler).then_some(at));
                Ok(id)
            }
            "pi" => Ok(self.graph.make(Node::Pi)),
            "e" => Ok(self.graph.make(Node::Euler)),
            _ if is_function(name) => {
                fail!("`{typed}` is a function and needs brackets"; "write {typed}(x)")
            }
            _ => fail!("`{typed}` is not known here"; "the constants are pi and e"),
        }
    }

    /// Whether `name` is a variable already, or has a value.
    pub fn is_known(&self, name: &str) -> bool {
        self.variables.contains_key(name)
            || self.terms.contains_key(name)
            || self.scope.constants.contains_key(name)
            || self.scope.columns.iter().any(|own| own == name)
            || self.table_named(name).is_some()
    }

    /// Whether the name at `at` ends `1i`, or `2j` where no j is known or stands alone.
    fn is_imaginary(&self, at: usize) -> bool {
        let name = self.name_at(at);
        let factor = |tokens: &[Token], at: usize| {
            let before = tokens[..at].iter().rfind(|own| !own.span.is_empty())?;
            if let Kind::Number(value) = before.kind {
                (before.span.end == tokens[at].span.start).then_some(value)
            } else {
                None
            }
        };
        let stands_alone = |text: &Text| {
            (0..text.tokens.len()).any(|at| {
                text.tokens[at].name() == Some(name) && factor(&text.tokens, at).is_none()
            })
        };

        ["i", "j", "J"].contains(&name)
            && factor(self.tokens, at).is_some_and(|factor| factor == 1.0 || name == "j")
            && !self.is_known(name)
            && !self.texts.iter().any(stands_alone)
    }

    /// Whether the name at `at` is undeclared, and stands as in `exp^x` or `sin*(x)`.
    fn is_mistyped_call(&self, at: usize) -> bool {
        let (name, scope) = (self.name_at(at), self.scope);
        let is_declared = || {
            scope.variables.iter().flatten().chain(&scope.columns).any(|own| own == name)
                || scope.constants.contains_key(name)
                || self.bound_index(name).is_some()
        };
        let takes_operand = match &self.tokens[at + 1..] {
            [next, ..] if next.is("^") || matches!(next.kind, Kind::Superscript(_)) => true,
            [next, after, ..] => next.is("*") && after.is("("),
            _ => false,
        };
        takes_operand && Func::named(name).is_some() && suggests_call(name) && !is_declared()
    }

    /// What `name` means here.
    pub fn named(&mut self, name: &str) -> Result<Id> {
        let vector = self.graph.symbols.vector.as_deref();
        let node = if let Some(index) = self.bound_index(name) {
            Node::Index(index)
        } else if let Some(id) = self.terms.get(name) {
            return Ok(*id);
        } else if let Some(number) = self.variables.get(name) {
            match self.graph.symbols.shape(*number) {
                [] => Node::Variable(*number),
                _ => return self.whole(name, Whole::Variable(*number)),
            }
        } else if let Some(column) = self.scope.columns.iter().position(|known| known == name) {
            match self.scope.whole_columns.get(column).filter(|_| self.takes_whole_columns) {
                Some(table) => Node::Whole(Whole::Table(self.graph.enter_table(name, table))),
                None => Node::Column(column as u32),
            }
        } else if let Some(end) = self.ends.last().filter(|_| name == "end" && !self.is_known(name))
        {
            return Ok(*end);
        } else if name == "n" && vector.is_some() {
            Node::Size
        } else if vector == Some(name) {
            Node::Whole(Whole::Vector)
        } else if let Some(value) = self.scope.constants.get(name) {
            if value.is_infinite() {
                return Ok(self.infinity(value.signum()));
            }
            return Ok(self.graph.number(*value));
        } else if name == "pi" || name == "π" {
            Node::Pi
        } else if name == "e" {
            Node::Euler
        } else if let Some(table) = self.table_named(name).cloned() {
            let whole = Whole::Table(self.graph.enter_table(name, &table));
            return self.whole(name, whole);
        } else if name == "if" {
            fail!("`if` is a function and needs brackets"; "write if(a < b, u, v)")
        } else if name == "n" && self.graph.symbols.has_shapes() {
            return match &self.graph.symbols.extents[..] {
                [Extent { shape, .. }] if let [length] = shape[..] => {
                    Ok(self.graph.number(length as f64))
                }
                _ => {
                    fail!("`n` has no value among variables with shapes"; "write the size as a number, or give --n")
                }
            };
        } else if self.may_keep(name) {
            return Ok(self.graph.parameter(name));
        } else if let Some(vector) = vector {
            return Err(self.undeclared(format!(
                "`{name}` is not an index, and `{vector}[…]` needs a size beside other variables"
            )));
        } else if self.graph.symbols.is_declared {
            let hint = "declare it, or write `*` between two names to multiply them";
            return Err(Error::new(format!("`{name}` is not one of the variables")).hint(
                match nearest(name, &self.graph.symbols.variables) {
                    _ if let Some(constant) = constant_hint(name) => {
                        format!("{constant}, or declare it")
                    }
                    Some(near) => format!("did you mean `{near}`? Or {hint}"),
                    None => hint.into(),
                },
            ));
        } else {
            Node::Variable(self.new_variable(name))
        };
        Ok(self.graph.make(node))
    }

    /// A graph holds finite numbers only, and leaves ±1/0 as it is.
    pub fn infinity(&mut self, sign: f64) -> Id {
        let (sign, zero) = (self.graph.number(sign), self.graph.number(0.0));
        self.graph.div(sign, zero)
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
