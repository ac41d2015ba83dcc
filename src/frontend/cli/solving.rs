//! `diff`, `step`, `minimize`, `maximize`, `lsq`, `solve`, `fit` and `mle`.

use crate::problem::{Program, ProgramOptions, Task};
use std::path::Path;

use super::input::{Flags, expanded};
use super::output::{Exit, Output, Subject, illustrated};
use crate::fit::Fit;
use crate::formula::{Notation, Shape};
use crate::frontend::terminal::interrupt;
use crate::job::Job;
use crate::linalg::{self, Vector};
use crate::options::{Group, Request};
use crate::problem::{Compiled, Goal, lone_model};
use crate::report::{
    Block, Field, Report, Typeset, explain, figure, fits, formulas, runs, searches,
};
use crate::script::Progress;
use crate::solve::{Keep, Options, Scene};
use crate::support::error::{Result, fail};
use crate::support::number;

pub fn diff(flags: &Flags, output: &Output) -> Result<Exit> {
    let statement = flags.statement(Shape::Scalar, false)?;
    let formula = statement.formula.clone();
    if let own @ ([Some(_), _] | [_, Some(_)]) = flags.own_derivatives(&formula)? {
        let report = crate::report::derivatives::check(
            &formula,
            own.each_ref().map(Option::as_ref),
            &interrupt::token(),
        )?;
        return output.deliver(&flags.title("Your derivatives of"), Subject::of(report));
    }
    let notation = if flags.is_set("latex") { Notation::Latex } else { Notation::Text };
    let size = formula.shaped_size().or(flags.count("n")?);
    let mut report = match (flags.point("at", &formula)?, size) {
        (Some(x), _) if !flags.all("subject_to").is_empty() => {
            let Report { blocks, mut fields } =
                crate::report::optimality::at(&statement.task(Goal::Minimum, x.len())?, &x)?;
            let mut plain = formulas::values(&formula, &x, notation, &interrupt::token())?.fields;
            let at = plain
                .clone()
                .into_entries()
                .into_iter()
                .find(|(key, _)| key == "at")
                .map(|(_, at)| at);
            at.into_iter().for_each(|mut at| {
                at.extend(std::mem::replace(&mut fields, Field::Null));
                plain.set("at", at);
            });
            Report { blocks, fields: plain }
        }
        (Some(x), _) => formulas::values(&formula, &x, notation, &interrupt::token())?,
        (None, n) => {
            // Compiling checks every index.
            n.map(|n| Compiled::new(formula.clone(), Goal::Minimum, n)).transpose()?;
            formulas::derivatives(&formula, n, notation, &interrupt::token())?
        }
    };
    for block in report.blocks.iter_mut().filter(|_| notation == Notation::Latex) {
        if let Block::Math(lines) = block {
            let in_latex = |line: Typeset| {
                Typeset::new(move |wanted| {
                    line.print(if wanted == Notation::Text { notation } else { wanted })
                })
            };
            *lines = lines.drain(..).map(in_latex).collect();
        }
    }
    output.deliver(&flags.title("Derivatives of"), Subject::of(report))
}

pub fn step(flags: &Flags, output: &Output) -> Result<Exit> {
    let hessian = flags.read("h", |text| linalg::from_rows(&number::parse_rows(text)?))?;
    let (task, x, options) = match flags.vector("g")?.zip(hessian) {
        Some((gradient, hessian)) => {
            let origin = Vector::zeros(gradient.len());
            let task = flags.subject_to()?.on_code(lone_model(gradient, hessian)?)?;
            (task, origin, Options::for_lone_model(&interrupt::token()))
        }
        None if flags.text("formula").or(flags.text("problem")).is_none() => {
            fail!("there is no model to take a step on"; "give --g 6,2 --h \"14,0;0,2\", or a formula and --x0")
        }
        None => flags
            .problem(Goal::Minimum, false)
            .map(|(task, x)| (task, x, Options::new(&interrupt::token())))?,
    };
    let scene = Scene::at(task, x, flags.request(options, &[Group::Solver])?.solver)?;
    let report = explain::step(&scene, output.journal.digits());
    output.deliver(
        &flags.title(&format!("The {} step on", scene.strategy())),
        illustrated(report, flags, output, |kind| figure::of_step(&scene, kind))?,
    )
}

/// What the flags need kept of each trial.
fn keep(flags: &Flags, output: &Output, n: usize) -> Keep {
    let needs_vectors =
        flags.text("explain").or(flags.text("plot")).is_some() || output.has_exports();
    match flags.is_set("trace") {
        _ if needs_vectors => Keep::Everything,
        true if output.is_json || n <= 3 => Keep::Everything,
        true => Keep::Summary,
        false => Keep::Nothing,
    }
}

/// The task of `--run`, and its start.
fn program(
    command: &str,
    (goal, maximises): (Goal, bool),
    flags: &Flags,
    output: &Output,
) -> Result<(Task, Vector)> {
    let options = ProgramOptions {
        command: command.into(),
        variables: flags
            .text("vars")
            .map(|list| list.split(',').map(|name| name.trim().into()).collect()),
        timeout: flags.read("timeout", |text| crate::options::Setting::from(text).positive())?,
        log: flags.text("log").map(Into::into),
        cancel: interrupt::token(),
        watch: crate::script::progress_of_calls(output.console.clone()),
    };
    interrupt::listen_for_termination();
    Program::task(options, goal, maximises, &flags.subject_to()?)?.starting_at(flags.vector("x0")?)
}

pub fn minimize(command: &str, flags: &Flags, output: &Output) -> Result<Exit> {
    let goal = match command {
        "lsq" => Goal::LeastSquares,
        "solve" => Goal::Root,
        _ => Goal::Minimum,
    };
    let groups = [Group::Solver, Group::Starts, Group::Proof];
    let request = flags.request(Options::new(&interrupt::token()), &groups)?;
    let (task, start) = match flags.text("run") {
        Some(line) => program(line, (goal, command == "maximize"), flags, output)?,
        None => flags.problem(goal, command == "maximize")?,
    };
    let keep = keep(flags, output, start.len());
    complete(Job::start(task, start, request.solver.clone(), keep)?, &request, flags, output)
}

pub fn fit(command: &str, flags: &Flags, output: &Output) -> Result<Exit> {
    let groups = [Group::Solver, Group::Starts, Group::Fit, Group::Layout];
    let request = flags.request(Options::new(&interrupt::token()), &groups)?;
    let mut own = request.fit.clone();
    own.subject_to = flags.subject_to()?;
    if command == "mle" {
        own.family = crate::fit::Family::Own;
    }
    let model = expanded(flags.text("model").unwrap_or_default())?;
    let sheet = output.journal.open_sheet(
        Path::new(flags.text("data").unwrap_or_default()),
        &own.layout,
        &Fit::wanted_names(&model, &own)?,
    )?;
    let fit = Fit::new(&model, &sheet, own, &interrupt::token())?;
    drop(sheet);
    let keep = keep(flags, output, fit.start.len());
    complete(Job::start_fit(fit, request.solver.clone(), keep)?, &request, flags, output)
}

/// The lists of `--predict t=1,2,3`.
fn points(flags: &Flags) -> Result<Vec<(String, Vec<f64>)>> {
    let column = |text: &str| match text.rsplit_once('=') {
        Some((name, values)) => {
            Ok((name.trim().trim_matches('`').to_string(), number::parse_list(&expanded(values)?)?))
        }
        None => fail!("`{text}` does not name a column"; "write --predict t=1,2,3"),
    };
    flags.all("predict").iter().flat_map(|text| text.split(';')).map(column).collect()
}

fn complete(mut job: Job, request: &Request, flags: &Flags, output: &Output) -> Result<Exit> {
    let (points, explained) = (points(flags)?, flags.count("explain")?);
    let progress = Progress::new(&*output.console);
    job.complete(request, &mut |run| progress.watch(run))?;
    drop(progress);
    interrupt::clear();

    let (run, is_traced) = (&job.run, flags.is_set("trace"));
    let needs_fields = output.is_json || output.exports(&["json"]);
    let fields = if needs_fields { runs::fields(&job, is_traced)? } else { Field::Null };
    let needs_blocks = !output.is_json || output.has_exports();
    let blocks = if needs_blocks {
        runs::summary(&job, is_traced.then(|| runs::trace(run.trials())))?
    } else {
        Vec::new()
    };
    let mut report = Report { blocks, fields };
    // In a file, a fit is its predictions, else its trace if that was asked for, else its parameters.
    let (table, full_table) = match &job.fit {
        Some(fit) if !points.is_empty() => {
            let predictions = fits::predictions(fit, run, &points)?;
            report.fields.set("predictions", predictions.records());
            report.blocks.push(Block::Table(predictions.clone()));
            (predictions, None)
        }
        Some(fit) if output.has_exports() && !is_traced => (fits::parameters(fit, run)?, None),
        _ => (
            runs::trace(run.trials()),
            output.exports(&["csv"]).then(|| runs::full_trace(run.trials())),
        ),
    };
    if let Some(number) = explained {
        let Report { blocks, fields } = match &job.global {
            Some(certificate) if number == 0 => searches::explain_global(certificate, run),
            _ => explain::trial(run.trial(number)?, output.journal.digits())?,
        };
        report.fields.set("explained", fields);
        report.blocks.extend(blocks);
    }
    let done = match run.objective().goal() {
        _ if job.fit.is_some() => "Fitting",
        Goal::Root => "Solving",
        Goal::LeastSquares => "Least squares for",
        Goal::Minimum if run.task().maximises => "Maximising",
        Goal::Minimum => "Minimising",
    };
    let subject = illustrated(report, flags, output, |kind| figure::of_job(&job, kind))?;
    output.deliver(&flags.title(done), Subject { table: Some(table), full_table, ..subject })?;
    Ok(if run.has_converged() { Exit::Done } else { Exit::NotConverged })
}
