//! Maximum likelihood for any formula of a row: the objective, its information and a start.

use std::sync::Arc;

use super::rows::weighted;
use super::slots::Slots;
use crate::data::Columns;
use crate::formula::{Binary, Formula, Graph, Loop, LoopKind, Node, Table};
use crate::linalg::{Curvature, Eigen, Matrix, Qr, Vector};
use crate::problem::{Compiled, Context, Goal, Limits, Objective};
use crate::support::cancel::Cancel;
use crate::support::error::Result;

/// An eigenvalue of the balanced Hessian below this is its rounding error.
const SINGULAR: f64 = 1e-13;
/// Of the scan: its beginnings, the draws for each, and its passes over the parameters.
const BEGINNINGS: usize = 6;
const DRAWS: usize = 30;
const SWEEPS: usize = 3;

/// −Σ wᵢ·ℓᵢ, where ℓ is the right side of `model`.
pub fn negated(slots: &Slots, model: &Formula, data: &Columns) -> Result<Arc<dyn Objective>> {
    let weight = (data.values.len() > model.graph.symbols.columns.len())
        .then_some(Node::Column(data.values.len() as u32 - 1));
    let term = slots.indexed(&weighted(model, data, |graph, [_, own]| {
        // `weighted` gives one √weight.
        let factor = graph.make(weight.unwrap_or(Node::Number(1_f64.to_bits())));
        graph.binary(Binary::Mul, factor, own)
    }));
    let mut graph = Graph::new(false);
    graph.symbols = term.graph.symbols.clone();
    let (index, first) = (graph.fresh_index(&[])?, graph.symbols.tables.len() as u32);
    let tables = std::mem::take(&mut graph.symbols.columns).into_iter().zip(&data.values);
    graph.symbols.tables.extend(
        tables.map(|(name, values)| {
            (name, Table { values: values.clone(), shape: vec![values.len()] })
        }),
    );
    let row = graph.make(Node::Index(index));
    let term = graph.import(&term.graph, &term.roots, |graph, node| {
        graph.make(if let Node::Column(own) = node { Node::Lookup(first + own, row) } else { node })
    })[0];
    let (from, to) = (graph.number(1.0), graph.number(data.lines.len() as f64));
    let sum = graph.make(Node::Loop(Loop { kind: LoopKind::Sum, index, from, to, term }));
    let roots = vec![graph.neg(sum)];
    Ok(Arc::new(
        Compiled::new(Arc::new(Formula::new(graph, roots)), Goal::Minimum, slots.names.len())?
            .named(slots.names.clone()),
    ))
}

/// The Hessian of `objective` as RᵀR, without what is not positive in it.
pub fn observed_information(objective: &dyn Objective, x: &Vector) -> Result<Option<Curvature>> {
    let Some(Curvature::Dense(hessian)) = Context::of(objective).hessian(x, true)? else {
        return Ok(None);
    };
    let sizes = hessian.diagonal().map(|entry| entry.abs().sqrt());
    let eigen = Eigen::new(&hessian.map_with_location(|i, j, entry| {
        if sizes[i] * sizes[j] == 0.0 { 0.0 } else { entry / sizes[i] / sizes[j] }
    }));
    let roots = eigen.values.map(|value| if value > SINGULAR { value.sqrt() } else { 0.0 });
    let factor =
        Matrix::from_fn(x.len(), x.len(), |k, j| roots[k] * eigen.vectors[(j, k)] * sizes[j]);
    Ok(Some(Curvature::Squares(Arc::new(Qr::of(&factor, &vec![0.0; x.len()])))))
}

/// Low points of `objective`, from trying one slot after another at the sizes that the `columns`
/// have, their inverses, and numbers near 1.
pub fn scan(
    objective: &dyn Objective,
    (slots, free): (&Slots, &[usize]),
    columns: &[Arc<Vec<f64>>],
    (origin, bounds): (&Vector, &Limits),
    cancel: &Cancel,
) -> Result<Vec<Vector>> {
    let mut random = fastrand::Rng::with_seed(1990);
    let mut drawn = |x: &Vector, chosen: &[usize]| {
        let mut x = x.clone();
        for places in chosen.iter().map(|slot| slots.all[*slot].places.clone()) {
            let [a, b] = random
                .choice(columns)
                .map_or([1.0; 2], |column| [0, 1].map(|_| column[random.usize(..column.len())]));
            let (near, sign) =
                (10_f64.powf(random.f64() - 0.7), if random.u8(..4) == 0 { -1.0 } else { 1.0 });
            let choices = [
                a,
                (a - b).abs() * near,
                near * sign / a.abs(),
                near * sign / (a - b).abs(),
                near,
                near * sign,
                a.abs().ln(),
                0.0,
                2.0 * near * x[places.start],
            ];
            x.as_mut_slice()[places]
                .fill(random.choice(choices).filter(|value| value.is_finite()).unwrap_or(near));
        }
        bounds.project(&x)
    };
    let mut found = Vec::new();
    for _ in 0..BEGINNINGS {
        let mut best = (f64::INFINITY, origin.clone());
        let sweeps = free.chunks(1).cycle().take(SWEEPS * free.len());
        for chosen in [free, free].into_iter().chain(sweeps).flat_map(|chosen| [chosen; DRAWS]) {
            cancel.check()?;
            let x = drawn(&best.1, if best.0.is_finite() { chosen } else { free });
            let value = objective.value(&x)?;
            best = if value < best.0 && value.is_finite() { (value, x) } else { best };
        }
        found.extend(best.0.is_finite().then_some(best));
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(found.into_iter().map(|(_, x)| x).collect())
}
