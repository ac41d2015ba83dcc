//! Chooses among equal forms of a derivative the one that is shortest to read.

use rustc_hash::FxHashMap;

use super::conditions::Facts;
use super::factors::Reach;
use super::terms::Term;
use crate::formula::{Binary, Func, Graph, Id, Loop, LoopKind, Node};

/// No one reads a longer expression, so it is only tidied. This bounds the work too.
const LONGEST: usize = 1000;
/// Nor are factors sought in one with more additions and subtractions.
const MOST_ADDITIONS: usize = 24;

fn is_arithmetic(node: Node) -> bool {
    use Binary::{Add, Div, Mul, Pow, Sub};
    matches!(node, Node::Neg(_) | Node::Binary(Add | Sub | Mul | Div | Pow, ..))
}

impl Graph {
    /// The number of symbols in `root` as it is printed, where a fraction or a long number counts for more.
    pub fn length(&self, root: Id) -> usize {
        let mut lengths: FxHashMap<Id, usize> = FxHashMap::default();
        for id in self.reachable(&[root]) {
            let own = match self.as_number(id) {
                Some(value) if value.fract() == 0.0 && value.abs() < 1e3 => 1,
                Some(value) => format!("{:e}", value.abs()).len().div_ceil(6),
                None if matches!(self.node(id), Node::Binary(Binary::Div, ..)) => 2,
                None => 1,
            };
            let length = self
                .node(id)
                .children()
                .fold(own, |sum: usize, child| sum.saturating_add(lengths[&child]));
            lengths.insert(id, length);
        }
        lengths[&root]
    }

    /// A form of `root` that has its value wherever it has one and the `facts` hold.
    pub fn polished(&mut self, root: Id, facts: &Facts) -> Id {
        let mut root = self.tidy(root);
        if self.node(root).children().next().is_none() || self.length(root) > LONGEST {
            return root;
        }
        if self.has(root, |node| matches!(node, Node::If(..) | Node::Loop(_))) {
            root = self.pruned(root, facts);
            root = self.tidy(root);
            root = self.rewrite(root, |graph, node| {
                let id = graph.make(node);
                if is_arithmetic(node) { graph.split_by_a_condition(id) } else { id }
            });
            root = self.rewrite(root, |graph, node| match node {
                Node::If(condition, then, otherwise) => {
                    let (then, otherwise) =
                        (graph.best_factored(then), graph.best_factored(otherwise));
                    graph.choose(condition, then, otherwise)
                }
                Node::Loop(l) => graph.without_coefficient(l),
                _ => graph.make(node),
            });
            root = self.tidy(root);
        }
        root = self.best_factored(root);
        self.with_single_exponentials(root)
    }

    fn has(&self, root: Id, wanted: impl Fn(Node) -> bool) -> bool {
        self.reachable(&[root]).into_iter().any(|id| wanted(self.node(id)))
    }

    pub fn best_factored(&mut self, id: Id) -> Id {
        let parts = self.reachable_through(&[id], is_arithmetic);
        if !(1..=MOST_ADDITIONS).contains(&parts.into_iter().filter(|id| self.is_sum(*id)).count())
        {
            return id;
        }
        let forms = [Reach::Shorter, Reach::Numerators, Reach::Everything]
            .map(|reach| self.factored(id, reach));
        forms
            .into_iter()
            .flatten()
            .fold(id, |best, form| if self.length(form) < self.length(best) { form } else { best })
    }

    /// `if(c, a·p, b·q)` for `if(c, a, b)·if(c, p, q)`, and the like, where that is shorter.
    fn split_by_a_condition(&mut self, id: Id) -> Id {
        // These conditions are tested whatever the others are, so one may as well come first.
        for part in self.reachable_through(&[id], is_arithmetic) {
            let Node::If(condition, ..) = self.node(part) else { continue };
            let [then, otherwise] = [true, false].map(|holds| {
                let branch = self.pruned(id, &Facts::default().given(self, condition, holds));
                self.tidy(branch)
            });
            let split = self.choose(condition, then, otherwise);
            if self.length(split) < self.length(id) {
                return split;
            }
        }
        id
    }

    /// `2·Σ t` for `Σ 2·t`. Any other factor could be undefined where the sum is empty.
    fn without_coefficient(&mut self, l: Loop) -> Id {
        let term = self.best_factored(l.term);
        match self.as_term(term).filter(|term| l.kind == LoopKind::Sum && !term.factors.is_empty())
        {
            Some(Term { coefficient, factors }) => {
                let term = self.build_term(&Term::monic(factors));
                let sum = self.make(Node::Loop(Loop { term, ..l }));
                self.build_term(&Term { coefficient, ..Term::power(sum, 1.0) })
            }
            None => self.make(Node::Loop(Loop { term, ..l })),
        }
    }

    fn exponent_of_e(&self, node: Node) -> Option<Id> {
        match node {
            Node::Call(Func::Exp, u) => Some(u),
            Node::Binary(Binary::Pow, base, u) if self.node(base) == Node::Euler => Some(u),
            _ => None,
        }
    }

    /// `exp(2*x)` for `exp(x)^2`. An exponential that is in a denominator too stays as it is, so
    /// that the two can be kept from overflowing together.
    fn with_single_exponentials(&mut self, root: Id) -> Id {
        let nodes = self.reachable(&[root]);
        if !nodes.iter().any(|id| self.exponent_of_e(self.node(*id)).is_some()) {
            return root;
        }
        let below = |id: &Id| {
            if let Node::Binary(Binary::Div, _, b) = self.node(*id) { Some(b) } else { None }
        };
        let kept = self.reachable(&nodes.iter().filter_map(below).collect::<Vec<_>>());
        let merged = self.rewrite(root, |graph, node| {
            let id = graph.make(node);
            let is_product = matches!(node, Node::Binary(Binary::Mul | Binary::Pow, ..));
            is_product.then(|| graph.single_exponential(id, &kept)).flatten().unwrap_or(id)
        });
        if merged == root { root } else { self.tidy(merged) }
    }

    fn single_exponential(&mut self, product: Id, kept: &[Id]) -> Option<Id> {
        let mut term = self.as_term(product)?;
        let is_exponential =
            |(base, _): &mut (Id, f64)| self.exponent_of_e(self.node(*base)).is_some();
        let powers: Vec<(Id, f64)> = term.factors.extract_if(.., is_exponential).collect();
        let (first, _) = *powers.first().filter(|(_, power)| powers.len() > 1 || *power > 1.0)?;
        let mut total = self.number(0.0);
        for (base, power) in &powers {
            let share = self.scale(*power, self.exponent_of_e(self.node(*base))?);
            total = self.add(total, share);
        }
        let total = self.tidy(total);
        if self.is_active(total) && powers.iter().any(|(base, _)| kept.contains(base)) {
            return None;
        }
        let single = match self.node(first) {
            Node::Binary(_, e, _) => self.pow(e, total),
            _ => self.call(Func::Exp, total),
        };
        term.factors.push((single, 1.0));
        Some(self.build_term(&term))
    }
}
