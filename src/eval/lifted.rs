//! A formula with kinks as a smooth function of z = (x, t), where tₖ is the value of kink k.
//!
//! Its rows are the formula's own results, and then the pieces of each kink. This is the F of the
//! thesis's f + φ(F) (II.11); φ takes the largest of some rows, or their norm.

use super::chunks::Array;
use super::derivatives::expansion::Expansion;
use super::derivatives::jacobian::{Jacobian, Pattern};
use super::index::map::Map;
use super::index::space::Space;
use super::kernel::Weighting;
use super::lower::hoist::Draft;
use super::lower::kinks::{Family, Kink, KinkKind, KinkTable};
use super::lower::stages::Lowering;
use super::program::Program;
use super::stage::Input;
use crate::formula::{Binary, Formula, Func, Graph, Id, Node, Notation};
use crate::support::error::Result;

/// How a program's results r make one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Total {
    /// Σr.
    Plain,
    /// ½Σr².
    Squares,
    /// Σ|r|.
    Absolute,
    /// max|r|.
    Largest,
}

/// A label is cut off after this many characters.
const LABEL: usize = 32;

pub struct Lifted {
    jacobian: Jacobian,
    kinks: Vec<Kink>,
    families: Vec<Family>,
    /// The kinks in groups, each of which depends only on those before it.
    levels: Vec<Vec<usize>>,
    has_jumps: bool,
}

impl Program {
    /// Whether [`Program::lifted`] would find a kink in the formula.
    pub fn has_kinks(&self) -> bool {
        self.has_kinks_in(&self.formula.roots)
    }

    pub fn has_kinks_in(&self, roots: &[Id]) -> bool {
        let graph = &self.formula.graph;
        let may_be_kink = |node| match node {
            Node::If(condition, ..) => graph.is_active(condition),
            Node::Binary(Binary::Pow, _, power) => graph.is(power, 0.5),
            Node::Binary(Binary::Hypot, ..) => true,
            _ => graph.is_piecewise(node),
        };
        if !graph.contains(may_be_kink) {
            return false;
        }
        let mut graph = graph.clone();
        let plain: Vec<Id> = roots.iter().map(|root| graph.with_plain_kinks(*root)).collect();
        graph.reachable(&plain).into_iter().any(|id| graph.is_piecewise(graph.node(id)))
    }

    /// The `total` of the results, as the first row.
    pub fn lifted(&self, total: Total) -> Result<Lifted> {
        let roots = &self.formula.roots;
        Lifted::new(&self.formula, self.n, 1, roots, |lowering| {
            let mut families = Vec::new();
            for root in roots {
                let (mut term, mut space) =
                    (lowering.graph.with_plain_kinks(*root), self.data.clone());
                while let Some(each) = lowering.as_each(term).filter(|_| space.rows > 0) {
                    (term, space) = (each.term, lowering.nest(&space, each, None)?.space);
                }
                families.push((term, space));
            }
            if total == Total::Largest {
                return lowering.largest_magnitude(&families);
            }
            families.into_iter().try_for_each(|(term, space)| {
                let graph = &mut *lowering.graph;
                let term = match total {
                    Total::Squares => {
                        let square = graph.power(term, 2.0);
                        let half = graph.scale(0.5, square);
                        graph.with_plain_kinks(half)
                    }
                    Total::Absolute => graph.call(Func::Abs, term),
                    _ => term,
                };
                lowering.accumulate(&space, 0, vec![(term, Map::fixed(0))])
            })
        })
    }
}

impl Lowering<'_> {
    /// Makes the first row one kink, whose pieces are ± each term at each row of its space.
    fn largest_magnitude(&mut self, terms: &[(Id, Space)]) -> Result<()> {
        let count = terms.iter().map(|(_, space)| 2 * space.rows).sum();
        let family =
            Family { expression: None, pieces: Vec::new(), space: Space::SINGLE, kinks: 0..0 };
        let (variable, firsts) = self.record(family, KinkKind::Largest, &[count])?;
        let mut first = firsts[0];
        for (term, space) in terms {
            let place = |offset| Map::Affine { first: first + offset, stride: 2 };
            let pieces = vec![(*term, place(0)), (self.graph.neg(*term), place(1))];
            self.accumulate(space, 0, pieces)?;
            first += 2 * space.rows;
        }
        let mut graph = Graph::new(true);
        let (terms, outputs) = (vec![graph.make(Node::Variable(0))], vec![Map::fixed(0)]);
        let inputs = vec![Input { array: Array::Variables, map: variable }];
        let draft = Draft { rows: 1, graph, terms, inputs, data: Vec::new(), outputs };
        self.chain.stages.push(draft.finish(0, Weighting::GuardedAdjoint, &mut 0));
        Ok(())
    }
}

impl Lifted {
    /// `count` results, to which each term of a numeric `formula` adds at each row of its space.
    pub fn of_rows(
        formula: &Formula,
        n: usize,
        count: usize,
        groups: Vec<(&Space, Vec<(Id, Map)>)>,
    ) -> Result<Self> {
        let roots: Vec<Id> =
            groups.iter().flat_map(|(_, terms)| terms).map(|term| term.0).collect();
        Self::new(formula, n, count, &roots, |lowering| {
            groups.into_iter().try_for_each(|(space, mut terms)| {
                terms
                    .iter_mut()
                    .for_each(|(term, _)| *term = lowering.graph.with_plain_kinks(*term));
                lowering.accumulate(space, 0, terms)
            })
        })
    }

    fn new(
        formula: &Formula,
        n: usize,
        count: usize,
        roots: &[Id],
        lower: impl FnOnce(&mut Lowering) -> Result<()>,
    ) -> Result<Self> {
        let mut formula = formula.clone();
        let has_jumps = formula.graph.has_jumps(roots);
        let mut lowering = Lowering::of_rows(&mut formula.graph, n, count);
        lowering.kink_table = Some(KinkTable::default());
        lower(&mut lowering)?;
        let (chain, kink_table) = (lowering.chain, lowering.kink_table.unwrap_or_default());
        let KinkTable { kinks, families, .. } = kink_table;
        let jacobian = Jacobian::new(Program::of_rows(formula, n + kinks.len(), chain))?;
        // An expression comes after its parts in the graph, and the largest residual after all.
        let mut inside_out: Vec<&Family> = families.iter().collect();
        inside_out.sort_by_key(|family| (family.expression.is_none(), family.expression));
        let (mut depths, mut levels) = (vec![0; kinks.len()], Vec::<Vec<usize>>::new());
        for k in inside_out.iter().flat_map(|family| family.kinks.clone()) {
            let columns = kinks[k].rows.clone().flat_map(|row| jacobian.row(row));
            let inner = columns.filter_map(|column| (*column as usize).checked_sub(n));
            depths[k] = inner.map(|inner| depths[inner] + 1).max().unwrap_or(0);
            levels.resize(levels.len().max(depths[k] + 1), Vec::new());
            levels[depths[k]].push(k);
        }
        // A step passes no partial on, so the pattern does not show all that a kink depends on.
        if has_jumps {
            levels = inside_out.into_iter().map(|family| family.kinks.clone().collect()).collect();
        }
        Ok(Self { jacobian, kinks, families, levels, has_jumps })
    }

    pub fn kinks(&self) -> &[Kink] {
        &self.kinks
    }

    /// The kinks, each after those that it depends on.
    pub fn inside_out(&self) -> impl Iterator<Item = usize> {
        self.levels.iter().flatten().copied()
    }

    /// z, and the rows there.
    pub fn evaluate(&self, x: &[f64]) -> [Vec<f64>; 2] {
        let (program, mut z) = (&self.jacobian.program, x.to_vec());
        z.resize(program.n, 0.0);
        for level in &self.levels {
            let values = program.results(&z);
            for &k in level {
                let rows = &values[self.kinks[k].rows.clone()];
                z[x.len() + k] = match self.kinks[k].kind {
                    KinkKind::Norm => rows[0],
                    _ => rows.iter().fold(f64::NEG_INFINITY, |a, b| Binary::Max.apply(a, *b)),
                };
            }
        }
        let values = program.results(&z);
        [z, values]
    }

    /// The rows at `z`, and a bound on the error of each in units of ε.
    pub fn with_errors(&self, z: &[f64]) -> Result<[Vec<f64>; 2]> {
        self.jacobian.program.results_with_errors(z, false)
    }

    /// As [`Program::gradient_errors`].
    pub fn gradient_errors(&self, z: &[f64], reach: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        self.jacobian.program.gradient_errors(z, reach, weights)
    }

    /// Whether `z` is within rounding of a branch or a step that is not one of the kinks.
    pub fn is_at_jump(&self, z: &[f64]) -> bool {
        self.has_jumps && self.jacobian.program.is_at_tie(z).unwrap_or(true)
    }

    pub fn jacobian_pattern(&self) -> Pattern {
        let count = self.jacobian.program.result_count();
        let mut pattern = Pattern::with_room(count);
        (0..count).for_each(|row| pattern.push(self.jacobian.row(row).iter().copied()));
        pattern
    }

    pub fn jacobian_values(&self, z: &[f64]) -> Result<Vec<f64>> {
        self.jacobian.values(z)
    }

    /// The Hessian in z of Σ weight·row.
    pub fn hessian(&self, z: &[f64], weights: &[f64]) -> Result<Expansion> {
        Expansion::weighted(&self.jacobian.program, z, weights)
    }

    /// Kink `k` as text, or one of its pieces.
    pub fn label(&self, k: usize, piece: Option<usize>) -> String {
        let family = &self.families[self.families.partition_point(|family| family.kinks.end <= k)];
        let graph = &self.jacobian.program.formula.graph;
        let print = |id: &Id| graph.print(*id, Notation::Text);
        let cut = |text: String| match text.char_indices().nth(LABEL) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text,
        };
        // As written, a long maximum begins with nothing but `max(max(`.
        let text = |id: Id| match &family.pieces[..] {
            [first, second, _, ..] => {
                let name = if self.kinks[k].kind == KinkKind::Least { "min" } else { "max" };
                cut(format!("{name}({}, {}, …)", print(first), print(second)))
            }
            _ => cut(print(&id)),
        };
        let row = k - family.kinks.start;
        match (family.expression, piece) {
            (None, None) => "the largest |residual|".into(),
            (None, Some(j)) => format!("{}residual {}", ["", "-"][j % 2], j / 2 + 1),
            (Some(id), None) => match family.space.describe_row(graph, row) {
                place if place.is_empty() && family.space.rows > 1 => {
                    format!("{} in row {}", text(id), row + 1)
                }
                place => text(id) + &place,
            },
            (Some(_), Some(j)) => {
                let unnamed = || {
                    if self.kinks[k].kind == KinkKind::Norm {
                        format!("component {j}")
                    } else {
                        format!("piece {}", j + 1)
                    }
                };
                family.pieces.get(j).map_or_else(unnamed, |id| cut(print(id)))
                    + &family.space.describe_row(graph, row)
            }
        }
    }
}
