//! Gradients and Hessians in the notation of arrays: `2*A'*(A*x - b)`, and `2*A'*A`.
//!
//! The gradient comes by reverse accumulation, and the Hessian is its Jacobian, by forward accumulation.
//! Operations on single entries take their rules from [`Graph::links`]. What has no rule here, such as
//! a sum over an index, gives none, and is differentiated entry by entry.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Pairing, Reduction, Unary, Whole};
use crate::formula::graph::{Graph, Id, Node};
use crate::formula::operation::{Binary, Func};

/// Σ diag(weight)·matrix, as pairs of a matrix and its weight. A row has the Jacobian of its transpose.
type Jacobian = BTreeMap<Id, Id>;

impl Graph {
    /// Each variable as a whole.
    pub fn whole_variables(&mut self) -> Vec<Id> {
        let own = |number: u32| match self.symbols.shape(number) {
            [] => Node::Variable(number),
            _ => Node::Whole(Whole::Variable(number)),
        };
        let named = (0..self.symbols.variables.len() as u32).map(own);
        let nodes = Vec::from_iter(
            named.chain(self.symbols.vector.as_ref().map(|_| Node::Whole(Whole::Vector))),
        );
        nodes.into_iter().map(|node| self.make(node)).collect()
    }

    /// The derivative of the number `root` by each of `variables`, in the shape of that variable.
    pub fn array_gradient(&mut self, root: Id, variables: &[Id]) -> Option<Vec<Id>> {
        // A number as the adjoint of an array stands for each of its entries.
        let mut pending = BTreeMap::from([(root, self.number(1.0))]);
        let mut gradient = vec![self.number(0.0); variables.len()];
        while let Some((id, adjoint)) = pending.pop_last() {
            if let Some(place) = variables.iter().position(|own| *own == id) {
                let whole = self.filled(adjoint, self.dimensions(id));
                gradient[place] = self.add(gradient[place], whole);
                continue;
            }
            for (operand, share) in self.pulled_back(id, adjoint)? {
                if self.is_active(operand) {
                    let total = pending.get(&operand).map_or(share, |sum| self.add(*sum, share));
                    pending.insert(operand, total);
                }
            }
            self.check_size().ok()?;
        }
        Some(gradient.into_iter().map(|own| self.neat(own)).collect())
    }

    /// The array and the subscripts of a part or an entry.
    fn as_part(&mut self, id: Id) -> Option<(Id, Id)> {
        let (whole, subscripts) = match self.node(id) {
            Node::Arrays(Pairing::Part, array, subscripts) => return Some((array, subscripts)),
            Node::Entry(number, subscripts) => (Whole::Variable(number), subscripts),
            Node::Element(subscripts) => (Whole::Vector, subscripts),
            _ => return None,
        };
        Some((self.make(Node::Whole(whole)), subscripts))
    }

    /// P and Q such that the part is Pᵀ·array·Q. They are columns of the identity.
    fn selections(&mut self, array: Id, subscripts: Id) -> Option<[Id; 2]> {
        self.is_array(array).then_some(())?;
        let (one, index) = (self.number(1.0), self.range_index().ok()?);
        let (lengths, subscripts) = (self.dimensions(array), self.along_axes(array, subscripts));
        Some([0, 1].map(|axis| {
            let Some((length, subscript)) = lengths[axis].zip(subscripts[axis]) else { return one };
            let (eye, all) = (self.array(Unary::Eye, length), self.range(index, [one, length]));
            if self.as_range(subscript) == Some([one, length]) {
                return eye;
            }
            let columns = self.intern(Node::Subscripts(all, subscript));
            self.part(eye, columns)
        }))
    }

    /// The two sets of columns of the identity at which the halves of a stack lie.
    fn halves(&mut self, stack: Id, [first, second]: [Id; 2]) -> Option<[(Id, Id); 2]> {
        let (one, index) = (self.number(1.0), self.range_index().ok()?);
        let (middle, end) = (self.entry_count(first), self.entry_count(stack));
        let next = self.add(middle, one);
        let [a, b] =
            [(first, [one, middle]), (second, [self.tidy(next), end])].map(|(half, ends)| {
                let subscript = if self.is_array(half) { self.range(index, ends) } else { ends[0] };
                Some((half, self.selections(stack, subscript)?[0]))
            });
        Some([a?, b?])
    }

    /// The derivative of a reduction by its operand, where a number stands for each entry.
    fn slope_of_reduction(&mut self, id: Id, reduction: Reduction, a: Id) -> Option<Id> {
        let one = self.number(1.0);
        // Entries that tie share the derivative.
        let among = |graph: &mut Self, entries: Id| {
            let is_taken = graph.binary(Binary::Equal, entries, id);
            let marks = graph.only_if(is_taken, one);
            let count = graph.reduce(Reduction::Sum, marks);
            graph.div(marks, count)
        };
        Some(match reduction {
            Reduction::Sum => one,
            Reduction::Mean => {
                let count = self.entry_count(a);
                self.div(one, count)
            }
            Reduction::SumSq => self.scale(2.0, a),
            Reduction::Norm1 => self.call(Func::Sign, a),
            Reduction::Norm2 => self.div(a, id),
            Reduction::NormInf => {
                let (sizes, signs) = (self.call(Func::Abs, a), self.call(Func::Sign, a));
                let shares = among(self, sizes);
                self.mul(signs, shares)
            }
            Reduction::Max | Reduction::Min => among(self, a),
            Reduction::LogSumExp => {
                let below = self.sub(a, id);
                self.call(Func::Exp, below)
            }
            Reduction::Trace => self.array(Unary::Eye, self.dimensions(a)[0]?),
            Reduction::Product => return None,
        })
    }

    /// For an operation on single entries, each operand that varies and what `change` becomes on the way.
    fn carried(&mut self, id: Id, change: Id) -> Vec<(Id, Id)> {
        let links = self.links(id).into_iter().flatten();
        let through = links.map(|link| {
            let share = link.carry(self, change);
            (link.operand, link.guard.map_or(share, |guard| self.only_if(guard, share)))
        });
        through.collect()
    }

    /// The operands of `id`, each with its share of the `adjoint`.
    fn pulled_back(&mut self, id: Id, adjoint: Id) -> Option<Vec<(Id, Id)>> {
        let whole = self.filled(adjoint, self.dimensions(id));
        // `like` lies as a row or as a vector.
        let lying = |graph: &mut Self, share: Id, like: Id| {
            let is_turned =
                graph.dimensions(share)[0].is_none() != graph.dimensions(like)[0].is_none();
            if is_turned { graph.transposed(share) } else { share }
        };
        if let Some((array, subscripts)) = self.as_part(id) {
            let [rows, columns] = self.selections(array, subscripts)?;
            let (spread, columns) = (self.product(rows, whole), self.transposed(columns));
            return Some(vec![(array, self.product(spread, columns))]);
        }
        Some(match self.node(id) {
            _ if !self.is_active(id) => Vec::new(),
            Node::Array(Unary::Transpose, a) => vec![(a, self.transposed(adjoint))],
            Node::Array(Unary::Diag, a) => {
                let share = self.array(Unary::Diag, whole);
                vec![(a, lying(self, share, a))]
            }
            Node::Array(Unary::Reduce(reduction), a) => {
                let slope = self.slope_of_reduction(id, reduction, a)?;
                vec![(a, self.mul(adjoint, slope))]
            }
            Node::Arrays(Pairing::Product, a, b) => {
                let (left, right) = (self.transposed(a), self.transposed(b));
                vec![(a, self.product(whole, right)), (b, self.product(left, whole))]
            }
            Node::Arrays(Pairing::Dot, a, b) => Vec::from([(a, b), (b, a)].map(|(own, other)| {
                let other = lying(self, other, own);
                (own, self.mul(adjoint, other))
            })),
            Node::Arrays(Pairing::Stack, a, b) => {
                Vec::from(self.halves(id, [a, b])?.map(|(half, columns)| {
                    let rows = self.transposed(columns);
                    (half, self.product(rows, whole))
                }))
            }
            Node::Loop(_) | Node::Whole(_) | Node::Array(..) | Node::Arrays(..) => return None,
            _ => {
                let mut shares = self.carried(id, adjoint);
                // A number that meets each entry gathers from them all.
                for (operand, share) in &mut shares {
                    if self.is_array(id) && !self.is_array(*operand) {
                        let entries = self.filled(*share, self.dimensions(id));
                        *share = self.reduce(Reduction::Sum, entries);
                    }
                }
                shares
            }
        })
    }

    /// The Jacobian of a number or a vector by another, with a column for each entry of `variable`.
    pub fn array_jacobian(&mut self, root: Id, variable: Id) -> Option<Id> {
        let (zero, one) = (self.number(0.0), self.number(1.0));
        let seed = match self.dimensions(variable) {
            [Some(length), None] => self.array(Unary::Eye, length),
            [None, None] => one,
            _ => return None,
        };
        let mut known = FxHashMap::from_iter([(variable, Jacobian::from([(seed, one)]))]);
        for id in self.reachable(&[root]) {
            let whole = self.as_part(id).map(|(array, _)| array);
            if self.node(id).children().chain(whole).any(|operand| known.contains_key(&operand)) {
                let jacobian = self.pushed_forward(id, &known)?;
                known.extend((!jacobian.is_empty()).then_some((id, jacobian)));
            }
            self.check_size().ok()?;
        }
        let matrix = known.get(&root).map_or(zero, |jacobian| self.assembled(jacobian));
        Some(self.neat(matrix))
    }

    fn assembled(&mut self, jacobian: &Jacobian) -> Id {
        jacobian.iter().fold(self.number(0.0), |sum, (matrix, weight)| {
            let weight = self.tidy(*weight);
            let weight = self.best_factored(weight);
            let (entries, times, over) = self.without_scalars(weight);
            let diagonal =
                if self.is_array(entries) { self.array(Unary::Diag, entries) } else { entries };
            let term = self.product(diagonal, *matrix);
            let term = self.with_scalars((term, times, over));
            self.add(sum, term)
        })
    }

    /// The Jacobian of `id`, from the `known` ones of its operands.
    fn pushed_forward(&mut self, id: Id, known: &FxHashMap<Id, Jacobian>) -> Option<Jacobian> {
        let one = self.number(1.0);
        if self.is_matrix(id) {
            return None;
        }
        let mut jacobian = Jacobian::new();
        let mut add = |graph: &mut Self, matrix: Id, weight: Id| {
            let total = jacobian.get(&matrix).map_or(weight, |sum| graph.add(*sum, weight));
            jacobian.insert(matrix, total);
        };
        // The operands that a matrix multiplies, each with that matrix.
        let mut factors = Vec::new();
        let across = |graph: &mut Self, vector: Id| {
            let vector = graph.upright(vector);
            graph.transposed(vector)
        };
        match (self.as_part(id), self.node(id)) {
            (Some((array, subscripts)), _) => {
                let axis = usize::from(self.dimensions(array)[0].is_none());
                let columns = self.selections(array, subscripts)?[axis];
                factors.push((array, self.transposed(columns)));
            }
            (_, Node::Array(Unary::Transpose, a)) => return known.get(&a).cloned(),
            (_, Node::Array(Unary::Reduce(reduction), a)) => {
                let slope = self.slope_of_reduction(id, reduction, a)?;
                let slope = self.filled(slope, self.dimensions(a));
                factors.push((a, across(self, slope)));
            }
            (_, Node::Arrays(Pairing::Product, a, b)) => {
                factors.extend([(a, self.transposed(b)), (b, a)])
            }
            (_, Node::Arrays(Pairing::Dot, a, b)) => {
                factors.extend([(a, across(self, b)), (b, across(self, a))])
            }
            (_, Node::Arrays(Pairing::Stack, a, b)) => factors.extend(self.halves(id, [a, b])?),
            (_, Node::Loop(_) | Node::Array(..) | Node::Arrays(..) | Node::Subscripts(..)) => {
                return None;
            }
            _ => {
                for (operand, slope) in self.carried(id, one) {
                    if self.is_array(id) && !self.is_array(operand) {
                        let slopes = self.filled(slope, self.dimensions(id));
                        factors.push((operand, self.upright(slopes)));
                        continue;
                    }
                    let slope = self.upright(slope);
                    for (matrix, weight) in known.get(&operand).into_iter().flatten() {
                        let weight = self.mul(*weight, slope);
                        add(self, *matrix, weight);
                    }
                }
            }
        }
        for (operand, factor) in factors {
            if let Some(inner) = known.get(&operand) {
                let inner = self.assembled(inner);
                let matrix = self.product(factor, inner);
                let (matrix, times, over) = self.without_scalars(matrix);
                let weight = self.div(times, over);
                add(self, matrix, weight);
            }
        }
        Some(jacobian)
    }

    /// With like terms collected, and numbers taken out of products.
    fn neat(&mut self, root: Id) -> Id {
        let root = self.tidy(root);
        let root = self.rewrite(root, |graph, node| match node {
            Node::Arrays(Pairing::Product, a, b) => graph.product(a, b),
            Node::Array(op @ Unary::Reduce(Reduction::Sum), a) => {
                let (entries, times, over) = graph.without_scalars(a);
                let sum = match graph.node(entries) {
                    Node::Array(Unary::Ones, length) => length,
                    _ => graph.array(op, entries),
                };
                graph.with_scalars((sum, times, over))
            }
            _ => graph.make(node),
        });
        self.tidy(root)
    }
}
