//! A file, with the names beside it, as a task.

use std::path::Path;

use super::expression::Expressions;
use super::header::Header;
use super::segments::{Body, Segments};
use super::tokens::Tokens;
use crate::formula::{Constraints, Graph, Id, Node, Relation};
use crate::linalg::Vector;
use crate::problem::objective::Goal;
use crate::problem::statement::Statement;
use crate::problem::task::Task;
use crate::support::error::{Result, fail};
use crate::support::files;
use crate::support::printable::printable;

pub struct NlModel {
    /// Its written constraints are the file's rows, and then the bounds.
    pub task: Task,
    pub start: Vector,
    /// For each row, whether it has a limit, and so is among the constraints.
    pub is_limited: Vec<bool>,
    /// The numbers of the file's first line.
    pub options: Vec<f64>,
}

/// Whether `text` names such a file. No formula does.
pub fn is_model_file(text: &str) -> bool {
    text.ends_with(".nl") || text.ends_with(".NL")
}

fn names(model: &Path, extension: &str) -> Result<Vec<String>> {
    let path = model.with_extension(extension);
    let text = if path.is_file() { files::read_text(&path)? } else { String::new() };
    Ok(text.lines().map(|name| printable(name.trim()).to_string()).collect())
}

fn whole(graph: &mut Graph, body: &Body) -> Id {
    let parts = body.nonlinear.into_iter().chain(body.linear);
    parts.reduce(|a, b| graph.add(a, b)).unwrap_or_else(|| graph.number(0.0))
}

impl NlModel {
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = files::read_bytes(path)?;
        Self::read(&bytes, names(path, "col")?, names(path, "row")?)
            .map_err(|error| error.within(path.display()))
    }

    /// Names are used only if there is one for each variable, or for each row and objective.
    pub fn read(bytes: &[u8], columns: Vec<String>, mut rows: Vec<String>) -> Result<Self> {
        let mut tokens = Tokens::new(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes));
        let header = Header::read(&mut tokens).map_err(|error| error.within(tokens.place()))?;
        let (n, mut graph) = (header.variables, Graph::new(false));
        let is_named = columns.len() == n;
        if let Some(first) = header.first_integer {
            let name = if is_named { columns[first].clone() } else { format!("x[{}]", first + 1) };
            fail!("`{name}` is an integer variable, and those are not offered"; "to solve the relaxation, make the model's integers continuous");
        }
        graph.symbols.is_declared = true;
        match is_named {
            true => graph.symbols.variables = columns,
            false => {
                (graph.symbols.vector, graph.symbols.required_size) = (Some("x".into()), Some(n))
            }
        }
        let mut variable = |j: usize| {
            let node = match is_named {
                true => Node::Variable(j as u32),
                false => Node::Element(graph.number(j as f64 + 1.0)),
            };
            graph.make(node)
        };
        let operands = (0..n + header.defined).map(|j| (j < n).then(|| variable(j))).collect();
        let mut source = Expressions { tokens, graph, operands };
        let read = Segments::read(&header, &mut source)
            .map_err(|error| error.within(source.tokens.place()))?;

        let Expressions { mut graph, operands, .. } = source;
        let (mut roots, mut relations, mut is_limited) = (Vec::new(), Vec::new(), Vec::new());
        if ![header.rows, header.rows + header.objectives].contains(&rows.len()) {
            rows.clear();
        }
        let mut rows = rows.into_iter();
        for (body, ends) in read.rows.iter().zip(&read.ranges) {
            let (body, name) = (whole(&mut graph, body), rows.next());
            let relation = Relation::within(&mut graph, body, *ends, &mut roots)?;
            is_limited.push(relation.is_some());
            relations.extend(relation.map(|own| own.labelled(name)));
        }
        for (variable, ends) in operands.into_iter().flatten().zip(&read.bounds) {
            relations.extend(Relation::within(&mut graph, variable, *ends, &mut roots)?);
        }
        let first = read.objectives.first().copied().unwrap_or_default();
        let objective = whole(&mut graph, &first);
        let statement =
            Statement::joined(Constraints::beside(graph, (roots, relations), &[objective])?);
        let task = match first.is_maximised {
            true => statement.maximised(n)?,
            false => statement.task(Goal::Minimum, n)?,
        };
        let (task, start) = task.with_start_from(&read.start)?;
        Ok(Self { task, start, is_limited, options: header.options })
    }
}
