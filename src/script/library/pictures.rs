//! Figures of functions, steps, runs, fits and numbers.

use std::sync::Arc;

use rhai::{Dynamic, Map};

use super::{Builtin, given};
use crate::error::{Result, fail};
use crate::linalg::Vector;
use crate::problem::{Cost, Job};
use crate::report::figure::{self, Figure};
use crate::run::{Scene, Trial};
use crate::script::arguments::{self, Call, check_keys, entry};
use crate::script::posing::{CONSTRAINT_KEYS, subject_to};
use crate::script::value::Benchmark;
use crate::task::{Context, Counts};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "plot(run, kind?)\nplot(run, trial, kind?)\nplot(trial or step, kind?)\nplot(f, x_range, y_range?, point?, options?)\nplot(benchmark, cost?)",
        about: "A figure, which the REPL shows and `save` writes as SVG or PNG. Of a run: \"path\", \"convergence\" or \"radius\"; of a fit also \"fit\" and \"residuals\". Of a trial or a step: \"region\", \"model\" or \"mu\". Of a function: its graph or its contours, with any further variables held at the point, and under subject_to with what is infeasible shaded. With more than two variables, a run or a step is drawn in a plane.",
        example: "def f(x1, x2) = x1^4 + x1^2 + x2^2\nplot(step(f, [1, 1], #{strategy: \"dogleg\", radius: 0.75}))",
        arity: 1..=5,
        call: |call| given(Arc::new(plot(call)?)),
    },
    Builtin {
        usage: "chart(xs, ys, options?)",
        about: "A figure of numbers. ys is a list, or a map of named lists. The options are title, x_label, y_label, log_x, log_y and dots.",
        example: "let t = linspace(0, 3, 30);\nchart(t, #{decay: exp(-t), growth: exp(t)}, #{log_y: true})",
        arity: 2..=3,
        call: chart,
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
    let kind = |place| call.optional(place, arguments::text);
    if let Some(scene) = call.get::<Scene>(0) {
        figure::of_step(&scene, kind(1)?.as_deref())
    } else if let Some(trial) = call.get::<Arc<Trial>>(0) {
        figure::of_step(&Scene::of(&trial)?, kind(1)?.as_deref())
    } else if let Some(job) = call.get::<Job>(0) {
        match call.optional(1, arguments::count) {
            Ok(Some(number)) => {
                figure::of_step(&Scene::of(job.run.trial(number)?)?, kind(2)?.as_deref())
            }
            _ => figure::of_job(&job, kind(1)?.as_deref()),
        }
    } else if let Some(Benchmark(bench, cost)) = call.get(0) {
        let cost = kind(1)?.map_or(Ok(cost), |name| Cost::named(&name))?;
        figure::profiles(&bench.costs(cost), cost.meaning())
    } else {
        landscape(call)
    }
}

fn landscape(call: &Call) -> Result<Figure> {
    let range = |value: &Dynamic| match *arguments::vector(value)?.as_slice() {
        [low, high] if low < high && (high - low).is_normal() => Ok([low, high]),
        _ => fail!("expected a range such as [-2, 2]"),
    };
    let across = call.read(1, range)?;
    let options =
        call.options((2..call.count()).find(|at| call.arguments[*at].is_map()).unwrap_or(4))?;
    check_keys(&options, &CONSTRAINT_KEYS)?;
    let constraints = subject_to(call, &options)?;
    let formula = call.function(0, false).ok().map(|function| function.formula);
    let task = |n: usize| constraints.on_compiled(call.objective(None, n)?, formula.as_ref());
    let (cancel, counts) = (&call.host.cancel, Counts::default());
    let size = formula.as_ref().and_then(|formula| formula.size());
    let point = call.optional(3, arguments::vector)?;
    let Some(down) = call.optional(2, range)?.or((size >= Some(2)).then_some(across)) else {
        return figure::curve(&Context::new(&task(1)?, cancel, counts), across);
    };
    if point.as_ref().map_or(size > Some(2), |point| point.len() < 2) {
        fail!("contours are over the first two variables, with the others held at a point"; "write plot(f, x_range, y_range, point)");
    }
    let point = point.unwrap_or_else(|| Vector::zeros(2));
    figure::surface(&Context::new(&task(point.len())?, cancel, counts), &point, [across, down])
}

fn chart(call: &mut Call) -> Result<Dynamic> {
    let map = call.options(2)?;
    check_keys(&map, &["title", "x_label", "y_label", "log_x", "log_y", "dots"])?;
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
        flag("dots")?,
    )?))
}
