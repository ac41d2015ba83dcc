//! Writes each entry of an array in the loops and subscripts that everything else works on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Dimensions, Pairing, Reduction, SCALAR, Unary};
use crate::formula::graph::{Graph, Id, Loop, LoopKind, Node};
use crate::formula::operation::{Binary, Func};
use crate::formula::parsed::{Formula, Provenance};
use crate::support::error::Result;
use crate::support::limits;

/// The subscripts of a row and of a column.
type Place = [Option<Id>; 2];

/// Loops over the entries of an array, outermost first, and the entry that they reach.
pub struct Sweep {
    pub loops: Vec<(u32, [Id; 2])>,
    place: Place,
}

struct Lowerer<'a> {
    graph: &'a mut Graph,
    /// How many new loops nest inside each node that has arrays under it.
    heights: FxHashMap<Id, usize>,
    /// The index of the new loops at each height. So equal parts get equal loops, and none hides another.
    indices: Vec<u32>,
    known: FxHashMap<(Id, Place), Id>,
}

impl Formula {
    /// This formula in loops. A root that is an array becomes an `each` of its entries, row by row.
    pub fn lowered(self) -> Result<Self> {
        if !self.graph.contains(Node::is_of_arrays) {
            return Ok(self);
        }
        let written = self.copied(&self.roots, |node| node);
        if !written.graph.contains(Node::is_of_arrays) {
            return Ok(written);
        }
        let mut work = written.clone();
        let mut lowerer = Lowerer::new(&mut work.graph, &written.roots, &[])?;
        let roots = Vec::from_iter(written.roots.iter().map(|root| lowerer.listed(*root)));
        work.graph.check_size()?;
        let mut lowered = work.copied(&roots, |node| node);
        lowered.provenance = Provenance {
            roots: lowered.roots.clone(),
            written: Some(Arc::new(written)),
            rereader: None,
        };
        Ok(lowered)
    }

    /// Whether it was written as one vector or matrix.
    pub fn is_array(&self) -> bool {
        let Self { graph, roots, .. } = self.written();
        matches!(roots[..], [only] if graph.is_array(only))
    }
}

impl Graph {
    /// The loops over the entries of `sides`, which are numbers or arrays of one shape, and each at one
    /// entry. The indices in `bound` are in use.
    pub fn entrywise(&mut self, sides: &[Id], bound: &[u32]) -> Result<(Sweep, Vec<Id>)> {
        let mut lowerer = Lowerer::new(self, sides, bound)?;
        let height = sides.iter().map(|side| lowerer.height(*side)).max().unwrap_or(0);
        let array = sides.iter().find(|side| lowerer.graph.is_array(**side));
        let sweep =
            lowerer.sweep(array.map_or(SCALAR, |own| lowerer.graph.dimensions(*own)), height);
        let entries = sides.iter().map(|side| lowerer.entry(*side, sweep.place)).collect();
        Ok((sweep, entries))
    }
}

impl<'a> Lowerer<'a> {
    fn new(graph: &'a mut Graph, roots: &[Id], bound: &[u32]) -> Result<Self> {
        let (mut heights, mut taken) = (FxHashMap::default(), bound.to_vec());
        let rank = |id: Id| graph.dimensions(id).iter().flatten().count();
        for id in graph.reachable(roots) {
            let node = graph.node(id);
            let own = match node {
                Node::Array(Unary::Reduce(_), a) => Some(rank(a)),
                Node::Arrays(Pairing::Product | Pairing::Dot | Pairing::Interp, ..) => Some(1),
                _ => node.is_of_arrays().then_some(0),
            };
            let inner = node.children().filter_map(|child| heights.get(&child).copied()).max();
            heights.extend(own.or(inner).map(|_| (id, own.unwrap_or(0) + inner.unwrap_or(0))));
            if let Node::Loop(l) = node {
                taken.push(l.index);
            }
        }
        // Up to two more loops go over the entries of a root.
        let count = heights.values().max().unwrap_or(&0) + 2;

        let symbols = &graph.symbols;
        let tables = symbols.tables.iter().map(|(name, _)| name);
        let names =
            symbols.variables.iter().chain(&symbols.columns).chain(&symbols.vector).chain(tables);
        let taken =
            Vec::from_iter(taken.iter().map(|own| &symbols.indices[*own as usize]).chain(names));
        let letters = ["i", "j", "k", "l"]
            .map(String::from)
            .into_iter()
            .chain((1..).map(|k| format!("i{k}")));
        let free = Vec::from_iter(letters.filter(|name| !taken.contains(&name)).take(count));
        let indices = free.iter().map(|name| graph.index_named(name)).collect::<Result<_>>()?;
        Ok(Self { graph, heights, indices, known: FxHashMap::default() })
    }

    fn height(&self, id: Id) -> usize {
        self.heights.get(&id).copied().unwrap_or(0)
    }

    /// Loops over an array of these `dimensions` that has loops up to `height` inside.
    fn sweep(&mut self, dimensions: Dimensions, height: usize) -> Sweep {
        let (mut loops, one) = (Vec::new(), self.graph.number(1.0));
        let top = height + dimensions.iter().flatten().count();
        let place = dimensions.map(|axis| {
            let (length, index) = (axis?, self.indices[top - 1 - loops.len()]);
            loops.push((index, [one, length]));
            Some(self.graph.make(Node::Index(index)))
        });
        Sweep { loops, place }
    }

    fn around(&mut self, kind: LoopKind, sweep: &Sweep, term: Id) -> Id {
        sweep.loops.iter().rfold(term, |term, &(index, [from, to])| {
            self.graph.make(Node::Loop(Loop { kind, index, from, to, term }))
        })
    }

    /// The sum of `term` over k from 1 to `length`, as the one loop of `id`.
    fn summed(
        &mut self,
        id: Id,
        length: Option<Id>,
        term: impl FnOnce(&mut Self, Option<Id>) -> Id,
    ) -> Id {
        let sweep = self.sweep([length, None], self.height(id) - 1);
        let term = term(self, sweep.place[0]);
        self.around(LoopKind::Sum, &sweep, term)
    }

    fn listed(&mut self, id: Id) -> Id {
        if let Node::Loop(l @ Loop { kind: LoopKind::Each, .. }) = self.graph.node(id) {
            let term = self.listed(l.term);
            return self.graph.make(Node::Loop(Loop { term, ..l }));
        }
        let sweep = self.sweep(self.graph.dimensions(id), self.height(id));
        let term = self.entry(id, sweep.place);
        self.around(LoopKind::Each, &sweep, term)
    }

    /// Entry `k` of a vector or a row. A number is its own.
    fn along(&mut self, id: Id, k: Option<Id>) -> Id {
        self.entry(id, [k; 2])
    }

    fn entry(&mut self, id: Id, place: Place) -> Id {
        if !self.heights.contains_key(&id) {
            return id;
        }
        let [rows, columns] = self.graph.dimensions(id);
        let place = [rows.and(place[0]), columns.and(place[1])];
        if let Some(known) = self.known.get(&(id, place)) {
            return *known;
        }
        let entry = limits::deep(|| match self.graph.node(id) {
            Node::Whole(_) => {
                let subscripts = self.graph.joined(&Vec::from_iter(place.into_iter().flatten()));
                subscripts.map_or(id, |subscripts| self.graph.part(id, subscripts))
            }
            Node::Array(op, a) => self.of_one(op, a, place),
            Node::Arrays(op, a, b) => self.of_two(id, op, [a, b], place),
            node => {
                let node = node.map_children(|child| self.entry(child, place));
                self.graph.make(node)
            }
        });
        self.known.insert((id, place), entry);
        entry
    }

    fn of_one(&mut self, op: Unary, a: Id, [row, column]: Place) -> Id {
        let one = self.graph.number(1.0);
        match (op, row.zip(column), self.graph.node(a)) {
            (Unary::Transpose, ..) => self.entry(a, [column, row]),
            (Unary::Diag | Unary::Eye, Some((i, j)), _) => {
                let value = if op == Unary::Eye { one } else { self.along(a, row) };
                let is_diagonal = self.graph.binary(Binary::Equal, i, j);
                self.graph.only_if(is_diagonal, value)
            }
            (Unary::Diag, ..) => self.along(a, row),
            (Unary::Listed, _, Node::Loop(l)) => {
                let (term, from) = (self.along(l.term, column), self.entry(l.from, SCALAR));
                let value = self.graph.add(row.unwrap_or(one), from);
                let value = self.graph.sub(value, one);
                let value = self.graph.tidy(value);
                self.graph.substitute(term, l.index, value)
            }
            (Unary::Reduce(reduction), ..) => self.reduced(reduction, a),
            _ => one,
        }
    }

    fn reduced(&mut self, reduction: Reduction, a: Id) -> Id {
        use Reduction::*;
        let [rows, columns] = self.graph.dimensions(a);
        let sweep = self.sweep([rows, columns.filter(|_| reduction != Trace)], self.height(a));
        let entry =
            self.entry(a, if reduction == Trace { [sweep.place[0]; 2] } else { sweep.place });
        let term = match reduction {
            SumSq | Norm2 => self.graph.power(entry, 2.0),
            Norm1 | NormInf => self.graph.call(Func::Abs, entry),
            LogSumExp => self.graph.call(Func::Exp, entry),
            _ => entry,
        };
        let kind = match reduction {
            Product => LoopKind::Product,
            Max | NormInf => LoopKind::Max,
            Min => LoopKind::Min,
            _ => LoopKind::Sum,
        };
        let (total, count) = (self.around(kind, &sweep, term), self.graph.entry_count(a));
        match reduction {
            Mean => self.graph.div(total, count),
            Norm2 => self.graph.call(Func::Sqrt, total),
            LogSumExp => self.graph.call(Func::Log, total),
            _ => total,
        }
    }

    fn of_two(&mut self, id: Id, op: Pairing, [a, b]: [Id; 2], place: Place) -> Id {
        let [row, column] = place;
        // A length that is a number makes the better bound.
        let plainer = |own: &Self, lengths: [Option<Id>; 2]| {
            lengths
                .into_iter()
                .flatten()
                .min_by_key(|length| own.graph.as_number(*length).is_none())
        };
        match op {
            Pairing::Product => {
                let length =
                    plainer(self, [self.graph.dimensions(a)[1], self.graph.dimensions(b)[0]]);
                self.summed(id, length, |own, k| {
                    let (left, right) = (own.entry(a, [row, k]), own.entry(b, [k, column]));
                    own.graph.mul(left, right)
                })
            }
            Pairing::Dot => {
                let length = plainer(self, [a, b].map(|own| self.graph.vector_length(own)));
                self.summed(id, length, |own, k| {
                    let (left, right) = (own.along(a, k), own.along(b, k));
                    own.graph.mul(left, right)
                })
            }
            Pairing::Part => {
                let subscripts = self.graph.along_axes(a, b);
                let inner =
                    [0, 1].map(|axis| subscripts[axis].map(|own| self.along(own, place[axis])));
                self.entry(a, inner)
            }
            Pairing::Stack => {
                let count = self.graph.entry_count(a);
                let k = row.unwrap_or(count);
                let (is_first, later) =
                    (self.graph.binary(Binary::LessOrEqual, k, count), self.graph.sub(k, count));
                let (first, second) = (self.along(a, row), self.along(b, Some(later)));
                self.graph.choose(is_first, first, second)
            }
            Pairing::Interp => {
                let (x, tables) = (self.entry(a, place), self.graph.subscripts(b));
                self.interpolated(id, x, [tables[0], tables[1]])
            }
        }
    }

    /// Y₁ + Σ (sₖ − sₖ₋₁)·max(x − Xₖ, 0), where sₖ is the slope after knot k, and is 0 beyond the ends.
    fn interpolated(&mut self, id: Id, x: Id, [knots, values]: [Id; 2]) -> Id {
        let (one, count) = (self.graph.number(1.0), self.graph.entry_count(knots));
        let hinges = self.summed(id, Some(count), |own, k| {
            let k = k.unwrap_or(one);
            let (before, after) = (own.graph.sub(k, one), own.graph.add(k, one));
            let [left, right] =
                [(before, k, [one, k]), (k, after, [k, count])].map(|(from, to, [less, more])| {
                    let [rise, run] = [values, knots].map(|table| {
                        let (first, last) =
                            (own.along(table, Some(from)), own.along(table, Some(to)));
                        own.graph.sub(last, first)
                    });
                    let (is_inside, slope) =
                        (own.graph.binary(Binary::Less, less, more), own.graph.div(rise, run));
                    own.graph.only_if(is_inside, slope)
                });
            let (bend, knot) = (own.graph.sub(right, left), own.along(knots, Some(k)));
            let past = own.graph.sub(x, knot);
            let hinge = own.graph.with_number(Binary::Max, past, 0.0);
            own.graph.mul(bend, hinge)
        });
        let first = self.along(values, Some(one));
        self.graph.add(first, hinges)
    }
}
