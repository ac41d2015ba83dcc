//! Reverse accumulation on a graph without loops: all partial derivatives for a few times its size.

use std::collections::BTreeMap;

use crate::formula::{Graph, Id, Node};

/// An adjoint. Where `guard` fails it is exactly 0, whatever `value` is, so that a branch that is
/// not taken cannot leak a NaN.
#[derive(Clone, Copy)]
pub struct Seed {
    pub value: Id,
    pub guard: Option<Id>,
}

impl Graph {
    /// The nonzero derivatives of Σ seed·root, by variable number, in order.
    pub fn reverse(&mut self, seeds: &[(Id, Seed)]) -> Vec<(u32, Id)> {
        let mut pending = BTreeMap::new();
        for (root, seed) in seeds {
            if self.is_active(*root) {
                self.accumulate(&mut pending, *root, *seed);
            }
        }
        let mut derivatives = Vec::new();
        // Parents have higher ids, so an adjoint is complete when its turn comes.
        while let Some((id, adjoint)) = pending.pop_last() {
            if let Node::Variable(number) = self.node(id) {
                derivatives.push((number, self.masked(adjoint)));
            }
            for link in self.links(id).into_iter().flatten() {
                let share = Seed {
                    value: link.carry(self, adjoint.value),
                    guard: self.both(adjoint.guard, link.guard),
                };
                self.accumulate(&mut pending, link.operand, share);
            }
        }
        derivatives.retain(|(_, derivative)| !self.is(*derivative, 0.0));
        derivatives.sort_unstable();
        derivatives
    }

    /// The nonzero derivatives of `root`.
    pub fn gradient(&mut self, root: Id) -> Vec<(u32, Id)> {
        let value = self.number(1.0);
        self.reverse(&[(root, Seed { value, guard: None })])
    }

    fn masked(&mut self, adjoint: Seed) -> Id {
        adjoint.guard.map_or(adjoint.value, |guard| self.only_if(guard, adjoint.value))
    }

    fn accumulate(&mut self, pending: &mut BTreeMap<Id, Seed>, id: Id, share: Seed) {
        let total = match pending.get(&id).copied() {
            None => share,
            Some(sum) if sum.guard == share.guard => {
                Seed { value: self.add(sum.value, share.value), ..sum }
            }
            Some(sum) => {
                let (a, b) = (self.masked(sum), self.masked(share));
                Seed {
                    value: self.add(a, b),
                    guard: sum.guard.zip(share.guard).map(|(p, q)| self.or(p, q)),
                }
            }
        };
        pending.insert(id, total);
    }
}
