//! Maximum likelihood for counts, as least squares in the deviance residuals.

use super::options::Family;
use std::sync::Arc;

use super::rows::weighted;
use crate::data::Columns;
use crate::formula::{Formula, Graph, Id, Node, Scope, Shape};
use crate::support::error::{Result, fail};
use crate::support::number::exact;

/// ±√(2(m − y − y·log(m/y))) for the mean m and the count y. Near m = y that cancels, so there it
/// is a series in u = (m − y)/y.
const DEVIANCE: &str = "if(y == 0, if(m == 0, 0, sqrt(2*m)), if(abs(u) < 0.03, \
    u*sqrt(y*(1 - u*(2/3 - u*(2/4 - u*(2/5 - u*(2/6 - u*(2/7 - u*(2/8 - u*(2/9 - u*2/10))))))))), \
    sign(u)*sqrt(2*(m - y - y*log(m/y)))))";
/// Its Jacobian is ∇m/√m, so JᵀJ is the Fisher information.
const STABILISED: &str = "if(m == 0, 0, 2*sqrt(m)) - 2*sqrt(y)";

/// The same for a proportion y, in one trial. 2(u − log(1 + u))/u² is a series near u = 0.
/// A constant under the root moves no minimum, and keeps the slope finite where m rounds to 0 or 1.
fn binomial_deviance() -> String {
    let quotient = |u: &str| {
        format!(
            "if(abs({u}) < 0.03, 1 - {u}*(2/3 - {u}*(2/4 - {u}*(2/5 - {u}*(2/6 - {u}*(2/7 - {u}*(2/8 - {u}*(2/9 - {u}*2/10))))))), 2*({u} - log1p({u}))/{u}^2)"
        )
    };
    let (successes, failures) = (quotient("u"), quotient("((y - m)/(1 - y))"));
    format!(
        "if(y == 0, sqrt(1e-16 - 2*log(1 - m)), if(y == 1, -sqrt(1e-16 - 2*log(m)), (m - y)*sqrt({successes}/y + {failures}/(1 - y))))"
    )
}

const STABILISED_BINOMIAL: &str =
    "2*atan2(sqrt(m + 1e-300), sqrt((1 - m) + 1e-32)) - 2*asin(sqrt(y))";

fn residual(text: &str, model: &Formula, data: &Columns) -> Result<Formula> {
    let variables = Some(["y", "m", "u"].map(String::from).to_vec());
    let form = Formula::parse(text, Shape::Scalar, &Scope { variables, ..Scope::default() })?;
    Ok(weighted(model, data, |graph: &mut Graph, [count, mean]: [Id; 2]| {
        let excess = graph.sub(mean, count);
        let operands = [count, mean, graph.div(excess, count)];
        graph.import(&form.graph, &form.roots, |graph, node| match node {
            Node::Variable(number) => operands[number as usize],
            _ => graph.make(node),
        })[0]
    }))
}

pub fn deviance(family: Family, model: &Formula, data: &Columns) -> Result<Formula> {
    residual(
        &if family == Family::Binomial { binomial_deviance() } else { DEVIANCE.into() },
        model,
        data,
    )
}

pub fn stabilised(family: Family, model: &Formula, data: &Columns) -> Result<Formula> {
    residual(if family == Family::Binomial { STABILISED_BINOMIAL } else { STABILISED }, model, data)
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
/// Proportions get half a success and half a failure more, which keeps a fit off 0 and 1.
pub fn as_squares(
    family: Family,
    model: &Formula,
    data: &Columns,
    counts: &[f64],
) -> (Formula, Columns) {
    let (mut model, mut data) = (model.clone(), data.clone());
    if let (Family::Binomial, Some(roots)) = (family, data.values.last().cloned()) {
        let shrunk = counts
            .iter()
            .zip(roots.iter())
            .map(|(share, root)| (share * root * root + 0.5) / (root * root + 1.0));
        model.roots[0] =
            super::rows::add_column(&mut model, &mut data, "shrunk", Arc::new(shrunk.collect()));
        return (model, data);
    }
    let one = model.graph.number(1.0);
    model.roots[0] = model.graph.add(model.roots[0], one);
    data.values.push(Arc::new(counts.iter().map(|count| (count + 1.0).sqrt().recip()).collect()));
    (model, data)
}
