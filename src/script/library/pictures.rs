//! Figures of functions, steps, runs, fits and numbers.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};

use super::{Builtin, given, graphs};
use crate::bench::Cost;
use crate::global::Survey;
use crate::job::Job;
use crate::report::Report;
use crate::report::compare::{self, Comparison};
use crate::report::figure::{self, Figure, View};
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, check_keys, entry, expected};
use crate::script::values::posing::CONSTRAINT_KEYS;
use crate::script::values::value::Benchmark;
use crate::solve::{Run, Scene, Trial};
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "plot(run, kind?)\nplot(runs or comparison, kind?)\nplot(run, trial, kind?)\nplot(trial or step, kind?)\nplot(f, x_range?, y_range?, point?)\nplot(benchmark, cost?)",
        about: "A figure, which the REPL shows and `save` writes as SVG, PNG or PDF. Figures add up with +. Of a run, or of an array or a map of runs: \"path\", \"regions\" (the path with its trust regions), \"convergence\" or \"radius\"; of a fit also \"fit\" and \"residuals\". Of a result of stationary: \"points\" or \"boxes\", which a global run has too. Of a trial or a step: \"region\", \"model\", \"mu\", \"line\" or \"filter\". Of a formula or a closure: its graph or its contours, with any further variables held at the point. With no range, the window is chosen to show its stationary points. With more than two variables, a run or a step is drawn in a plane. Options may come last: title, x_label and y_label; for paths, x_range, y_range and regions; for a function, subject_to, which shades what is infeasible.",
        example: "def f(x1, x2) = x1^4 + x1^2 + x2^2\nplot(step(f, [1, 1], #{strategy: \"dogleg\", radius: 0.75}))",
        arity: 1..=5,
        call: |call| given(Arc::new(plot(call)?)),
    },
    Builtin {
        usage: "chart(xs, ys, options?)",
        about: "A figure of numbers. ys is a list, or a map of named lists. The options are title, x_label, y_label, log_x, log_y, dots, and lines to join the dots.",
        example: "let t = linspace(0, 3, 30);\nchart(t, #{decay: exp(-t), growth: exp(t)}, #{log_y: true})",
        arity: 2..=3,
        call: chart,
    },
    Builtin {
        usage: "path(points, options?)",
        about: "Points in a plane, as a figure to add to another. The options are label, and dots and lines, which are both on.",
        example: "plot(\"x^2 + 4y^2\", [-2, 2], [-2, 2]) + path([[1.5, 1], [1, -0.3], [0, 0]], #{label: \"by hand\"})",
        arity: 1..=2,
        call: |call| {
            let points =
                call.read(0, |value| match arguments::cast::<crate::linalg::Matrix>(value) {
                    Some(rows) => {
                        rows.row_iter().map(|row| point(&Dynamic::from(row.transpose()))).collect()
                    }
                    None => arguments::array(value)?.iter().map(point).collect(),
                })?;
            annotation(points, false, &call.options(1)?)
        },
    },
    Builtin {
        usage: "arrow(from, to, options?)",
        about: "An arrow, as a figure to add to another. Its option is label.",
        example: "plot(\"x^2 + 4y^2\", [-2, 2], [-2, 2]) + arrow([1, 1], [0.8, 0.2], #{label: \"downhill\"})",
        arity: 2..=3,
        call: |call| {
            annotation(vec![call.read(0, point)?, call.read(1, point)?], true, &call.options(2)?)
        },
    },
    Builtin {
        usage: "profile(costs, title?)",
        about: "Dolan–Moré performance profiles from your own figures: a map from each solver's name to its costs, with inf for a failure.",
        example: "profile(#{a: [10, 20, inf], b: [12, 15, 40]}, \"evaluations\")",
        arity: 1..=2,
        call: |call| {
            given(Arc::new(figure::profiles(
                &call.read(0, named_lists)?,
                &call.optional(1, arguments::text)?.unwrap_or("cost".into()),
            )?))
        },
    },
];

/// A map of lists of numbers, or one list, which is then called y.
pub fn named_lists(value: &Dynamic) -> Result<Vec<(String, Vec<f64>)>> {
    let named =
        arguments::cast::<Map>(value).unwrap_or_else(|| Map::from([("y".into(), value.clone())]));
    let list = |(name, list): (_, Dynamic)| {
        Ok((
            format!("{name}"),
            arguments::vector(&list).map_err(|error| error.within(&name))?.data.into(),
        ))
    };
    named.into_iter().map(list).collect()
}

fn plot(call: &Call) -> Result<Figure> {
    let options =
        call.options((1..call.count()).find(|at| call.arguments[*at].is_map()).unwrap_or(4))?;
    let allow =
        |own: &[&str]| check_keys(&options, &[own, &["title", "x_label", "y_label"]].concat());
    let kind = |place| call.optional(place, arguments::text);
    let view = || {
        allow(&["regions", "x_range", "y_range"])?;
        let range = |key| entry(&options, key, graphs::range);
        let has_regions = entry(&options, "regions", arguments::flag)?.unwrap_or(false);
        Ok(View { has_regions, ranges: [range("x_range")?, range("y_range")?] })
    };
    let of_step =
        |scene: &Scene, place| allow(&[]).and(figure::of_step(scene, kind(place)?.as_deref()));
    let mut figure = match () {
        () if let Some(scene) = call.get::<Scene>(0) => of_step(&scene, 1),
        () if let Some(trial) = call.get::<Arc<Trial>>(0) => of_step(&Scene::of(&trial)?, 1),
        () if let Some(job) = call.get::<Job>(0) => match call.optional(1, arguments::count) {
            Ok(Some(number)) => of_step(&Scene::of(job.run.trial(number)?)?, 2),
            _ => figure::of_job_in(&job, kind(1)?.as_deref(), view()?),
        },
        () if let Some(runs) = named_runs(call.arguments[0])? => {
            figure::of_runs(&runs, kind(1)?.as_deref(), view()?)
        }
        () if let Some(survey) = call.get::<Arc<Survey>>(0) => {
            allow(&[]).and(figure::of_survey(&survey, kind(1)?.as_deref(), &call.host.cancel))
        }
        () if let Some(comparison) = call.get::<Comparison>(0) => {
            comparison.figure(kind(1)?.as_deref(), view()?)
        }
        () if let Some(report) = call.get::<Report>(0) => match report.figure() {
            Some(figure) => allow(&[]).map(|()| Figure::clone(figure)),
            None => fail!("this report has no figure"),
        },
        () if let Some(Benchmark(bench, cost)) = call.get(0) => {
            allow(&[])?;
            match kind(1)?.as_deref() {
                Some("data") => Ok(crate::report::benches::data_figure(&bench, cost)),
                named => {
                    let cost = named.map_or(Ok(cost), Cost::named)?;
                    figure::profiles(&bench.costs(cost), cost.meaning())
                }
            }
        }
        () => allow(&CONSTRAINT_KEYS).and_then(|()| graphs::plot(call, &options)),
    }?;
    let [across, down] = &mut figure.axes;
    let texts = [
        ("title", &mut figure.title),
        ("x_label", &mut across.label),
        ("y_label", &mut down.label),
    ];
    for (key, text) in texts {
        entry(&options, key, arguments::text)?.into_iter().for_each(|given| *text = given);
    }
    Ok(figure)
}

/// The runs in an array, or in a map from their names; none if `value` holds no run.
pub fn named_runs(value: &Dynamic) -> Result<Option<Vec<(String, Run)>>> {
    let map = arguments::cast::<Map>(value);
    let items: Array = match &map {
        Some(map) => map.values().cloned().collect(),
        None => arguments::cast(value).unwrap_or_default(),
    };
    let is_empty_array = value.is_array() && items.is_empty();
    if !items.iter().any(Dynamic::is::<Job>) && !is_empty_array {
        return Ok(None);
    }
    let run = |item: &Dynamic| {
        arguments::cast::<Job>(item).map(|job| job.run).ok_or_else(|| expected("only runs", item))
    };
    let runs = items.iter().map(run).collect::<Result<Vec<_>>>()?;
    Ok(Some(match map {
        Some(map) => map.keys().map(|name| name.to_string()).zip(runs).collect(),
        None => compare::named(runs),
    }))
}

fn chart(call: &mut Call) -> Result<Dynamic> {
    let map = call.options(2)?;
    check_keys(&map, &["title", "x_label", "y_label", "log_x", "log_y", "dots", "lines"])?;
    let text =
        |key, default: &str| Ok(entry(&map, key, arguments::text)?.unwrap_or(default.into()));
    let flag = |key| Ok(entry(&map, key, arguments::flag)?.unwrap_or(false));
    let (across, down) = (text("x_label", "x")?, text("y_label", "y")?);
    let axes = [(across.as_str(), flag("log_x")?), (down.as_str(), flag("log_y")?)];
    let (xs, curves) = (call.read(0, arguments::vector)?, call.read(1, named_lists)?);
    given(Arc::new(figure::series(
        &text("title", &format!("{down} against {across}"))?,
        axes,
        xs.as_slice(),
        &curves,
        (flag("dots")?, flag("lines")?),
    )?))
}

fn point(value: &Dynamic) -> Result<[f64; 2]> {
    arguments::vector(value)?
        .as_slice()
        .try_into()
        .map_err(|_| expected("a point of two numbers", value))
}

fn annotation(points: Vec<[f64; 2]>, is_arrow: bool, options: &Map) -> Result<Dynamic> {
    check_keys(options, &["label", "dots", "lines"][..if is_arrow { 1 } else { 3 }])?;
    let [dots, lines] = ["dots", "lines"]
        .map(|key| entry(options, key, arguments::flag).map(|own| own.unwrap_or(true)));
    given(Arc::new(figure::annotation(
        &entry(options, "label", arguments::text)?.unwrap_or_default(),
        points,
        is_arrow,
        (dots?, lines?),
    )))
}
