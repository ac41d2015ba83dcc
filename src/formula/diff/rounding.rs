//! A running bound on rounding error (Wilkinson), for a graph without loops.

use rustc_hash::FxHashMap;

use crate::formula::{Binary, Func, Graph, Id, Node};

/// Two sides are tied if they are within this many times their rounding errors of one another.
const TIE: f64 = 64.0 * f64::EPSILON;

impl Graph {
    /// For each root, the first-order bound on its error in units of ε. Each operation adds its own
    /// size, and passes on its operands' errors by the sizes of its slopes. `of_variable` gives the
    /// error that a variable comes with. What no variable touches is the same at every point, and
    /// counts as exact. If it `marks_ties`, the bound is not finite at a kink or a jump.
    pub fn rounding_errors(
        &mut self,
        roots: &[Id],
        marks_ties: bool,
        of_variable: impl Fn(&mut Self, u32) -> Id,
    ) -> Vec<Id> {
        let (zero, mut errors) = (self.number(0.0), FxHashMap::<Id, Id>::default());
        for id in self.reachable(roots) {
            let mut error = match self.node(id) {
                _ if !self.is_active(id) => continue,
                Node::Variable(number) => of_variable(self, number),
                Node::Neg(_) | Node::If(..) => zero,
                _ => self.own_error(id),
            };
            for link in self.links(id).into_iter().flatten() {
                let carried = link.carry(self, errors.get(&link.operand).copied().unwrap_or(zero));
                let size = self.call(Func::Abs, carried);
                let size = link.guard.map_or(size, |guard| self.only_if(guard, size));
                error = self.add(error, size);
            }
            let of = |id: Id| errors.get(&id).copied().unwrap_or(zero);
            if let Some((a, b)) = self.sides(id) {
                let (gap, both) = (self.sub(a, b), self.add(of(a), of(b)));
                let (gap, blur) = (self.call(Func::Abs, gap), self.scale(TIE, both));
                // A condition with no blur at all is one that x cannot change, as a·t > 0 where t is 0.
                let is_condition = matches!(self.node(id), Node::Binary(op, ..) if !matches!(op, Binary::Min | Binary::Max));
                let is_tied = self.binary(
                    if is_condition { Binary::Less } else { Binary::LessOrEqual },
                    gap,
                    blur,
                );
                // At a tie either side may be taken. log(0) spoils all that depends on it.
                let is_apart = self.not(is_tied);
                let extra = if marks_ties {
                    self.call(Func::Log, is_apart)
                } else {
                    self.only_if(is_tied, both)
                };
                error = self.add(error, extra);
            }
            if let (Node::If(condition, ..), true) = (self.node(id), marks_ties) {
                error = self.add(error, of(condition));
            }
            errors.insert(id, error);
        }
        roots.iter().map(|root| errors.get(root).copied().unwrap_or(zero)).collect()
    }

    /// What an operation adds by itself: its size, or more where it comes from terms that cancel.
    fn own_error(&mut self, id: Id) -> Id {
        let size = self.call(Func::Abs, id);
        let (weight, beside) = match self.node(id) {
            Node::Call(Func::Gamma, _) => return self.scale(4.0, size),
            // These reflect a negative argument, and so have no small error near their zeros there.
            Node::Call(func @ (Func::Lgamma | Func::Digamma), u) => {
                let two = self.number(2.0);
                let (is_negative, mirrored) =
                    (self.with_number(Binary::Less, u, 0.0), self.sub(two, u));
                let reflected = self.call(func, mirrored);
                (2.0, self.only_if(is_negative, reflected))
            }
            // The next order is large where this one crosses 0.
            Node::Binary(Binary::BesselJ, order, u) => {
                let order = self.call(Func::Abs, order);
                let next = self.with_number(Binary::Add, order, 1.0);
                (4.0, self.binary(Binary::BesselJ, next, u))
            }
            Node::Binary(op, ..) if op.has_order() => return self.scale(4.0, size),
            _ => return size,
        };
        let beside = self.call(Func::Abs, beside);
        let both = self.add(size, beside);
        self.scale(weight, both)
    }

    /// The two values at whose meeting the operation has a kink or a jump.
    pub fn sides(&mut self, id: Id) -> Option<(Id, Id)> {
        use Binary::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, Max, Min, NotEqual};
        match self.node(id) {
            Node::Call(Func::Abs | Func::Sign, a) => Some((a, self.number(0.0))),
            Node::Call(Func::Floor | Func::Ceil, a) => {
                let above = self.with_number(Binary::Add, a, 0.5);
                Some((a, self.call(Func::Floor, above)))
            }
            Node::Binary(
                Min | Max | Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual,
                a,
                b,
            ) => Some((a, b)),
            _ => None,
        }
    }
}
