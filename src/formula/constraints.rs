//! Constraints that share their variables with an objective.

use super::graph::{Graph, Id, Node};
use super::notation::Notation;
use super::operation::Binary;
use super::parse::integers::refuse_integers;
use super::parse::lexer::Text;
use super::parse::parser::Parser;
use super::parse::pasted;
use super::parse::relation::Relation;
use super::parse::scope::Scope;
use super::parse::syntax::Shape;
use super::parsed::Formula;
use super::symbols::subscripted;
use crate::support::error::Error;
use crate::support::error::Result;

/// About the most bytes of one side of a label.
const LABEL_BYTES: usize = 200;

#[derive(Clone, Debug)]
pub struct Constraints {
    /// Has the variables; its roots are the expressions that `relations` refer to.
    pub formula: Formula,
    /// In the order written.
    pub relations: Vec<Relation>,
}

impl Constraints {
    /// Reads an objective and its constraints. Undeclared variables are those of both.
    pub fn with_objective(
        objective: &str,
        shape: Shape,
        texts: &[impl AsRef<str>],
        scope: &Scope,
    ) -> Result<(Formula, Self)> {
        let sources = [objective].into_iter().chain(texts.iter().map(AsRef::as_ref));
        let texts = pasted::texts(sources, scope, None).map_err(about(texts))?;
        let scope = scope.declaring(texts[0].parameters.as_ref());
        let (graph, (roots, relations)) = Parser::run(&texts, &scope, None, |parser| {
            Ok((parser.roots(&texts[0], shape)?, relations(parser, &texts[1..])?))
        })?;
        Self::beside(graph, relations, &roots)
    }

    /// Reads constraints on `objective`, which gains their variables unless it declared its own.
    pub fn attach(
        objective: &Formula,
        texts: &[impl AsRef<str>],
        scope: &Scope,
    ) -> Result<(Formula, Self)> {
        let texts =
            pasted::texts(texts.iter().map(AsRef::as_ref), scope, Some(&objective.graph.symbols))
                .map_err(about(texts))?;
        let (graph, relations) =
            Parser::run(&texts, scope, Some(objective.graph.clone()), |parser| {
                relations(parser, &texts)
            })?;
        Self::beside(graph, relations, &objective.roots)
    }

    /// Reads constraints on these variables and no others, such as a fit's parameters.
    pub fn over_names(names: &[String], texts: &[impl AsRef<str>], scope: &Scope) -> Result<Self> {
        let mut graph = Graph::new(false);
        graph.symbols.variables = names.to_vec();
        Self::over_declared(graph, texts, scope)
    }

    /// Reads constraints on `x[1]` to `x[n]`, for a function that has no formula.
    pub fn over_vector(texts: &[impl AsRef<str>], scope: &Scope) -> Result<Self> {
        let mut graph = Graph::new(false);
        graph.symbols.vector = Some("x".into());
        Self::over_declared(graph, texts, scope)
    }

    fn over_declared(mut graph: Graph, texts: &[impl AsRef<str>], scope: &Scope) -> Result<Self> {
        graph.symbols.is_declared = true;
        // A constraint holds once, not at each row of data.
        let scope = Scope { columns: Vec::new(), ..scope.clone() };
        Ok(Self::attach(&Formula::new(graph, Vec::new()), texts, &scope)?.1)
    }

    /// The objective with these `roots`, and the constraints on it.
    pub fn beside(
        graph: Graph,
        (mut roots, relations): (Vec<Id>, Vec<Relation>),
        objective: &[Id],
    ) -> Result<(Formula, Self)> {
        let count = roots.len();
        roots.extend(objective);
        let mut formula = Formula::new(graph, roots).in_final_order();
        let objective = formula.copied(&formula.roots[count..], |node| node).lowered()?;
        formula.roots.truncate(count);
        if formula.graph.has_arrays() {
            formula = formula.copied(&formula.roots, |node| node);
        }
        Ok((objective, Self { formula, relations }))
    }

    /// The text of one constraint of `relation`: the one at these (index, value), for `n` variables.
    pub fn label(&self, relation: &Relation, indices: &[(u32, f64)], n: usize) -> String {
        let entry = Vec::from_iter(indices.iter().map(|(_, value)| *value));
        let text = match &relation.typed {
            Some(typed) if entry.is_empty() => abridged(typed),
            Some(typed) if relation.name.is_some() && self.has_loops(relation) => abridged(typed),
            Some(typed) if self.has_loops(relation) => {
                subscripted(&format!("({})", abridged(typed)), &entry)
            }
            _ => self.at_indices(relation, indices, n),
        };
        relation
            .name
            .as_ref()
            .map_or(text.clone(), |name| format!("{}: {text}", subscripted(name, &entry)))
    }

    fn has_loops(&self, relation: &Relation) -> bool {
        let Formula { graph, roots, .. } = &self.formula;
        graph
            .reachable(relation.sides(roots))
            .into_iter()
            .any(|id| matches!(graph.node(id), Node::Loop(_)))
    }

    fn at_indices(&self, relation: &Relation, indices: &[(u32, f64)], n: usize) -> String {
        let number = |value: f64| Node::Number((value + 0.0).to_bits());
        let Formula { graph, roots, .. } =
            self.formula.copied(relation.sides(&self.formula.roots), |node| match node {
                Node::Index(own)
                    if let Some((_, value)) = indices.iter().find(|(index, _)| *index == own) =>
                {
                    number(*value)
                }
                Node::Size => number(n as f64),
                other => other,
            });
        let side = |id: &Id| match graph.node(*id) {
            Node::Binary(Binary::Div, sign, zero) if graph.is(zero, 0.0) && graph.is(sign, 1.0) => {
                "inf".into()
            }
            Node::Binary(Binary::Div, sign, zero)
                if graph.is(zero, 0.0) && graph.is(sign, -1.0) =>
            {
                "-inf".into()
            }
            _ => graph.print_within(*id, Notation::Text, LABEL_BYTES),
        };
        let sides: Vec<String> = roots.iter().map(side).collect();
        sides.join(&format!(" {} ", relation.sense.symbol()))
    }
}

/// Leaves out the middle of a long text, so that the relation at its end stays.
fn abridged(text: &str) -> String {
    if text.len() <= 2 * LABEL_BYTES {
        return text.into();
    }
    let [head, tail] =
        [LABEL_BYTES, text.len() - LABEL_BYTES / 2].map(|at| text.floor_char_boundary(at));
    format!("{} … {}", &text[..head], &text[tail..])
}

/// The expressions and the relations in `texts`.
fn relations<'a>(
    parser: &mut Parser<'a>,
    texts: &'a [Text<'a>],
) -> Result<(Vec<Id>, Vec<Relation>)> {
    let (mut roots, mut relations) = (Vec::new(), Vec::<Relation>::new());
    for text in texts {
        relations.extend(parser.relations(text, &mut roots).map_err(about(&[text.source]))?);
    }
    let mut seen = std::collections::BTreeSet::new();
    for name in relations.iter().filter_map(|own| own.name.as_ref()) {
        let symbols = &parser.graph.symbols;
        if !seen.insert(name)
            || symbols.variables.iter().chain(&symbols.vector).any(|own| own == name)
        {
            let error = Error::new(format!("the label `{name}` is in use already"))
                .hint("give each constraint a name of its own, which no variable has");
            return Err(error);
        }
    }
    Ok((roots, relations))
}

fn about(texts: &[impl AsRef<str>]) -> impl Fn(Error) -> Error {
    |error| texts.iter().fold(error, |error, text| refuse_integers(text.as_ref(), error))
}
