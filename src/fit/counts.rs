//! Maximum likelihood for counts, as least squares in the deviance residuals.

use std::sync::Arc;

use super::rows::weighted;
use crate::data::Columns;
use crate::formula::{Formula, Graph, Id, Node, Scope, Shape};
use crate::problem::Compiled;
use crate::support::error::{Result, fail};
use crate::support::number::exact;

/// ±√(2(m − y − y·log(m/y))) for the mean m and the count y. Near m = y that cancels, so there it
/// is a series in u = (m − y)/y.
const DEVIANCE: &str = "if(y == 0, if(m == 0, 0, sqrt(2*m)), if(abs(u) < 0.03, \
    u*sqrt(y*(1 - u*(2/3 - u*(2/4 - u*(2/5 - u*(2/6 - u*(2/7 - u*(2/8 - u*(2/9 - u*2/10))))))))), \
    sign(u)*sqrt(2*(m - y - y*log(m/y)))))";
/// Its Jacobian is ∇m/√m, so JᵀJ is the Fisher information.
const STABILISED: &str = "if(m == 0, 0, 2*sqrt(m)) - 2*sqrt(y)";

fn residuals(text: &str, model: &Formula, data: &Columns) -> Result<Arc<Compiled>> {
    let variables = Some(["y", "m", "u"].map(String::from).to_vec());
    let form = Formula::parse(text, Shape::Scalar, &Scope { variables, ..Scope::default() })?;
    let formula = weighted(model, data, |graph: &mut Graph, [count, mean]: [Id; 2]| {
        let excess = graph.sub(mean, count);
        let operands = [count, mean, graph.div(excess, count)];
        graph.import(&form.graph, &form.roots, |graph, node| match node {
            Node::Variable(number) => operands[number as usize],
            _ => graph.make(node),
        })[0]
    });
    Compiled::over_data(formula, &data.values, &data.lines).map(Arc::new)
}

pub fn deviance(model: &Formula, data: &Columns) -> Result<Arc<Compiled>> {
    residuals(DEVIANCE, model, data)
}

pub fn stabilised(model: &Formula, data: &Columns) -> Result<Arc<Compiled>> {
    residuals(STABILISED, model, data)
}

/// Refuses what cannot be counts.
pub fn check(model: &Formula, data: &Columns, counts: &[f64]) -> Result<()> {
    if model.graph.is_active(model.roots[0]) {
        fail!("under the poisson loss the left side is the count, and has no parameters");
    } else if let Some(row) = counts.iter().position(|count| *count < 0.0) {
        fail!(
            "line {}: the count is {}, and it cannot be negative",
            data.lines[row],
            exact(counts[row])
        );
    }
    Ok(())
}

/// A weighted least-squares problem whose answer is near the likeliest one: it fits y + 1 with
/// variance y + 1. Weights from the counts pull a fit down by about 1, which the shift makes up for.
pub fn as_squares(model: &Formula, data: &Columns, counts: &[f64]) -> (Formula, Columns) {
    let (mut model, mut data) = (model.clone(), data.clone());
    let one = model.graph.number(1.0);
    model.roots[0] = model.graph.add(model.roots[0], one);
    data.values.push(Arc::new(counts.iter().map(|count| (count + 1.0).sqrt().recip()).collect()));
    (model, data)
}
