//! Finds the parameters that enter a residual linearly, so that they need no search.

use rustc_hash::FxHashMap;

use crate::formula::{Binary, Formula, Graph, Id, Loop, LoopKind, Node};

/// The residual as Σ cⱼφⱼ(θ) + rest(θ).
pub struct Separation {
    /// The parameters c. Those whose φ is free of θ come first.
    pub linear: Vec<usize>,
    /// The parameters θ.
    pub nonlinear: Vec<usize>,
    /// Its roots are each φ, and then the rest.
    pub parts: Formula,
    /// The θ in each part, in the order written.
    pub members: Vec<Vec<usize>>,
}

/// The parameters in the expression `root`, in the order written.
pub fn parameters_under(graph: &Graph, root: Id) -> Vec<usize> {
    let parameter = |id: Id| match graph.node(id) {
        Node::Variable(number) => Some(number as usize),
        _ => None,
    };
    graph.reachable(&[root]).into_iter().filter_map(parameter).collect()
}

impl Separation {
    /// Parameters that are not `free` count as numbers.
    pub fn of(residual: &Formula, free: &[usize]) -> Self {
        let (mut graph, root) = (residual.graph.clone(), residual.roots[0]);
        let nodes = graph.reachable(&[root]);
        // Of a and b in a·(1 + b·x) only one can be linear. It should be a, whose size is open.
        let (depths, mut outermost) = (depths(&graph, &nodes), free.to_vec());
        outermost.sort_by_key(|parameter| depths.get(parameter).copied());
        let mut linear = Vec::new();
        for parameter in outermost {
            linear.push(parameter);
            if !is_affine(&graph, &nodes, &linear) {
                linear.pop();
            }
        }
        let nonlinear: Vec<usize> = free.iter().copied().filter(|j| !linear.contains(j)).collect();
        let members = |graph: &Graph, part: Id| -> Vec<usize> {
            parameters_under(graph, part).into_iter().filter(|j| nonlinear.contains(j)).collect()
        };
        let mut columns: Vec<(usize, Id)> =
            linear.iter().map(|j| (*j, coefficient(&mut graph, &nodes, *j))).collect();
        columns.sort_by_key(|(j, column)| (!members(&graph, *column).is_empty(), *j));
        let (linear, mut roots): (Vec<usize>, Vec<Id>) = columns.into_iter().unzip();
        roots.push(graph.rewrite(root, |graph, node| match node {
            Node::Variable(number) if linear.contains(&(number as usize)) => graph.number(0.0),
            _ => graph.make(node),
        }));
        let members = roots.iter().map(|part| members(&graph, *part)).collect();
        Self { linear, nonlinear, parts: Formula::new(graph, roots), members }
    }
}

/// How many brackets round sums lie above each parameter.
fn depths(graph: &Graph, nodes: &[Id]) -> FxHashMap<usize, usize> {
    let is_sum = |id: Id| matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Sub, ..));
    let (mut of_node, mut of_parameter) = (FxHashMap::<Id, usize>::default(), FxHashMap::default());
    for id in nodes.iter().rev() {
        let depth = of_node.get(id).copied().unwrap_or(0);
        if let Node::Variable(number) = graph.node(*id) {
            of_parameter.insert(number as usize, depth);
        }
        for child in graph.node(*id).children() {
            let own = depth + usize::from(is_sum(child) && !is_sum(*id));
            of_node.entry(child).and_modify(|known| *known = own.min(*known)).or_insert(own);
        }
    }
    of_parameter
}

/// Whether the expression that `nodes` make up is affine in all of `parameters` at once.
fn is_affine(graph: &Graph, nodes: &[Id], parameters: &[usize]) -> bool {
    let mut involved = rustc_hash::FxHashSet::default();
    nodes.iter().all(|id| {
        let node = graph.node(*id);
        let has = |part: Id| involved.contains(&part);
        let is_linear_step = match node {
            Node::Variable(number) if parameters.contains(&(number as usize)) => true,
            _ if !node.children().any(has) => return true,
            Node::Neg(_) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
            Node::Binary(Binary::Mul, a, b) => !has(a) || !has(b),
            Node::Binary(Binary::Div, _, fixed) | Node::If(fixed, ..) => !has(fixed),
            Node::Loop(sum) => sum.kind == LoopKind::Sum,
            _ => false,
        };
        involved.insert(*id);
        is_linear_step
    })
}

/// What multiplies `parameter` in an expression that is affine in it.
fn coefficient(graph: &mut Graph, nodes: &[Id], parameter: usize) -> Id {
    let (zero, mut found) = (graph.number(0.0), FxHashMap::default());
    let mut last = zero;
    for id in nodes {
        let (node, of) = (graph.node(*id), |part: Id| found.get(&part).copied().unwrap_or(zero));
        last = match node {
            Node::Variable(number) if number as usize == parameter => graph.number(1.0),
            _ if node.children().all(|child| of(child) == zero) => zero,
            Node::Binary(Binary::Mul, a, b) if of(a) == zero => graph.mul(a, of(b)),
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => graph.binary(op, of(a), b),
            Node::If(condition, a, b) => graph.choose(condition, of(a), of(b)),
            Node::Loop(sum) => graph.make(Node::Loop(Loop { term: of(sum.term), ..sum })),
            _ => graph.make(node.map_children(of)),
        };
        found.insert(*id, last);
    }
    last
}
