//! Makes a formula numeric: sets `n`, folds constants, and rewrites forms that would overflow.

use super::exponentials::split_exponential;
use crate::formula::{Binary, Formula, Func, Graph, Id, Node};

/// How far into a numerator or a denominator an overflowing factor is sought.
const LEVELS: usize = 12;

pub fn numeric(formula: &Formula, n: usize) -> Formula {
    let mut graph = Graph::new(true);
    graph.symbols = formula.graph.symbols.clone();
    let roots = graph.import(&formula.graph, &formula.roots, |graph, node| match node {
        Node::Size => graph.number(n as f64),
        _ => stable_form(graph, node).unwrap_or_else(|| graph.make(node)),
    });
    Formula::new(graph, roots)
}

fn stable_form(graph: &mut Graph, node: Node) -> Option<Id> {
    Some(match node {
        Node::Binary(Binary::Pow, base, u) if graph.is(base, std::f64::consts::E) => {
            graph.call(Func::Exp, u)
        }
        // 1 − σ(u) = σ(−u), and log σ(u) = −softplus(−u), as in the likelihood of a logistic model.
        Node::Binary(Binary::Sub, one, chance)
            if graph.is(one, 1.0)
                && let Node::Call(Func::Sigmoid, u) = graph.node(chance) =>
        {
            let opposite = graph.neg(u);
            graph.call(Func::Sigmoid, opposite)
        }
        Node::Call(Func::Log, chance) if let Node::Call(Func::Sigmoid, u) = graph.node(chance) => {
            let opposite = graph.neg(u);
            let softplus = graph.call(Func::Softplus, opposite);
            graph.neg(softplus)
        }
        Node::Call(func @ (Func::Log | Func::Log10), argument) => {
            let log = match constant_plus_exp(graph, argument) {
                // log(c + eᵘ) = log c + softplus(v)
                Some(Logistic { c, v, .. }) => {
                    let softplus = graph.call(Func::Softplus, v);
                    graph.with_number(Binary::Add, softplus, c.ln())
                }
                None => {
                    let (rest, exponent) = split_exponential(graph, argument, LEVELS)?;
                    let log = graph.call(Func::Log, rest);
                    graph.add(exponent, log)
                }
            };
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
        Node::Binary(Binary::Div, above, below) => quotient(graph, above, below, LEVELS)?,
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

/// c + k·eᵘ = c(1 + eᵛ), with c and k positive numbers.
struct Logistic {
    c: f64,
    k: f64,
    u: Id,
    v: Id,
}

fn constant_plus_exp(graph: &mut Graph, sum: Id) -> Option<Logistic> {
    let (c, k, u) = terms(graph, sum)?.into_iter().find_map(|(constant, rest)| {
        let (k, power) = match graph.node(rest) {
            Node::Binary(Binary::Mul, k, power) => (graph.as_number(k)?, power),
            _ => (1.0, rest),
        };
        Some((graph.as_number(constant)?, k, exponent(graph, power)?))
    })?;
    (c > 0.0 && k > 0.0).then(|| Logistic {
        c,
        k,
        u,
        v: graph.with_number(Binary::Add, u, k.ln() - c.ln()),
    })
}

/// (c(1 + eᵛ))ᵖ = exp(p·(log c + softplus v)).
fn logistic_power(graph: &mut Graph, sum: Id, power: Id) -> Option<Id> {
    constant_plus_exp(graph, sum)?;
    let log = stable_form(graph, Node::Call(Func::Log, sum))?;
    let product = graph.mul(power, log);
    Some(graph.call(Func::Exp, product))
}

fn quotient(graph: &mut Graph, above: Id, below: Id, levels: usize) -> Option<Id> {
    // a/eᵘ = a·e⁻ᵘ, which also serves a/(1 + eᵘ)ᵖ once that power is an exponential.
    if let Some(u) = exponent(graph, below) {
        let opposite = graph.neg(u);
        let decay = graph.call(Func::Exp, opposite);
        return is_softplus_multiple(graph, u).then(|| graph.mul(above, decay));
    }
    let (divisor, mut power) = match graph.node(below) {
        Node::Binary(Binary::Mul, a, b) => {
            let levels = levels.checked_sub(1)?;
            let (part, rest) = [(a, b), (b, a)]
                .into_iter()
                .find_map(|(one, other)| Some((quotient(graph, above, one, levels)?, other)))?;
            return Some(
                quotient(graph, part, rest, levels).unwrap_or_else(|| graph.div(part, rest)),
            );
        }
        Node::Binary(Binary::Pow, divisor, power) => {
            (divisor, graph.as_number(power).filter(|power| *power > 0.0)?)
        }
        _ => (below, 1.0),
    };
    let (growth, mut above) = (Growth::of(graph, divisor)?, above);
    for _ in 0..LEVELS {
        let Some(divided) = growth.dividing(graph, above, LEVELS).filter(|_| power >= 1.0) else {
            break;
        };
        (above, power) = (divided, power - 1.0);
    }
    let tail = graph.power(growth.inverse, power);
    Some(graph.mul(above, tail))
}

/// A divisor D that overflows, in terms that do not.
struct Growth {
    divisor: Id,
    /// 1/D.
    inverse: Id,
    /// What overflows with it, and that over D.
    partner: Id,
    ratio: Id,
}

impl Growth {
    fn of(graph: &mut Graph, divisor: Id) -> Option<Self> {
        if let Node::Call(Func::Cosh, u) = graph.node(divisor) {
            let [inverse, partner, ratio] =
                [Func::Sech, Func::Sinh, Func::Tanh].map(|func| graph.call(func, u));
            return Some(Self { divisor, inverse, partner, ratio });
        }
        // 1/(1 + eᵛ) = σ(−v), and eᵛ/(1 + eᵛ) = σ(v).
        let Logistic { c, k, u, v } = constant_plus_exp(graph, divisor)?;
        let opposite = graph.neg(v);
        let (rising, falling) = (graph.call(Func::Sigmoid, v), graph.call(Func::Sigmoid, opposite));
        Some(Self {
            divisor,
            inverse: graph.with_number(Binary::Div, falling, c),
            partner: graph.call(Func::Exp, u),
            ratio: graph.with_number(Binary::Div, rising, k),
        })
    }

    /// `id`/D, if some term of `id` has D or the partner as a factor.
    fn dividing(&self, graph: &mut Graph, id: Id, levels: usize) -> Option<Id> {
        let levels = levels.checked_sub(1)?;
        let divided = |graph: &mut Graph, part| self.dividing(graph, part, levels);
        match graph.node(id) {
            _ if id == self.divisor => Some(graph.number(1.0)),
            _ if id == self.partner => Some(self.ratio),
            Node::Binary(Binary::Pow, base, power)
                if [self.divisor, self.partner].contains(&base) =>
            {
                let power = graph.as_number(power).filter(|power| *power > 1.0)?;
                let (first, rest) = (divided(graph, base)?, graph.power(base, power - 1.0));
                Some(graph.mul(first, rest))
            }
            Node::Neg(a) => divided(graph, a).map(|a| graph.neg(a)),
            Node::Binary(Binary::Mul, a, b) => match divided(graph, a) {
                Some(a) => Some(graph.mul(a, b)),
                None => divided(graph, b).map(|b| graph.mul(a, b)),
            },
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                let (first, second) = (divided(graph, a), divided(graph, b));
                first.or(second)?;
                let a = first.unwrap_or_else(|| graph.mul(a, self.inverse));
                let b = second.unwrap_or_else(|| graph.mul(b, self.inverse));
                Some(graph.binary(op, a, b))
            }
            _ => None,
        }
    }
}

fn is_softplus_multiple(graph: &Graph, id: Id) -> bool {
    let is_linear =
        |node| matches!(node, Node::Neg(_) | Node::Binary(Binary::Mul | Binary::Add, ..));
    graph
        .reachable_through(&[id], is_linear)
        .iter()
        .any(|part| matches!(graph.node(*part), Node::Call(Func::Softplus, _)))
}
