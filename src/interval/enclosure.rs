//! Ranges that are sure to hold a function, its gradient and its Hessian over a box.

use super::algebra::Algebra;
use super::factors::Factoriser;
use super::narrow::Narrowing;
use super::tape::{Recorder, Slot, Stage, Tape};
use super::unroll::Unroller;
use super::{Grade, Interval};
use crate::formula::{Formula, Func, Id, Node};
use crate::support::error::Result;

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
    /// Whether `gradient` is a system of equations instead, and `hessian` all of its Jacobian.
    is_system: bool,
}

impl Enclosure {
    /// Of a formula's value alone.
    pub fn of_value(formula: &Formula, n: usize) -> Result<Self> {
        let mut algebra = Algebra::new();
        let root = Unroller::new(formula, n, &mut algebra).copy(formula.roots[0])?;
        Self::build(&mut algebra, root, Vec::new(), n, true)
    }

    /// Of the function `root`.
    pub(super) fn of(algebra: &mut Algebra, root: Id, n: usize) -> Result<Self> {
        let mut plain = vec![algebra.graph.number(0.0); n];
        for (number, partial) in algebra.gradient(root)? {
            plain[number as usize] = partial;
        }
        Self::build(algebra, root, plain, n, false)
    }

    /// With the derivatives or the equations `plain`, which are smooth wherever `root` is.
    pub(super) fn build(
        algebra: &mut Algebra,
        root: Id,
        plain: Vec<Id>,
        n: usize,
        is_system: bool,
    ) -> Result<Self> {
        let (mut factors, mut clearing) = (Factoriser::new(false), Factoriser::new(true));
        let gradient: Vec<Id> = plain.iter().map(|id| factors.factored(algebra, *id)).collect();
        let equations: Vec<Id> = plain.iter().map(|id| factors.essential(algebra, *id)).collect();
        let mut hessian = Vec::new();
        for (row, partial) in gradient.iter().enumerate() {
            for (column, entry) in algebra.gradient(*partial)? {
                if is_system || column as usize <= row {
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
            is_system,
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
            if !self.is_system {
                matrix[j * self.n + i] = self.range(*slot);
            }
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
