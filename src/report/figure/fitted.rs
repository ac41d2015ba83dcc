//! The figures of a fit: the data with the curve, and the residuals.

use super::axis::Axis;
use super::picture::PALETTE;
use super::picture::{Figure, Layer, Mark, Point};
use crate::fit::Fit;
use crate::fit::{Curve, Estimates, Family, Prediction};
use crate::formula::{Node, Notation};
use crate::report::Ink;
use crate::solve::Run;
use crate::support::error::Result;
use crate::support::error::fail;
use crate::support::number::{rounded, spaced};

/// Of more rows than this, evenly spaced ones are drawn.
const MOST_POINTS: usize = 3000;
/// More error bars than this would hide the curve.
const MOST_BARS: usize = 300;
/// Of more curves than this, evenly spaced ones are drawn.
const MOST_CURVES: usize = 42;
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
        let (mut label, mut values, predictor) = match fit.predictors[..] {
            [only] => {
                let name = fit.model.graph.symbols.columns[only].clone();
                (fit.headers[only].clone(), fit.data.values[only].to_vec(), Some(name))
            }
            _ => ("fitted value".into(), fitted.to_vec(), None),
        };
        let [mut low, high] = values
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(*x), high.max(*x)]);
        let is_early =
            |origin: &f64| low - origin < high - low && (low - origin) * 100.0 > high - low;
        low = fit.states().map(|(_, origin)| origin).filter(is_early).unwrap_or(low);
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

    fn drawn<'a>(&self, curve: &'a Curve) -> impl Iterator<Item = usize> + 'a {
        curve.rows.iter().copied().step_by(self.values.len().div_ceil(MOST_POINTS))
    }

    fn dots(&self, label: &str, ink: Ink, curve: &Curve, ys: &[f64]) -> Layer {
        Layer::new(
            label,
            ink,
            Mark::Points('•'),
            self.drawn(curve).map(|row| [self.values[row], ys[row]]),
        )
    }

    /// For each of so many `curves`.
    fn grid(&self, curves: usize) -> Vec<f64> {
        let ([low, high], count) = (self.ends, (MOST_POINTS * 4 / curves).clamp(50, CURVE_POINTS));
        match self.is_log {
            true => spaced(low.ln(), high.ln(), count).map(f64::exp).collect(),
            false => spaced(low, high, count).collect(),
        }
    }
}

/// The curves that are drawn, each with its colour and its name in the legend.
fn styled(all: Vec<Curve>) -> Vec<(Curve, Ink, String)> {
    let (count, is_named) = (all.len(), all.len() <= PALETTE.len());
    let style = |(number, curve): (usize, Curve)| {
        let name = if is_named {
            curve.name()
        } else if number == 0 {
            format!("{} of {count} curves", count.div_ceil(count.div_ceil(MOST_CURVES)))
        } else {
            String::new()
        };
        (curve, PALETTE[number % PALETTE.len()], name)
    };
    all.into_iter().step_by(count.div_ceil(MOST_CURVES)).enumerate().map(style).collect()
}

/// The data and the fitted curves over their residuals; with several predictors, the data against
/// the fitted values.
pub fn fit(fit: &Fit, run: &Run) -> Result<Figure> {
    if fit.family() == Family::Own {
        fail!("a log-likelihood has no curve to draw"; "draw the run, as path or convergence");
    }
    let ([left, right], curves) = (fit.sides(run.x())?, styled(fit.curves()));
    let (across, side, is_single) =
        (Abscissa::of(fit, &right), fit.model.roots[0], curves.len() == 1);
    let measured = match fit.model.graph.node(side) {
        Node::Column(number) => fit
            .headers
            .get(number as usize)
            .unwrap_or(&fit.model.graph.symbols.columns[number as usize])
            .clone(),
        _ if curves[0].0.labels.iter().any(|(name, _)| name == "response") => "responses".into(),
        _ => fit.model.graph.print_within(side, Notation::Text, 40),
    };
    let (found, sigmas) =
        (fit.estimates(run)?, fit.sigmas(&left).filter(|_| left.len() <= MOST_BARS));
    let (mut layers, mut bands) = (Vec::new(), Vec::new());
    for (curve, ink, name) in &curves {
        if let Some(sigmas) = &sigmas {
            let bar = |row: usize| {
                [-1.0, 1.0]
                    .map(|side| [across.values[row], left[row] + side * sigmas[row]])
                    .to_vec()
            };
            layers.push(Layer {
                label: String::new(),
                ink: *ink,
                mark: Mark::Edge,
                paths: across.drawn(curve).map(bar).collect(),
            });
        }
        let label = if !is_single {
            name
        } else if sigmas.is_some() {
            "data ± σ"
        } else {
            "data"
        };
        layers.push(across.dots(label, *ink, curve, &left));
        let Some(predictor) = &across.predictor else { continue };
        let points = [(predictor.clone(), across.grid(curves.len()))];
        let along = fit.predict((run.x(), &found), None, std::slice::from_ref(curve), &points)?;
        let line = points[0].1.iter().zip(&along).map(|(x, y)| [*x, y.value]);
        layers.push(if is_single {
            Layer::new("model", Ink::Orange, Mark::Line, line)
        } else {
            Layer::new("", *ink, Mark::Line, line)
        });
        bands.extend(band(&points[0].1, &along, found.quantile));
    }
    if across.predictor.is_none() {
        layers.push(Layer::new(
            "model",
            Ink::Orange,
            Mark::Line,
            across.ends.map(|end| [end, end]),
        ));
    }
    if curves.len() <= PALETTE.len() && across.predictor.is_some() {
        let size = crate::support::simd::largest(&left);
        layers.extend(state_lines(
            fit,
            (run, &found),
            &across,
            (|state| !fit.observes(state), Some(size)),
            curves.len().max(2),
        )?);
    }
    let axes = [(across.label.as_str(), across.is_log), (&measured, false)];
    // The band comes last, since a wide one must not squeeze the data out of sight.
    let mut figure = Figure::around("The data and the fit", axes, layers);
    if run.has_converged() && across.predictor.is_some() && curves.len() <= PALETTE.len() {
        let label = format!("{}% confidence band", rounded(100.0 * found.level, 6));
        figure.layers.insert(0, Layer { label, ink: Ink::Faint, mark: Mark::Shade, paths: bands });
    }
    let mut beneath = residuals_along(fit, run, &across, false)?;
    beneath.axes[0] = Axis::clone(&figure.axes[0]);
    Ok(Figure { beneath: Some(Box::new(beneath)), ..figure })
}

/// The strips of the confidence band.
fn band(grid: &[f64], along: &[Prediction], quantile: f64) -> Vec<Vec<Point>> {
    let edges = |k: usize| {
        along[k].error.map(|error| {
            [-1.0, 1.0].map(|side| [grid[k], along[k].value + side * quantile * error])
        })
    };
    let strip = |k: usize| {
        let ([low, high], [next_low, next_high]) = (edges(k - 1)?, edges(k)?);
        Some(vec![low, next_low, next_high, high])
    };
    (1..grid.len()).filter_map(strip).collect()
}

/// A layer for each state that `is_drawn`, in colours from the `first`. One that is far from `size`, or
/// else from the largest, is drawn at a power of ten that shows it.
fn state_lines(
    fit: &Fit,
    (run, found): (&Run, &Estimates),
    across: &Abscissa,
    (is_drawn, size): (impl Fn(usize) -> bool, Option<f64>),
    first: usize,
) -> Result<Vec<Layer>> {
    let (Some((names, _)), Some(time)) = (fit.states(), &across.predictor) else {
        return Ok(Vec::new());
    };
    let experiments = Vec::from_iter(styled(fit.experiments()).into_iter().map(|own| own.0));
    let (points, mut layers) = ([(time.clone(), across.grid(experiments.len()))], Vec::new());
    for state in (0..names.len()).filter(|state| is_drawn(*state)) {
        let along = fit.predict((run.x(), found), Some(state), &experiments, &points)?;
        let paths = along
            .chunks(points[0].1.len())
            .map(|own| points[0].1.iter().zip(own).map(|(t, y)| [*t, y.value]).collect())
            .collect();
        let (ink, mark) = (
            PALETTE[(first + layers.len()) % PALETTE.len()],
            if fit.observes(state) { Mark::Line } else { Mark::Dashed },
        );
        layers.push(Layer { label: names[state].clone(), ink, mark, paths });
    }
    let peak = |layer: &Layer| {
        layer.paths.iter().flatten().fold(0.0, |most: f64, point| most.max(point[1].abs()))
    };
    let size = size.unwrap_or_else(|| layers.iter().map(peak).fold(0.0, f64::max));
    for layer in &mut layers {
        let ratio = size / peak(layer);
        if ratio.is_normal() && !(0.2..30.0).contains(&ratio) {
            let factor = 10_f64.powf((2.0 * ratio).log10().floor());
            layer.paths.iter_mut().flatten().for_each(|point| point[1] *= factor);
            layer.label += &format!(" × {}", rounded(factor, 1));
        }
    }
    Ok(layers)
}

/// Each state of the differential equations; those that are not measured are dashed.
pub fn states(fit: &Fit, run: &Run) -> Result<Figure> {
    let across = Abscissa::of(fit, &fit.sides(run.x())?[1]);
    match state_lines(fit, (run, &fit.estimates(run)?), &across, (|_| true, None), 0)? {
        layers if layers.is_empty() => {
            fail!("only differential equations in time alone have states to draw")
        }
        layers => Ok(Figure::around(
            "The states",
            [(&across.label, across.is_log), ("states", false)],
            layers,
        )),
    }
}

pub fn residuals(fit: &Fit, run: &Run) -> Result<Figure> {
    if fit.family() == Family::Own {
        fail!("a log-likelihood has no residuals");
    }
    residuals_along(fit, run, &Abscissa::of(fit, &fit.sides(run.x())?[1]), true)
}

fn residuals_along(fit: &Fit, run: &Run, across: &Abscissa, has_legend: bool) -> Result<Figure> {
    let (misfits, curves) = (fit.misfits(run.x())?, styled(fit.curves()));
    let label = match fit.root_weights() {
        _ if fit.sigmas(&[]).is_some() || fit.family().is_of_counts() => "residual/σ",
        Some(_) => "residual·√w",
        None => "residual",
    };
    let mut layers = vec![Layer::new("", Ink::Orange, Mark::Dashed, across.ends.map(|x| [x, 0.0]))];
    for (curve, ink, name) in &curves {
        let legend = if !has_legend {
            ""
        } else if curves.len() == 1 {
            "data − model"
        } else {
            name
        };
        layers.push(across.dots(legend, *ink, curve, &misfits));
    }
    Ok(Figure::around("Residuals", [(&across.label, across.is_log), (label, false)], layers))
}
