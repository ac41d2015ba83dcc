//! What the form of an expression shows about how it depends on the variables.

use crate::formula::graph::{Graph, Id, Node};
use crate::formula::operation::{Binary, Func};

#[derive(Clone, Copy, Debug, Default)]
pub struct Structure {
    /// False proves it affine in the variables.
    pub is_nonlinear: bool,
    /// Whether it or its slope may jump as the variables change.
    pub has_kinks: bool,
    /// Whether it holds a sum or a product that depends on the variables.
    pub has_loops: bool,
}

impl Graph {
    /// The structure of each of `roots`.
    pub fn structures(&self, roots: &[Id]) -> Vec<Structure> {
        let mut found = vec![Structure::default(); self.size()];
        for id in self.reachable(roots).into_iter().filter(|id| self.is_active(*id)) {
            let node = self.node(id);
            let mut own = Structure {
                is_nonlinear: !self.is_linear_step(node),
                has_kinks: self.is_kink(node),
                has_loops: matches!(node, Node::Loop(_)),
            };
            for part in node.children().map(|child| found[child.place()]) {
                own.is_nonlinear |= part.is_nonlinear;
                own.has_kinks |= part.has_kinks;
                own.has_loops |= part.has_loops;
            }
            found[id.place()] = own;
        }
        roots.iter().map(|root| found[root.place()]).collect()
    }

    /// Whether `node` is affine in those of its operands that depend on the variables.
    fn is_linear_step(&self, node: Node) -> bool {
        match node {
            Node::Neg(_) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
            Node::Binary(Binary::Mul, a, b) => !self.is_active(a) || !self.is_active(b),
            Node::Binary(Binary::Div, _, fixed) | Node::If(fixed, ..) => !self.is_active(fixed),
            Node::Loop(l) => l.kind.joint() == Binary::Add,
            _ => node.is_variable(),
        }
    }

    fn is_kink(&self, node: Node) -> bool {
        match node {
            Node::If(condition, ..) => self.is_active(condition),
            Node::Call(func, _) => {
                matches!(func, Func::Abs | Func::Sign | Func::Floor | Func::Ceil)
            }
            _ => node.extremum().is_some(),
        }
    }
}
