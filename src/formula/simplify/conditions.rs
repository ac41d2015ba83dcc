//! Drops the conditions that the place where they stand already decides.

use crate::formula::polynomial::Polynomial;
use crate::formula::{Binary, Func, Graph, Id, Loop, LoopKind, Node};
use crate::support::limits;

/// Sets of the ways in which a can stand to b.
const BELOW: u8 = 1;
const LEVEL: u8 = 2;
const ABOVE: u8 = 4;
const ANY: u8 = BELOW | LEVEL | ABOVE;

/// What is known at one place in an expression.
#[derive(Clone, Default)]
pub struct Facts {
    /// Forms in the indices that are not negative.
    bounds: Vec<Polynomial>,
    /// (a, b, the ways in which a may stand to b).
    orders: Vec<(Id, Id, u8)>,
    /// Conditions that do not hold.
    denied: Vec<Id>,
}

/// The ways for which the comparison `op` holds.
fn ways(op: Binary) -> u8 {
    let cases = [(-1.0, BELOW), (0.0, LEVEL), (1.0, ABOVE)];
    cases.into_iter().filter(|(a, _)| op.apply(*a, 0.0) == 1.0).map(|(_, way)| way).sum()
}

impl Facts {
    /// Adds that `from <= index <= to`.
    pub fn with_range(mut self, graph: &Graph, index: Id, [from, to]: [Id; 2]) -> Self {
        self.bounds.extend(graph.gap(index, from).into_iter().chain(graph.gap(to, index)));
        self
    }

    pub fn given(&self, graph: &Graph, condition: Id, holds: bool) -> Self {
        let mut facts = self.clone();
        facts.denied.extend((!holds).then_some(condition));
        for clause in if holds { graph.clauses(condition) } else { vec![condition] } {
            let Node::Binary(op, a, b) = graph.node(clause) else { continue };
            let [own, mirrored] =
                [op, op.mirrored()].map(|op| ways(op) ^ if holds { 0 } else { ANY });
            facts.orders.extend([(a, b, own), (b, a, mirrored)]);
            let Some(gap) = graph.gap(a, b) else { continue };
            let strictly = if own & LEVEL == 0 { -1.0 } else { 0.0 };
            facts.bounds.extend((own & BELOW == 0).then(|| gap.shifted(strictly)));
            facts.bounds.extend((own & ABOVE == 0).then(|| gap.times(-1.0).shifted(strictly)));
        }
        facts
    }

    /// Whether `form` exceeds a sum of up to two bounds by a constant that is not negative.
    fn shows(&self, form: &Polynomial) -> bool {
        let is_plain = |form: &Polynomial| form.as_constant().is_some_and(|own| own.value() >= 0.0);
        let less_one =
            |form: &Polynomial| self.bounds.iter().any(|own| is_plain(&form.plus(-1.0, own)));
        is_plain(form)
            || less_one(form)
            || self.bounds.iter().any(|own| less_one(&form.plus(-1.0, own)))
    }

    /// The ways in which `a` may stand to `b`.
    fn order(&self, graph: &Graph, a: Id, b: Id) -> u8 {
        let known = self.orders.iter().filter(|(first, second, _)| (*first, *second) == (a, b));
        let mut open = known.fold(ANY, |open, (.., own)| open & own);
        if let Some(gap) = graph.gap(a, b) {
            for (form, way) in [(gap.times(-1.0), ABOVE), (gap, BELOW)] {
                if self.shows(&form) {
                    open &= !(way | if self.shows(&form.shifted(-1.0)) { LEVEL } else { 0 });
                }
            }
        }
        open
    }

    fn decide(&self, graph: &Graph, op: Binary, a: Id, b: Id) -> Option<bool> {
        let open = self.order(graph, a, b);
        if open & ways(op) == 0 { Some(false) } else { (open & !ways(op) == 0).then_some(true) }
    }
}

impl Graph {
    /// The parts of `a && b && …`, in order.
    pub fn clauses(&self, condition: Id) -> Vec<Id> {
        let (mut clauses, mut pending) = (Vec::new(), vec![condition]);
        while let Some(id) = pending.pop() {
            match self.node(id) {
                Node::If(a, b, zero) if self.is(zero, 0.0) => pending.extend([b, a]),
                _ if clauses.contains(&id) => {}
                _ => clauses.push(id),
            }
        }
        clauses
    }

    fn all_of(&mut self, clauses: &[Id]) -> Id {
        let open: Vec<Id> = clauses.iter().copied().filter(|id| !self.is(*id, 1.0)).collect();
        match open.iter().find(|id| self.is(**id, 0.0)) {
            Some(never) => *never,
            None => open.into_iter().reduce(|a, b| self.only_if(a, b)).unwrap_or(self.number(1.0)),
        }
    }

    /// `value` where all the `clauses` hold, and 0 elsewhere.
    pub fn guarded(&mut self, clauses: &[Id], value: Id) -> Id {
        let condition = self.all_of(clauses);
        self.only_if(condition, value)
    }

    /// `id`, as it is wherever the `facts` hold. This walks it as a tree.
    pub fn pruned(&mut self, id: Id, facts: &Facts) -> Id {
        let node = match self.node(id) {
            Node::If(condition, then, otherwise) => {
                return limits::deep(|| self.pruned_choice(condition, [then, otherwise], facts));
            }
            Node::Loop(l) => return limits::deep(|| self.pruned_loop(l, facts)),
            node => node.map_children(|child| limits::deep(|| self.pruned(child, facts))),
        };
        // A tie goes where the slope goes, so that later derivatives are the same.
        let (op, a, b, [first, second]) = match node {
            Node::Binary(Binary::Max, a, b) => (Binary::GreaterOrEqual, a, b, [a, b]),
            Node::Binary(Binary::Min, a, b) => (Binary::LessOrEqual, a, b, [a, b]),
            Node::Call(func @ (Func::Abs | Func::Sign), u) => {
                let (zero, one) = (self.number(0.0), self.number(1.0));
                let above = if func == Func::Abs { u } else { one };
                return match facts.order(self, u, zero) {
                    ABOVE => above,
                    BELOW => self.neg(above),
                    _ => self.make(node),
                };
            }
            _ => return self.make(node),
        };
        match facts.decide(self, op, a, b) {
            Some(holds) => {
                if holds {
                    first
                } else {
                    second
                }
            }
            None => self.make(node),
        }
    }

    fn pruned_choice(&mut self, condition: Id, [then, otherwise]: [Id; 2], facts: &Facts) -> Id {
        let condition = self.pruned_condition(condition, facts);
        if let Some(truth) = self.as_number(condition) {
            return self.pruned(if truth == 0.0 { otherwise } else { then }, facts);
        }
        let [then, otherwise] = [(then, true), (otherwise, false)]
            .map(|(branch, holds)| self.pruned(branch, &facts.given(self, condition, holds)));
        match (self.node(then), self.node(otherwise)) {
            (Node::If(inner, value, same), _) if same == otherwise => {
                let both = self.only_if(condition, inner);
                let both = self.pruned_condition(both, facts);
                self.choose(both, value, otherwise)
            }
            (_, Node::If(inner, same, value)) if same == then => {
                let either = self.or(condition, inner);
                self.choose(either, then, value)
            }
            _ => self.choose(condition, then, otherwise),
        }
    }

    fn pruned_condition(&mut self, condition: Id, facts: &Facts) -> Id {
        if facts.denied.contains(&condition) {
            return self.number(0.0);
        }
        let (mut clauses, mut so_far) = (self.clauses(condition), facts.clone());
        for clause in &mut clauses {
            *clause = self.pruned_clause(*clause, &so_far);
            so_far = so_far.given(self, *clause, true);
        }
        // Clauses on indices alone guard nothing but one another, so a later one may stand for an earlier.
        let is_on_indices = |id: &Id| match self.node(*id) {
            Node::Binary(_, a, b) => self.gap(a, b).is_some(),
            node => matches!(node, Node::Number(_)),
        };
        let count = clauses.iter().take_while(|id| is_on_indices(id)).count();
        for place in 0..count {
            let others = (0..count).filter(|other| *other != place);
            let known = others.fold(facts.clone(), |all, at| all.given(self, clauses[at], true));
            clauses[place] = self.pruned_clause(clauses[place], &known);
        }
        self.all_of(&clauses)
    }

    fn pruned_clause(&mut self, clause: Id, facts: &Facts) -> Id {
        match self.node(clause) {
            Node::If(a, one, b) if self.is(one, 1.0) => {
                let a = self.pruned_condition(a, facts);
                let b = self.pruned_condition(b, &facts.given(self, a, false));
                if self.is(b, 0.0) { a } else { self.or(a, b) }
            }
            Node::Binary(op, a, b) => {
                let (a, b) = (self.pruned(a, facts), self.pruned(b, facts));
                match (facts.decide(self, op, a, b), self.gap(a, b)) {
                    (Some(holds), _) => self.number(f64::from(holds)),
                    (_, Some(gap)) if !matches!(self.node(a), Node::Index(_)) => {
                        self.solved_comparison(op, &gap)
                    }
                    _ if self.as_number(a).is_some() => self.binary(op.mirrored(), b, a),
                    _ => self.binary(op, a, b),
                }
            }
            _ => clause,
        }
    }

    fn pruned_loop(&mut self, mut l: Loop, facts: &Facts) -> Id {
        let index = self.make(Node::Index(l.index));
        // What is known of another loop's index of this name does not hold here.
        let mut inner = facts.clone();
        inner.bounds.retain(|form| form.bases().all(|base| base != index));
        inner
            .orders
            .retain(|(a, b, _)| !self.uses_index(*a, l.index) && !self.uses_index(*b, l.index));
        inner.denied.retain(|id| !self.uses_index(*id, l.index));
        l.term = self.pruned(l.term, &inner.with_range(self, index, [l.from, l.to]));
        if l.kind != LoopKind::Sum {
            return self.make(Node::Loop(l));
        }
        if let Node::If(condition, term, zero) = self.node(l.term)
            && self.is(zero, 0.0)
        {
            let mut clauses = self.clauses(condition);
            clauses.retain(|clause| self.narrow(&mut l, *clause, facts).is_none());
            l.term = self.guarded(&clauses, term);
        }
        // Only a number is sure to be defined where the sum is empty.
        let least = if self.as_number(l.term).is_some() { 0.0 } else { 1.0 };
        if !self.uses_index(l.term, l.index)
            && let Some(count) = self.gap(l.to, l.from).map(|span| span.shifted(1.0))
            && facts.shows(&count.shifted(-least))
        {
            let count = self.written_affine(&count);
            return self.mul(count, l.term);
        }
        self.make(Node::Loop(l))
    }

    /// Makes `clause` an end of the loop, if it bounds the index more tightly.
    fn narrow(&mut self, l: &mut Loop, clause: Id, facts: &Facts) -> Option<()> {
        let index = self.make(Node::Index(l.index));
        let [bound] = &Facts::default().given(self, clause, true).bounds[..] else { return None };
        let (sign, rest) = bound.without(index);
        let end = (sign.abs() == 1.0).then(|| self.written_affine(&rest.times(-sign)))?;
        let old = if sign > 0.0 { &mut l.from } else { &mut l.to };
        facts.shows(&self.gap(end, *old)?.times(sign)).then(|| *old = end)
    }
}
