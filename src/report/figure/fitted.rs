//! The figures of a fit: the data with the curve, and the residuals.

use super::axis::Axis;
use super::picture::{Figure, Layer, Mark, Point};
use crate::fit::Fit;
use crate::formula::{Node, Notation};
use crate::report::Ink;
use crate::solve::Run;
use crate::support::error::Result;
use crate::support::number::{rounded, spaced};

/// Of more rows than this, evenly spaced ones are drawn.
const MOST_POINTS: usize = 3000;
/// More error bars than this would hide the curve.
const MOST_BARS: usize = 300;
const CURVE_POINTS: usize = 801;
/// An axis is logarithmic if half of the rows would otherwise lie in this fraction of it.
const CROWDED: f64 = 0.03;
/// On such an axis a dose of 0 is drawn this many times below the least of the others.
const ZERO_BELOW: f64 = 30.0;
/// A value below this fraction of the greatest is 0, moved a little for the sake of a limit.
const AS_ZERO: f64 = 1e-25;

/// What the rows are drawn against: the model's one predictor, or else its value.
struct Abscissa {
    label: String,
    values: Vec<f64>,
    /// The name of the predictor in the model.
    predictor: Option<String>,
    is_log: bool,
    ends: [f64; 2],
}

impl Abscissa {
    fn of(fit: &Fit, fitted: &[f64]) -> Self {
        let (mut label, mut values, predictor) = match fit.predictors()[..] {
            [only] => {
                let name = fit.model.graph.symbols.columns[only].clone();
                (fit.headers[only].clone(), fit.data.values[only].to_vec(), Some(name))
            }
            _ => ("fitted value".into(), fitted.to_vec(), None),
        };
        let [mut low, high] = values
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(*x), high.max(*x)]);
        let crowd = values.iter().filter(|x| **x <= CROWDED * high).count();
        let least = values.iter().copied().filter(|x| *x > AS_ZERO * high).fold(high, f64::min);
        let is_spread = 2 * crowd >= values.len() && least < CROWDED * high;
        let is_log = predictor.is_some() && low >= 0.0 && is_spread;
        if is_log && low < least {
            low = least / ZERO_BELOW;
            values.iter_mut().for_each(|x| *x = x.max(low));
            label += ", with 0 at the far left";
        }
        Self { label, values, predictor, is_log, ends: [low, high] }
    }

    fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).step_by(self.values.len().div_ceil(MOST_POINTS))
    }

    fn dots(&self, label: &str, ys: &[f64]) -> Layer {
        let points = self.rows().map(|row| [self.values[row], ys[row]]);
        Layer::new(label, Ink::Blue, Mark::Points('•'), points)
    }

    fn grid(&self) -> Vec<f64> {
        let [low, high] = self.ends;
        match self.is_log {
            true => spaced(low.ln(), high.ln(), CURVE_POINTS).map(f64::exp).collect(),
            false => spaced(low, high, CURVE_POINTS).collect(),
        }
    }
}

/// The data and the fitted curve over their residuals; with several predictors, the data against
/// the fitted values.
pub fn fit(fit: &Fit, run: &Run) -> Result<Figure> {
    let [left, right] = fit.sides(run.x())?;
    let (across, side) = (Abscissa::of(fit, &right), fit.model.roots[0]);
    let measured = match fit.model.graph.node(side) {
        Node::Column(number) => fit.headers[number as usize].clone(),
        _ => fit.model.graph.print_within(side, Notation::Text, 40),
    };
    let (curve, band) = match &across.predictor {
        Some(name) => curve_and_band(fit, run, name, across.grid())?,
        None => (across.ends.map(|end| [end, end]).to_vec(), None),
    };
    let mut layers = Vec::new();
    if let Some(sigmas) = fit.sigmas(&left).filter(|_| left.len() <= MOST_BARS) {
        let bar = |row: usize| {
            [-1.0, 1.0].map(|side| [across.values[row], left[row] + side * sigmas[row]])
        };
        let paths = across.rows().map(|row| bar(row).to_vec()).collect();
        layers.push(Layer { label: String::new(), ink: Ink::Blue, mark: Mark::Edge, paths });
    }
    layers.push(across.dots(if layers.is_empty() { "data" } else { "data ± σ" }, &left));
    layers.push(Layer::new("model", Ink::Orange, Mark::Line, curve));
    let axes = [(across.label.as_str(), across.is_log), (&measured, false)];
    // The band comes last, since a wide one must not squeeze the data out of sight.
    let mut figure = Figure::around("The data and the fit", axes, layers);
    figure.layers.splice(0..0, band);
    let mut beneath = residuals_along(fit, run, &across, "")?;
    beneath.axes[0] = Axis::clone(&figure.axes[0]);
    Ok(Figure { beneath: Some(Box::new(beneath)), ..figure })
}

fn curve_and_band(
    fit: &Fit,
    run: &Run,
    name: &str,
    grid: Vec<f64>,
) -> Result<(Vec<Point>, Option<Layer>)> {
    let (predictions, found) =
        (fit.predict(run, &[(name.into(), grid.clone())])?, fit.estimates(run)?);
    let edges = |k: usize| {
        let (value, error) = (predictions[k].value, predictions[k].error?);
        let edges = [-1.0, 1.0].map(|side| [grid[k], value + side * found.quantile * error]);
        error.is_finite().then_some(edges)
    };
    let strip = |k: usize| {
        let ([low, high], [next_low, next_high]) = (edges(k - 1)?, edges(k)?);
        Some(vec![low, next_low, next_high, high])
    };
    let band = run.has_converged().then(|| Layer {
        label: format!("{}% confidence band", rounded(100.0 * found.level, 6)),
        ink: Ink::Faint,
        mark: Mark::Shade,
        paths: (1..grid.len()).filter_map(strip).collect(),
    });
    Ok((grid.iter().zip(&predictions).map(|(x, y)| [*x, y.value]).collect(), band))
}

pub fn residuals(fit: &Fit, run: &Run) -> Result<Figure> {
    residuals_along(fit, run, &Abscissa::of(fit, &fit.sides(run.x())?[1]), "data − model")
}

fn residuals_along(fit: &Fit, run: &Run, across: &Abscissa, legend: &str) -> Result<Figure> {
    let misfits = fit.misfits(run.x())?;
    let label = match (fit.sigmas(&[]), fit.root_weights()) {
        (Some(_), _) => "residual/σ",
        (None, Some(_)) => "residual·√w",
        (None, None) => "residual",
    };
    let zero = Layer::new("", Ink::Orange, Mark::Dashed, across.ends.map(|x| [x, 0.0]));
    let axes = [(across.label.as_str(), across.is_log), (label, false)];
    Ok(Figure::around("Residuals", axes, vec![zero, across.dots(legend, &misfits)]))
}
