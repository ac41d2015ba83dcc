//! An expression as r·eᵘ, where r stays in range, so that its logarithm is u + log r.

use crate::formula::{Binary, Func, Graph, Id, Loop, LoopKind, Node};

/// T·log Σ exp(uᵢ/T) is within T·log n of the largest uᵢ, which leaves exp in range for any n, and
/// is itself in range for |u| up to 709·T.
const TEMPERATURE: f64 = 32.0;

/// r and u, if `id` has an exponential as a factor, or as a factor of each of its terms.
pub fn split_exponential(graph: &mut Graph, id: Id, levels: usize) -> Option<(Id, Id)> {
    let levels = levels.checked_sub(1).filter(|_| graph.is_active(id))?;
    let (zero, one) = (graph.number(0.0), graph.number(1.0));
    Some(match graph.node(id) {
        Node::Call(Func::Exp, u) => (one, u),
        // σ(v) = exp(−softplus(−v))
        Node::Call(Func::Sigmoid, v) => {
            let opposite = graph.neg(v);
            let softplus = graph.call(Func::Softplus, opposite);
            (one, graph.neg(softplus))
        }
        Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
            let (first, second) =
                (split_exponential(graph, a, levels), split_exponential(graph, b, levels));
            first.or(second)?;
            let ((r, u), (s, v)) = (first.unwrap_or((a, zero)), second.unwrap_or((b, zero)));
            (
                graph.binary(op, r, s),
                if op == Binary::Mul { graph.add(u, v) } else { graph.sub(u, v) },
            )
        }
        Node::Binary(Binary::Pow, base, power) => {
            let (r, u) = split_exponential(graph, base, levels)?;
            (graph.pow(r, power), graph.mul(power, u))
        }
        Node::Call(Func::Sqrt, radicand) => {
            let (r, u) = split_exponential(graph, radicand, levels)?;
            (graph.call(Func::Sqrt, r), graph.scale(0.5, u))
        }
        // Any shift m gives the same sum. This one is near the larger exponent, and smooth.
        Node::Binary(Binary::Add, a, b) => {
            let (r, u) = split_exponential(graph, a, levels)?;
            let (s, v) = split_exponential(graph, b, levels)?;
            let lead = graph.sub(v, u);
            let lead = graph.call(Func::Softplus, lead);
            let shift = graph.add(u, lead);
            let (first, second) = (shifted(graph, (r, u), shift), shifted(graph, (s, v), shift));
            (graph.add(first, second), shift)
        }
        Node::Loop(l) if matches!(l.kind, LoopKind::Sum | LoopKind::Product) => {
            let (r, u) = split_exponential(graph, l.term, levels)?;
            let sum = |graph: &mut Graph, term| {
                graph.make(Node::Loop(Loop { kind: LoopKind::Sum, term, ..l }))
            };
            if l.kind == LoopKind::Product {
                return Some((graph.make(Node::Loop(Loop { term: r, ..l })), sum(graph, u)));
            }
            let cooled = graph.scale(TEMPERATURE.recip(), u);
            let cooled = graph.call(Func::Exp, cooled);
            let cooled = sum(graph, cooled);
            let cooled = graph.call(Func::Log, cooled);
            let shift = graph.scale(TEMPERATURE, cooled);
            let term = shifted(graph, (r, u), shift);
            (sum(graph, term), shift)
        }
        _ => return None,
    })
}

/// r·exp(u − shift).
fn shifted(graph: &mut Graph, (r, u): (Id, Id), shift: Id) -> Id {
    let exponent = graph.sub(u, shift);
    let power = graph.call(Func::Exp, exponent);
    graph.mul(r, power)
}
