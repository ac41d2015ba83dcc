//! Makes a formula numeric: sets `n`, folds constants, and rewrites forms that would overflow.

use crate::symbolic::{Binary, Formula, Func, Graph, Id, Node};

pub fn numeric(formula: &Formula, n: usize) -> Formula {
    let mut graph = Graph::new(true);
    graph.symbols = formula.graph.symbols.clone();
    let roots = graph.import(&formula.graph, &formula.roots, |graph, node| match node {
        Node::Size => graph.number(n as f64),
        _ => stable_form(graph, node).unwrap_or_else(|| graph.make(node)),
    });
    Formula { graph, roots }
}

fn stable_form(graph: &mut Graph, node: Node) -> Option<Id> {
    Some(match node {
        Node::Binary(Binary::Pow, base, u) if graph.is(base, std::f64::consts::E) => {
            graph.call(Func::Exp, u)
        }
        // log(c + eᵘ) = log c + softplus(v)
        Node::Call(func @ (Func::Log | Func::Log10), sum) => {
            let (c, v) = constant_plus_exp(graph, sum)?;
            let softplus = graph.call(Func::Softplus, v);
            let log = graph.with_number(Binary::Add, softplus, c.ln());
            graph.with_number(
                Binary::Div,
                log,
                if func == Func::Log { 1.0 } else { std::f64::consts::LN_10 },
            )
        }
        Node::Call(Func::Log1p, a) => {
            let u = exponent(graph, a)?;
            graph.call(Func::Softplus, u)
        }
        Node::Binary(Binary::Div, above, below) => quotient(graph, above, below)?,
        Node::Binary(Binary::Pow, sum, power)
            if graph.as_number(power).is_none_or(|power| power < 1.0) =>
        {
            logistic_power(graph, sum, power)?
        }
        _ => return None,
    })
}

/// u, if `id` is eᵘ.
fn exponent(graph: &Graph, id: Id) -> Option<Id> {
    match graph.node(id) {
        Node::Call(Func::Exp, u) => Some(u),
        _ => None,
    }
}

/// The two terms of `id`, if it is a sum, in both orders.
fn terms(graph: &Graph, id: Id) -> Option<[(Id, Id); 2]> {
    match graph.node(id) {
        Node::Binary(Binary::Add, a, b) => Some([(a, b), (b, a)]),
        _ => None,
    }
}

/// Writes c + k·eᵘ, with c and k positive numbers, as c(1 + eᵛ), and gives c and v.
fn constant_plus_exp(graph: &mut Graph, sum: Id) -> Option<(f64, Id)> {
    let (c, k, u) = terms(graph, sum)?.into_iter().find_map(|(constant, rest)| {
        let (k, power) = match graph.node(rest) {
            Node::Binary(Binary::Mul, k, power) => (graph.as_number(k)?, power),
            _ => (1.0, rest),
        };
        Some((graph.as_number(constant)?, k, exponent(graph, power)?))
    })?;
    (c > 0.0 && k > 0.0).then(|| (c, graph.with_number(Binary::Add, u, k.ln() - c.ln())))
}

/// (c(1 + eᵛ))ᵖ = exp(p·(log c + softplus v)).
fn logistic_power(graph: &mut Graph, sum: Id, power: Id) -> Option<Id> {
    let log = stable_form(graph, Node::Call(Func::Log, sum))?;
    let product = graph.mul(power, log);
    Some(graph.call(Func::Exp, product))
}

fn quotient(graph: &mut Graph, above: Id, below: Id) -> Option<Id> {
    // a/eᵘ = a·e⁻ᵘ, which also serves a/(1 + eᵘ)ᵖ once that power is an exponential.
    if let Some(u) = exponent(graph, below) {
        let opposite = graph.neg(u);
        let decay = graph.call(Func::Exp, opposite);
        return is_softplus_multiple(graph, u).then(|| graph.mul(above, decay));
    }
    let (sum, power) = match graph.node(below) {
        Node::Binary(Binary::Pow, sum, power) => (sum, graph.as_number(power)?),
        _ => (below, 1.0),
    };
    let (c, v) = constant_plus_exp(graph, sum)?;
    let opposite = graph.neg(v);
    let (rising, falling) = (graph.call(Func::Sigmoid, v), graph.call(Func::Sigmoid, opposite));
    // 1/(1 + eᵛ) = σ(−v), and eᵛ/(1 + eᵛ) = σ(v).
    let (above, power_left) = match without_factor(graph, above, v) {
        Some(rest) => (graph.mul(rest, rising), power - 1.0),
        None => (above, power),
    };
    let tail = graph.power(falling, power_left);
    let product = graph.mul(above, tail);
    Some(graph.with_number(Binary::Div, product, c.powf(power)))
}

fn is_softplus_multiple(graph: &Graph, id: Id) -> bool {
    let is_linear =
        |node| matches!(node, Node::Neg(_) | Node::Binary(Binary::Mul | Binary::Add, ..));
    graph
        .reachable_through(&[id], is_linear)
        .iter()
        .any(|part| matches!(graph.node(*part), Node::Call(Func::Softplus, _)))
}

/// a, if `product` is a·eᵛ.
fn without_factor(graph: &mut Graph, product: Id, v: Id) -> Option<Id> {
    match graph.node(product) {
        Node::Call(Func::Exp, u) if u == v => Some(graph.number(1.0)),
        Node::Binary(Binary::Mul, a, b) if exponent(graph, b) == Some(v) => Some(a),
        Node::Binary(Binary::Mul, a, b) if exponent(graph, a) == Some(v) => Some(b),
        _ => None,
    }
}
