//! Multiplying out products and whole powers of sums.

use rustc_hash::FxHashMap;

use super::ring::Ring;
use crate::formula::polynomial::{Exact, Polynomial};
use crate::formula::{Binary, Formula, Func, Graph, Id, LoopKind, Node, Notation};
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::limits;

/// Identities are tried on up to so many nodes.
const LONGEST: usize = 300;

impl Formula {
    /// Whether algebra shows its first root to be 0 wherever it has a value.
    pub fn vanishes(&self, cancel: &Cancel) -> bool {
        let mut work = self.clone();
        if let Some(size) = self.size().filter(|size| *size <= limits::PRINTED_VARIABLES)
            && work.unroll(size).is_err()
        {
            return false;
        }
        let root = work.graph.tidy(work.roots[0]);
        Ring::new(&mut work.graph, limits::EXPANSION_WORK / 10, cancel).vanishes(root) == Ok(true)
    }

    /// Each root multiplied out, inside functions too. Short sums of known length are written out.
    pub fn expanded(&self, cancel: &Cancel) -> Result<Self> {
        let mut work = self.clone();
        if let Some(size) = self.size().filter(|size| *size <= limits::PRINTED_VARIABLES) {
            work.unroll(size)?;
        }
        let mut ring = Ring::new(&mut work.graph, limits::EXPANSION_WORK, cancel);
        let roots = work.roots.iter().map(|root| ring.expanded(*root));
        let roots = roots.collect::<Result<Vec<_>>>()?;
        Ok(work.copied(&roots, |node| node))
    }

    /// Writes out the short sums and products, for `size` variables.
    pub fn unroll(&mut self, size: usize) -> Result<()> {
        let is_list = |node| matches!(node, Node::Loop(l) if l.kind == LoopKind::Each);
        for root in &mut self.roots {
            if !is_list(self.graph.node(*root)) {
                *root = self.graph.unrolled(*root, size)?;
            }
        }
        Ok(())
    }
}

impl Graph {
    /// `root` tidied, multiplied out, factored or reduced by identities: the shortest.
    pub fn shortest(&mut self, mut root: Id, cancel: &Cancel) -> Result<Id> {
        // An identity within a function's argument is worth using only where it makes that shorter.
        if self.reachable(&[root]).len() <= LONGEST {
            root = self.rewrite(root, |graph, node| match node {
                Node::Call(func, u) => {
                    let forms = graph.by_identities(u, cancel);
                    let u = [u]
                        .into_iter()
                        .chain(forms)
                        .min_by_key(|id| graph.length(*id))
                        .unwrap_or(u);
                    graph.call(func, u)
                }
                _ => graph.make(node),
            });
        }
        cancel.check()?;
        let (tidy, mut forms) = (self.tidy(root), Vec::new());
        let mut ring = Ring::new(self, limits::EXPANSION_WORK / 100, cancel);
        if let Ok(sum) = ring.polynomial(root) {
            forms.extend([ring.written(&sum), ring.factored(&sum)].into_iter().flatten());
        }
        forms.extend(self.by_identities(root, cancel));
        let length = |id: &Id| self.print_within(*id, Notation::Text, 1 << 16).len();
        Ok(forms.into_iter().chain([tidy]).min_by_key(length).unwrap_or(tidy))
    }

    /// The forms of a short `root` with its common factors cancelled, and with the identities of its functions.
    fn by_identities(&mut self, root: Id, cancel: &Cancel) -> Vec<Id> {
        let (nodes, mut forms) = (self.reachable(&[root]), Vec::new());
        let has_use = |id: &Id| match self.node(*id) {
            Node::Binary(Binary::Pow, _, power) => {
                self.as_number(power).is_none_or(|own| own < 0.0)
            }
            node => matches!(node, Node::Call(..) | Node::Binary(Binary::Div, ..)),
        };
        if nodes.len() > LONGEST || !nodes.iter().any(has_use) {
            return forms;
        }
        for (is_elementary, squared) in
            [(false, Func::Cos), (false, Func::Sin), (true, Func::Cos), (true, Func::Sin)]
        {
            let mut ring = Ring::new(self, limits::EXPANSION_WORK / 1000, cancel);
            let plain = if is_elementary { ring.elementary(root) } else { Ok(root) };
            forms.extend(plain.and_then(|plain| ring.cancelled(plain, squared)));
        }
        let polished =
            Vec::from_iter(forms.iter().map(|form| self.polished(*form, &Default::default())));
        [forms, polished].concat()
    }
}

impl Ring<'_> {
    fn expanded(&mut self, root: Id) -> Result<Id> {
        let sum = self.polynomial(root)?;
        let id = self.written(&sum)?;
        // Roots may have met and left a whole power of what was under them, as in √(x + 1)².
        let is_open = |(base, power): &(Id, f64)| {
            use Binary::{Add, Div, Mul, Pow, Sub};
            let node = self.graph.node(*base);
            *power > 0.0
                && power.fract() == 0.0
                && matches!(node, Node::Neg(_) | Node::Binary(Add | Sub | Mul | Div | Pow, ..))
        };
        if !sum.0.keys().any(|monomial| monomial.iter().any(is_open)) {
            return Ok(id);
        }
        self.polynomial(id).and_then(|sum| self.written(&sum))
    }

    /// `sum` with the functions and denominators that all its terms share written once.
    fn factored(&mut self, sum: &Polynomial) -> Result<Id> {
        let mut shared = sum.0.keys().next().cloned().unwrap_or_default();
        shared.retain_mut(|(base, least)| {
            for monomial in sum.0.keys() {
                *least = monomial.exponent(*base).clamp(least.min(0.0), least.max(0.0));
            }
            *least < 0.0 || *least > 0.0 && !self.graph.node(*base).is_variable()
        });
        let one = Exact::whole(1);
        let inverse = shared.iter().map(|(base, power)| (*base, -power)).collect();
        let rest = self.product(sum, &Polynomial::term(inverse, one))?;
        let factors = [vec![(self.written(&rest)?, 1.0)], self.ranked(&shared).0].concat();
        let zero = self.graph.number(0.0);
        self.appended(zero, one, &factors)
    }

    pub fn polynomial(&mut self, root: Id) -> Result<Polynomial> {
        let nodes = self.graph.reachable(&[root]);
        let mut uses: FxHashMap<Id, usize> = FxHashMap::default();
        for child in nodes.iter().flat_map(|id| self.graph.node(*id).children()) {
            *uses.entry(child).or_default() += 1;
        }
        let mut known: FxHashMap<Id, Polynomial> = FxHashMap::default();
        for id in nodes {
            // The last user takes a polynomial over, so that a long sum is not copied at each term.
            let take =
                |child: Id| match uses.entry(child).and_modify(|left| *left -= 1).or_default() {
                    0 => known.remove(&child),
                    _ => known.get(&child).cloned(),
                };
            let node = self.graph.node(id);
            let operands = node.children().filter_map(take).collect();
            let own = self.applied(node, operands)?;
            known.insert(id, own);
        }
        Ok(known.remove(&root).unwrap_or_default())
    }

    /// The operation of `node` on these `operands`.
    pub fn applied(&mut self, node: Node, mut operands: Vec<Polynomial>) -> Result<Polynomial> {
        match (node, &mut operands[..]) {
            (Node::Neg(_), [a]) => self.product(&Polynomial::constant(Exact::whole(-1)), a),
            (Node::Binary(op @ (Binary::Add | Binary::Sub), ..), [a, b]) => {
                self.add(a, if op == Binary::Add { 1 } else { -1 }, b).map(|()| std::mem::take(a))
            }
            (Node::Binary(Binary::Mul, ..), [a, b]) => self.product(a, b),
            (Node::Binary(Binary::Div, ..), [a, b]) => {
                self.reciprocal(b).and_then(|inverse| self.product(a, &inverse))
            }
            (Node::Binary(Binary::Pow, ..), [a, b]) => self.power(a, b),
            (Node::Call(Func::Sqrt, _), [a]) => {
                self.power(a, &Polynomial::constant(Exact::of(0.5)))
            }
            (_, operands) => {
                let written = operands.iter().map(|operand| self.written(operand));
                let mut written = written.collect::<Result<Vec<_>>>()?.into_iter();
                Ok(self.opaque(node.map_children(|child| written.next().unwrap_or(child))))
            }
        }
    }
}
