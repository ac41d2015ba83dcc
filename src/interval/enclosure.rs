//! Ranges that are sure to hold a function, its gradient and its Hessian over a box.

use super::algebra::Algebra;
use super::factors::Factoriser;
use super::narrow::Narrowing;
use super::tape::{Recorder, Slot, Stage, Tape};
use super::unroll::Unroller;
use super::{Grade, Interval};
use crate::formula::{Binary, Constraints, Formula, Func, Id, Node, Sense};
use crate::support::error::Result;
use crate::support::limits;

/// Call `value` on a box, then `gradient`, and then what needs those two.
pub struct Enclosure {
    n: usize,
    tape: Tape,
    value: (Stage, Slot),
    gradient: (Stage, Vec<Slot>),
    /// For each variable, what vanishes wherever the derivative by it does.
    equations: Vec<Slot>,
    /// The entries (row, column) that are not 0, on and below the diagonal.
    hessian: (Stage, Vec<(usize, usize, Slot)>),
    /// Like `equations`, with their poles multiplied out.
    numerators: (Stage, Vec<Slot>),
    scratch: Vec<Interval>,
    /// The work so far, counted in multiplications of intervals.
    pub work: u64,
}

impl Enclosure {
    /// Of a formula in `n` variables; of a list, if `is_list`, half the sum of its squares.
    pub fn new(formula: &Formula, n: usize, is_list: bool) -> Result<Self> {
        limits::check(n as f64, limits::PROOF_VARIABLES, "variables for a proof")?;
        let mut algebra = Algebra::new();
        let mut unroller = Unroller::new(formula, n, &mut algebra);
        let items = formula.roots.iter().map(|root| unroller.items(*root));
        let mut terms = items.collect::<Result<Vec<_>>>()?.concat();
        let two = algebra.graph.number(2.0);
        for term in terms.iter_mut().filter(|_| is_list) {
            *term = algebra.binary(Binary::Pow, *term, two);
        }
        let sum = algebra.joined(Binary::Add, &terms);
        let root = if is_list { algebra.binary(Binary::Div, sum, two) } else { sum };
        Self::of(&mut algebra, root, n)
    }

    /// Each constraint that is no bound as a function c, and its range: c ≤ 0, or c = 0.
    pub fn of_constraints(constraints: &Constraints, n: usize) -> Result<Vec<(Self, Interval)>> {
        let (mut algebra, roots, mut rows) =
            (Algebra::new(), &constraints.formula.roots, Vec::new());
        let mut unroller = Unroller::new(&constraints.formula, n, &mut algebra);
        for relation in &constraints.relations {
            let loops: Vec<_> = relation.loops(roots).collect();
            unroller.repeat(&loops, &mut |unroller| {
                for pair in relation.sides(roots).windows(2) {
                    let (left, right) = (unroller.copy(pair[0])?, unroller.copy(pair[1])?);
                    let is_turned = relation.sense == Sense::AtLeast;
                    rows.push((
                        if is_turned { [right, left] } else { [left, right] },
                        relation.sense,
                    ));
                }
                Ok(())
            })?;
        }
        let graph = &algebra.graph;
        let is_bound = |a: Id, b: Id| graph.node(a).is_variable() && !graph.is_active(b);
        // ±1/0 stands for an end that is left open.
        let is_open =
            |end| matches!(graph.node(end), Node::Binary(Binary::Div, _, b) if graph.is(b, 0.0));
        rows.retain(|&([a, b], _)| !(is_bound(a, b) || is_bound(b, a) || is_open(a) || is_open(b)));
        limits::check(rows.len() as f64, limits::PROOF_VARIABLES, "constraints for a proof")?;
        let row = |([lesser, greater], sense): ([Id; 2], Sense)| {
            let excess = algebra.binary(Binary::Sub, lesser, greater);
            let range = if sense == Sense::Equal { Interval::ZERO } else { -Interval::NONNEGATIVE };
            Ok((Self::of(&mut algebra, excess, n)?, range))
        };
        rows.into_iter().map(row).collect()
    }

    fn of(algebra: &mut Algebra, root: Id, n: usize) -> Result<Self> {
        let mut plain = vec![algebra.graph.number(0.0); n];
        for (number, partial) in algebra.gradient(root)? {
            plain[number as usize] = partial;
        }
        let (mut factors, mut clearing) = (Factoriser::new(false), Factoriser::new(true));
        let gradient: Vec<Id> = plain.iter().map(|id| factors.factored(algebra, *id)).collect();
        let equations: Vec<Id> = plain.iter().map(|id| factors.essential(algebra, *id)).collect();
        let mut hessian = Vec::new();
        for (row, partial) in gradient.iter().enumerate() {
            for (column, entry) in algebra.gradient(*partial)? {
                if column as usize <= row {
                    hessian.push((row, column as usize, factors.factored(algebra, entry)));
                }
            }
        }
        // A jump can give f a value at a point where a factor that was left out has no bound.
        let may_jump = algebra.graph.reachable(&[root]).into_iter().any(|id| {
            use Node::{Call, If};
            matches!(
                algebra.graph.node(id),
                If(..) | Call(Func::Sign | Func::Floor | Func::Ceil, _)
            )
        });
        let numerators: Vec<Id> =
            plain.iter().filter(|_| !may_jump).map(|id| clearing.essential(algebra, *id)).collect();

        let entries: Vec<Id> = hessian.iter().map(|entry| entry.2).collect();
        let mut recorder = Recorder::new(n);
        let [value, first, second] = [&[root], &[&gradient[..], &equations].concat()[..], &entries]
            .map(|roots| recorder.stage(algebra, roots));
        // The numerators are wanted where the Hessian is not, so they cannot share its slots.
        let hessian = hessian.iter().map(|(i, j, id)| (*i, *j, recorder.slots[id])).collect();
        recorder.slots.retain(|_, slot| (*slot as usize) < second.slots.start);
        let cleared = recorder.stage(algebra, &numerators);
        let slots = |ids: &[Id]| ids.iter().map(|id| recorder.slots[id]).collect();
        Ok(Self {
            n,
            value: (value, recorder.slots[&root]),
            gradient: (first, slots(&gradient)),
            equations: slots(&equations),
            hessian: (second, hessian),
            numerators: (cleared, slots(&numerators)),
            tape: recorder.tape,
            scratch: Vec::new(),
            work: 0,
        })
    }

    fn range(&self, slot: Slot) -> Interval {
        self.tape.at(slot).0
    }

    pub fn value(&mut self, cell: &[Interval]) -> (Interval, Grade) {
        self.tape.ranges[..self.n].copy_from_slice(cell);
        self.tape.run(&self.value.0);
        self.work += self.value.0.cost + self.n as u64;
        self.tape.at(self.value.1)
    }

    /// Where f is not smooth, it holds the derivatives of all the pieces, and their limits.
    pub fn gradient(&mut self) -> Vec<Interval> {
        self.tape.run_derivatives(&self.gradient.0);
        self.work += self.gradient.0.cost + self.n as u64;
        self.gradient.1.iter().map(|slot| self.range(*slot)).collect()
    }

    /// Row by row. It means nothing unless f is smooth.
    pub fn hessian(&mut self) -> Vec<Interval> {
        self.tape.run_derivatives(&self.hessian.0);
        self.work += self.hessian.0.cost + (self.n * self.n) as u64;
        let mut matrix = vec![Interval::ZERO; self.n * self.n];
        for (i, j, slot) in &self.hessian.1 {
            matrix[i * self.n + j] = self.range(*slot);
            matrix[j * self.n + i] = self.range(*slot);
        }
        matrix
    }

    /// Whether the gradient may vanish for all that its numerators show. They get past a pole.
    pub fn numerators_may_vanish(&mut self) -> bool {
        self.tape.run_derivatives(&self.numerators.0);
        self.work += self.numerators.0.cost;
        self.numerators.1.iter().all(|slot| self.range(*slot).holds(0.0))
    }

    /// Narrows `cell` to where f may be in `range`. None, if that is nowhere. It needs no gradient.
    pub fn narrow_to_value(&mut self, cell: &mut [Interval], range: Interval) -> Option<()> {
        let mut narrowing = Narrowing::new(&self.tape, self.value.0.slots.end, &mut self.scratch);
        self.work += 2 * self.value.0.cost;
        narrowing.demand(self.value.1, range)?;
        narrowing.finish(cell)
    }

    /// Likewise, to where each derivative may be in its range of `slopes`. f must be smooth.
    pub fn narrow_to_slopes(&mut self, cell: &mut [Interval], slopes: &[Interval]) -> Option<()> {
        let mut narrowing =
            Narrowing::new(&self.tape, self.gradient.0.slots.end, &mut self.scratch);
        for ((slope, derivative), equation) in
            slopes.iter().zip(&self.gradient.1).zip(&self.equations)
        {
            narrowing
                .demand(if *slope == Interval::ZERO { *equation } else { *derivative }, *slope)?;
        }
        self.work += self.value.0.cost + self.gradient.0.cost;
        narrowing.finish(cell)
    }
}
