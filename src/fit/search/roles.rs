//! What each parameter does in the formula, which says what values are worth trying.
//!
//! From each place where a parameter is written, the way up to the root passes *occurrences*: a sum, in
//! which its term must be comparable with the others, or a function, whose argument must change by
//! about 1 across the data. Undoing the operations on the way turns that into a value.

use super::separation::{Separation, parameters_under};
use crate::formula::{Binary, Formula, Func, Graph, Id, Node};

/// A formula with more nodes than this, written out as a tree, is not studied further.
const MOST_NODES: usize = 2000;

/// One operation on the value u that comes from the parameter.
#[derive(Clone)]
pub enum Step {
    Times(Id),
    /// u over this.
    Over(Id),
    /// This over u.
    Under(Id),
    Square,
    /// u to this power.
    Power(Id),
    /// This to the power u.
    Raising(Id),
    Call(Func),
    Sum(Sum),
}

/// sign·u + Σ others.
#[derive(Clone)]
pub struct Sum {
    pub sign: f64,
    pub others: Vec<Addend>,
}

#[derive(Clone)]
pub struct Addend {
    pub sign: f64,
    pub id: Id,
    pub parameters: Vec<usize>,
}

#[derive(Clone)]
pub enum Role {
    /// It is weighed against the other terms of a sum, as a place in a column is.
    Balance(Sum),
    /// It makes the whole model meet the data.
    Level(Sum),
    /// It scales the argument of a function such as exp or tanh.
    Rate,
    /// It is raised to this power, which varies by row.
    Base(Id),
    /// It scales the argument of a logarithm.
    Unit,
    /// It scales a part of this argument of a sine.
    Frequency(Id),
    Phase,
    Exponent,
}

#[derive(Clone)]
pub struct Occurrence {
    pub parameter: usize,
    pub role: Role,
    /// The expression that the role is about, and the steps from the parameter up to it.
    pub term: Id,
    pub steps: Vec<Step>,
    /// The parameters that the steps multiply by.
    pub needs: Vec<usize>,
    /// The number of occurrences between this one and the parameter.
    pub distance: usize,
}

pub fn is_wave(node: Node) -> bool {
    use Func::{Cos, Cot, Csc, Sec, Sin, Tan};
    matches!(node, Node::Call(Sin | Cos | Tan | Cot | Sec | Csc, _))
}

/// The occurrences of the nonlinear parameters in `difference`, the model's right side less its left.
pub fn occurrences(difference: &Formula, separation: &Separation) -> Vec<Occurrence> {
    let (graph, mut found) = (&difference.graph, Vec::<Occurrence>::new());
    let (mut pending, mut way) = (vec![(difference.roots[0], 0)], Vec::new());
    for _ in 0..MOST_NODES {
        let Some((id, depth)) = pending.pop() else {
            let is_open = |occurrence: &Occurrence, j: &usize| {
                *j == occurrence.parameter || separation.linear.contains(j)
            };
            found.retain(|occurrence| !occurrence.needs.iter().any(|j| is_open(occurrence, j)));
            return found;
        };
        way.truncate(depth);
        way.push(id);
        match graph.node(id) {
            Node::Variable(number) if separation.nonlinear.contains(&(number as usize)) => {
                climb(graph, number as usize, &way, &mut found)
            }
            node => pending.extend(node.children().rev().map(|child| (child, depth + 1))),
        }
    }
    Vec::new()
}

/// Adds the occurrences on `way`, which runs from the root down to `parameter`.
fn climb(graph: &Graph, parameter: usize, mut way: &[Id], found: &mut Vec<Occurrence>) {
    let (mut steps, mut needs, first) = (Vec::new(), Vec::new(), found.len());
    while let Some(&term) = way.last() {
        let sum = sum_above(graph, &mut way);
        let mut add = |role: Role| {
            let (steps, needs, distance) = (steps.clone(), needs.clone(), found.len() - first);
            found.push(Occurrence { parameter, role, term, steps, needs, distance });
        };
        let [.., parent, operand] = *way else { return add(Role::Level(sum)) };
        let (node, varies) = (graph.node(parent), graph.varies_by_row(term));
        if is_wave(node) {
            return add(if varies { Role::Frequency(operand) } else { Role::Phase });
        } else if !sum.others.is_empty() {
            add(Role::Balance(sum.clone()));
        }
        let (role, step) = through(graph, node, operand);
        role.into_iter().filter(|role| varies || !matches!(role, Role::Rate)).for_each(add);
        steps.push(Step::Sum(sum));
        match step {
            Passage::Closed => return,
            Passage::Open => {}
            Passage::By(step) => {
                if let Step::Times(id)
                | Step::Over(id)
                | Step::Under(id)
                | Step::Power(id)
                | Step::Raising(id) = step
                {
                    needs.extend(parameters_under(graph, id));
                }
                steps.push(step);
            }
        }
        way = &way[..way.len() - 1];
    }
}

/// The sum that the last of `way` is a term of, with `way` cut back to end at that sum.
fn sum_above(graph: &Graph, way: &mut &[Id]) -> Sum {
    let mut sum = Sum { sign: 1.0, others: Vec::new() };
    while let [.., parent, child] = **way {
        let (is_negated, other) = match graph.node(parent) {
            Node::Neg(_) => (true, None),
            Node::Binary(Binary::Add, a, b) => (false, Some((1.0, if a == child { b } else { a }))),
            Node::Binary(Binary::Sub, a, b) if a == child => (false, Some((-1.0, b))),
            Node::Binary(Binary::Sub, a, _) => (true, Some((1.0, a))),
            _ => break,
        };
        if is_negated {
            sum.sign = -sum.sign;
            sum.others.iter_mut().for_each(|addend| addend.sign = -addend.sign);
        }
        sum.others.extend(other.into_iter().flat_map(|(sign, id)| addends(graph, sign, id)));
        *way = &way[..way.len() - 1];
    }
    sum
}

fn addends(graph: &Graph, sign: f64, id: Id) -> Vec<Addend> {
    let (mut pending, mut found) = (vec![(sign, id)], Vec::new());
    while let Some((sign, id)) = pending.pop() {
        match graph.node(id) {
            Node::Binary(Binary::Add, a, b) => pending.extend([(sign, a), (sign, b)]),
            Node::Binary(Binary::Sub, a, b) => pending.extend([(sign, a), (-sign, b)]),
            _ => found.push(Addend { sign, id, parameters: parameters_under(graph, id) }),
        }
    }
    found
}

/// Whether an operation can be undone.
enum Passage {
    Closed,
    /// It hands the value on as it is.
    Open,
    By(Step),
}

/// The role that `node` gives its `operand`, and the way on.
fn through(graph: &Graph, node: Node, operand: Id) -> (Option<Role>, Passage) {
    use Passage::{By, Closed, Open};
    let varies = |id: Id| graph.varies_by_row(id);
    let against = |a: Id, b: Id| {
        let others = addends(graph, -1.0, if a == operand { b } else { a });
        Some(Role::Balance(Sum { sign: 1.0, others }))
    };
    match node {
        Node::Binary(Binary::Mul, a, b) if a == b => (None, By(Step::Square)),
        Node::Binary(Binary::Mul, a, b) => {
            (None, By(Step::Times(if a == operand { b } else { a })))
        }
        Node::Binary(Binary::Div, a, b) if a == operand => (None, By(Step::Over(b))),
        Node::Binary(Binary::Div, a, _) => (None, By(Step::Under(a))),
        Node::Binary(Binary::Pow, a, b) if a == operand && graph.is(b, 2.0) => {
            (None, By(Step::Square))
        }
        Node::Binary(Binary::Pow, a, b) if a == operand => {
            ((varies(b) && !varies(a)).then_some(Role::Base(b)), By(Step::Power(b)))
        }
        Node::Binary(Binary::Pow, a, b) if varies(a) && !varies(b) => {
            (Some(Role::Exponent), By(Step::Raising(a)))
        }
        Node::Binary(Binary::Pow, a, _) => (Some(Role::Rate), By(Step::Raising(a))),
        Node::Binary(Binary::Min | Binary::Max, a, b) => (against(a, b), Open),
        Node::Binary(
            Binary::Hypot
            | Binary::Less
            | Binary::LessOrEqual
            | Binary::Greater
            | Binary::GreaterOrEqual,
            a,
            b,
        ) => (against(a, b), Closed),
        Node::Call(func @ (Func::Sqrt | Func::Cbrt | Func::Abs), _) => (None, By(Step::Call(func))),
        Node::Call(func @ (Func::Log | Func::Log10 | Func::Log2), _) => {
            (varies(operand).then_some(Role::Unit), By(Step::Call(func)))
        }
        Node::Call(func @ (Func::Exp | Func::Expm1), _) => (Some(Role::Rate), By(Step::Call(func))),
        Node::If(condition, ..) if condition != operand => (None, Open),
        Node::Loop(_) => (None, Open),
        _ => (Some(Role::Rate), Closed),
    }
}

impl Occurrence {
    /// Whether the parameter's sign is lost on the way, as that of a width is.
    pub fn is_even(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Square | Step::Call(Func::Abs)))
    }
}
