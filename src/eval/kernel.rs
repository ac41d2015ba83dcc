//! The terms of one stage, and the tapes of their derivatives, each built when first needed.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::tape::Tape;
use crate::formula::{Binary, Graph, Id, Node, Seed};
use crate::support::error::Result;

/// How each term counts in the function that is differentiated.
#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    /// The term adds straight to the value of f.
    One,
    /// By the adjoint of its target, which comes in as a column after the data.
    Adjoint,
    /// The same, but a weight of 0 may mean a branch not taken, and then hides a NaN.
    GuardedAdjoint,
}

/// A tape of derivatives, and what each of its first outputs is the derivative of, or by.
pub struct Derived<Entry> {
    pub tape: Tape,
    pub pattern: Vec<Entry>,
}

const SAMPLED_ROWS: usize = 50;

type Lazy<Entry> = OnceLock<Result<Derived<Entry>>>;

pub struct Kernel {
    /// Its variables are the stage's inputs, and its columns the stage's data.
    graph: Mutex<Graph>,
    terms: Vec<Id>,
    data_columns: u32,
    pub weighting: Weighting,
    pub value: Tape,
    /// The derivatives of the weighted terms, which the gradient and the curvatures both start from.
    weighted: OnceLock<Vec<(u32, Id)>>,
    gradient: Lazy<u32>,
    partials: Lazy<(u32, u32)>,
    curvatures: Lazy<(u32, u32)>,
}

impl Kernel {
    pub fn new(graph: Graph, terms: Vec<Id>, data_columns: usize, weighting: Weighting) -> Self {
        Self {
            value: Tape::new(&graph, &terms),
            graph: Mutex::new(graph),
            terms,
            data_columns: data_columns as u32,
            weighting,
            weighted: OnceLock::new(),
            gradient: OnceLock::new(),
            partials: OnceLock::new(),
            curvatures: OnceLock::new(),
        }
    }

    /// A kernel on the same data, whose terms `change` makes of these.
    pub fn recast(&self, change: impl FnOnce(&mut Graph, &[Id]) -> Vec<Id>) -> Result<Self> {
        let mut graph = self.graph.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let terms = change(&mut graph, &self.terms);
        graph.check_size()?;
        Ok(Self::new(graph, terms, self.data_columns as usize, self.weighting))
    }

    /// The derivative of the weighted terms by each input, and then the terms themselves.
    pub fn gradient(&self) -> Result<&Derived<u32>> {
        let extra = if self.weighting == Weighting::One { &self.terms[..] } else { &[] };
        self.derive(&self.gradient, extra, |graph| Ok(self.weighted_gradient(graph)))
    }

    /// The derivative of each (term, input), and then the terms themselves.
    pub fn partials(&self) -> Result<&Derived<(u32, u32)>> {
        self.derive(&self.partials, &self.terms, |graph| {
            let mut entries = Vec::new();
            for (term, root) in (0..).zip(&self.terms) {
                entries.extend(
                    graph
                        .gradient(*root)
                        .into_iter()
                        .map(|(input, partial)| ((term, input), partial)),
                );
                check_growth(graph, entries.len())?;
            }
            Ok(entries)
        })
    }

    /// The second derivative of the weighted terms by each pair of inputs (a, b), with a ≥ b.
    pub fn curvatures(&self) -> Result<&Derived<(u32, u32)>> {
        self.derive(&self.curvatures, &[], |graph| {
            let mut entries = Vec::new();
            let (partials, mut shortest) = (self.weighted_gradient(graph), usize::MAX);
            for (number, (a, partial)) in partials.iter().enumerate() {
                let row = graph.gradient(*partial);
                shortest = shortest.min(row.len());
                entries.extend(
                    row.into_iter()
                        .take_while(|(b, _)| b <= a)
                        .map(|(b, curvature)| ((*a, b), curvature)),
                );
                // If the first rows are all long, the rest will be too, and the refusal need not wait.
                let foreseen =
                    if number == SAMPLED_ROWS { shortest * partials.len() / 2 } else { 0 };
                check_growth(graph, entries.len().max(foreseen))?;
            }
            Ok(entries)
        })
    }

    fn weighted_gradient(&self, graph: &mut Graph) -> Vec<(u32, Id)> {
        self.weighted.get_or_init(|| self.differentiate(graph)).clone()
    }

    fn differentiate(&self, graph: &mut Graph) -> Vec<(u32, Id)> {
        let seed = |(column, term): (u32, &Id)| {
            let value = if self.weighting == Weighting::One {
                graph.number(1.0)
            } else {
                graph.make(Node::Column(column))
            };
            let guard = (self.weighting == Weighting::GuardedAdjoint)
                .then(|| graph.with_number(Binary::NotEqual, value, 0.0));
            (*term, Seed { value, guard })
        };
        let seeds: Vec<_> = (self.data_columns..).zip(&self.terms).map(seed).collect();
        graph.reverse(&seeds)
    }

    fn derive<'a, Entry>(
        &self,
        cell: &'a Lazy<Entry>,
        extra: &[Id],
        entries: impl FnOnce(&mut Graph) -> Result<Vec<(Entry, Id)>>,
    ) -> Result<&'a Derived<Entry>> {
        let derived = cell.get_or_init(|| {
            let mut graph = self.graph.lock().unwrap_or_else(PoisonError::into_inner);
            let (pattern, mut roots): (Vec<Entry>, Vec<Id>) =
                entries(&mut graph)?.into_iter().unzip();
            roots.extend(extra);
            Ok(Derived { tape: Tape::new(&graph, &roots), pattern })
        });
        derived.as_ref().map_err(Clone::clone)
    }
}

fn check_growth(graph: &Graph, entries: usize) -> Result<()> {
    let checked = graph.check_size().and_then(|()| {
        crate::support::limits::check(
            entries as f64,
            crate::support::limits::GRAPH_NODES,
            "derivatives in one term",
        )
    });
    checked.map_err(|error| error.hint("write long sums with sum(i, 1, n, …) and x[i]"))
}
