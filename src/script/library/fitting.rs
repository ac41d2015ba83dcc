//! Fitting models to data.

use crate::formula::Scope;
use crate::script::values::ordered;
use std::path::Path;

use rhai::{Dynamic, Map};

use super::pictures::named_lists;
use super::solving::{finish, job, keep};
use super::{Builtin, given};
use crate::data::{Series, Sheet};
use crate::fit::Fit;
use crate::global::Starts;
use crate::job::Job;
use crate::linalg::Vector;
use crate::options::{Group, Request};
use crate::report::{Block, fits};
use crate::script::values::arguments;
use crate::script::values::arguments::Call;
use crate::script::values::options;
use crate::script::values::options::RUN_KEYS;
use crate::script::values::posing::subject_to;
use crate::solve::Options;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "fit(data, model, options?)",
        about: "Fits a model to a file, or to a map of columns. Names that are not columns are parameters, and k[group] has one for each label of a column. Equations are parted by `;`, and may be differential ones. Beyond the solver's options it takes start, fix, subject_to, where, weights, sigma, absolute_sigma, loss, loss_scale, level, profile, derive, sigma_x, trials, time, by, and the options of read_data. The result is a run that also has parameters, standard_errors, confidence_intervals, correlation, covariance, derived, rss, rank, degrees_of_freedom, r_squared, reduced_chi_squared, aic and bic, and with profile, profile_intervals.",
        example: "let data = #{t: [0, 1, 2, 3, 4], y: [5.1, 3.0, 1.9, 1.1, 0.7]};\nfit(data, \"y = a*exp(-k*t)\", #{start: #{a: 4, k: 1}})",
        arity: 2..=3,
        call: |call| complete(call, false),
    },
    Builtin {
        usage: "mle(data, log_likelihood, options?)",
        about: "Maximises the sum over the rows of a log-likelihood. It takes start, fix, subject_to, where, weights, derive, level and profile as fit does. The result has parameters, standard_errors from the observed information, and log_likelihood.",
        example: "mle(#{t: [0.4, 1.9, 0.7, 3.1]}, \"log(k) - k*t\").parameters.k",
        arity: 2..=3,
        call: |call| complete(call, true),
    },
    Builtin {
        usage: "simulate(model, values, times)",
        about: "Solves differential equations in the time t, for a map of values of their parameters. The table has t, each state, and each name that an ordinary equation defines.",
        example: "simulate(\"x' = -k*x; x(0) = 5\", #{k: 0.5}, [0, 1, 2]).x",
        arity: 3..=3,
        call: simulate,
    },
    Builtin {
        usage: "start_fit(data, model, options?)",
        about: "A fit that has made no trial yet, to step through and explain like any run.",
        example: "let run = start_fit(#{t: [1, 2, 3], y: [2.1, 7.9, 18.2]}, \"y = a*t^b\", #{start: #{a: 1, b: 1}});\nrun.next()",
        arity: 2..=3,
        call: |call| given(start_fit(call, false)?.0),
    },
    Builtin {
        usage: "predict(fit, points)",
        about: "The right side of a fitted model at new values of its columns, given as a map of lists, or as one list if there is one column. The table has predicted, standard_error, low and high, which describe the curve and not a new measurement.",
        example: "let line = fit(#{x: [0, 1, 2], y: [1.1, 2.9, 5.0]}, \"y = a + b*x\");\npredict(line, #{x: [3, 4]}).predicted",
        arity: 2..=2,
        call: |call| {
            let Job { run, fit: Some(fit), .. } = job(call)? else {
                fail!("expected a fit, not another kind of run")
            };
            let mut points = call.read(1, named_lists)?;
            if let ([only], false) = (&fit.predictors[..], call.arguments[1].is_map()) {
                points[0].0 = fit.model.graph.symbols.columns[*only].clone();
            }
            given(fits::predictions(&fit, &run, &points)?)
        },
    },
    Builtin {
        usage: "read_data(file, options?)",
        about: "A data file as a map of its columns, in their order. Numbers, dates and times are vectors, with NaN for a gap, and text is an array. The options are columns, skip, header, last_line, delimiter, decimal, dates, times, missing, totals, hidden, join, encoding and sheet.",
        example: "save(table([\"t\", \"y\"], [[1, 2.5], [2, 4.5]]), \"small.csv\");\nread_data(\"small.csv\").y",
        arity: 1..=2,
        call: read_data,
    },
];

fn complete(call: &mut Call, is_likelihood: bool) -> Result<Dynamic> {
    let (mut job, starts) = start_fit(call, is_likelihood)?;
    finish(call.host, &mut job, starts)?;
    call.host.shared().unheeded.fitted(&job)?;
    given(job)
}

fn simulate(call: &mut Call) -> Result<Dynamic> {
    let Some(values) = call.get::<Map>(1) else { fail!("the values are a map, as #{{k: 0.5}}") };
    let mut scope = Scope { functions: call.formula_scope()?.functions, ..Scope::default() };
    for (name, value) in &values {
        scope.constants.insert(
            name.to_string(),
            arguments::number(value).map_err(|error| error.within(name))?,
        );
    }
    let columns = crate::fit::simulate(
        &call.read(0, arguments::text)?,
        "t",
        scope,
        call.read(2, arguments::vector)?.data.into(),
    )?;
    let rows = (0..columns[0].1.len())
        .map(|row| columns.iter().map(|(_, values)| values[row].into()).collect());
    given(crate::report::Table::new(columns.iter().map(|(name, _)| name), rows))
}

fn start_fit(call: &Call, is_likelihood: bool) -> Result<(Job, Starts)> {
    let (model, map) = (call.read(1, arguments::text)?, call.options(2)?);
    let groups = [Group::Solver, Group::Starts, Group::Fit, Group::Layout];
    let Request { solver, starts, fit: mut own, .. } = options::request(
        &call.caller(),
        Options::new(&call.host.cancel),
        &map,
        &groups,
        &RUN_KEYS,
    )?;
    own.subject_to = subject_to(call, &map)?;
    if is_likelihood && own.family.is_of_counts() {
        fail!("a log-likelihood takes no loss");
    } else if is_likelihood {
        own.family = crate::fit::Family::Own;
    }
    own.arrays = call.with_data(&model, &Scope::default()).0.unwrap_or_default().tables;
    let sheet = match call.arguments[0].is_map() {
        true => {
            let series = |(name, column): (_, Dynamic)| {
                let texts = column
                    .as_array_ref()
                    .ok()
                    .filter(|cells| cells.first().is_some_and(Dynamic::is_string))
                    .map(|cells| cells.iter().map(Dynamic::to_string).collect());
                Ok((
                    format!("{name}"),
                    match texts {
                        Some(texts) => Series::Texts(texts, None),
                        None => Series::Numbers(
                            arguments::vector(&column)
                                .map_err(|error| error.within(&name))?
                                .data
                                .into(),
                        ),
                    },
                ))
            };
            Sheet::from_columns(
                call.get::<Map>(0)
                    .unwrap_or_default()
                    .into_iter()
                    .map(series)
                    .collect::<Result<_>>()?,
            )?
        }
        false => call.host.journal.open_sheet(
            Path::new(&call.read(0, arguments::text)?),
            &own.layout,
            &Fit::wanted_names(&model, &own)?,
        )?,
    };
    let fit = Fit::new(&model, &sheet, own, &call.host.cancel)?;

    let keep = keep(&map, fit.start.len())?;
    Ok((Job::start_fit(fit, solver, keep)?, starts))
}

fn read_data(call: &mut Call) -> Result<Dynamic> {
    let map = call.options(1)?;
    let request =
        options::request(&call.caller(), Options::default(), &map, &[Group::Layout], &[])?;
    let sheet = call.host.journal.open_sheet(
        Path::new(&call.read(0, arguments::text)?),
        &request.fit.layout,
        &[],
    )?;
    let (all, notes) = sheet.read_all()?;
    if !call.host.shared().program.is_complete {
        call.host.journal.show(notes.into_iter().map(Block::Text).collect());
    }
    let column = |(name, series): (&String, Series)| match series {
        Series::Numbers(values) => (name.clone(), Dynamic::from(Vector::from_vec(values))),
        Series::Texts(texts, cause) => {
            cause.into_iter().for_each(|cause| {
                call.host.warn(|| cause.within(format!("`{name}` is kept as text")))
            });
            (name.clone(), texts.into_iter().map(Dynamic::from).collect())
        }
    };
    Ok(ordered::map(sheet.names().iter().zip(all).map(column).collect()))
}
