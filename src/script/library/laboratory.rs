//! Test problems, comparisons and benchmarks.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};

use super::solving::{new_scene, with_radius};
use super::{Builtin, given};
use crate::bench::{Bench, Cost, LibrarySize, Problem};
use crate::job::Job;
use crate::report::{Block, Table, compare};
use crate::script::Progress;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, cast, check_keys, entry};
use crate::script::values::options::contenders;
use crate::script::values::posing::{PROBLEM_KEYS, TASK_KEYS, subject_to};
use crate::script::values::value::{Benchmark, problem_fields, to_text};
use crate::solve::Options;
use crate::solve::method::rivals;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "problem(name or number, size?)\nproblem(f, x0, details?)",
        about: "One of the 35 problems of Moré, Garbow and Hillstrom, with #{n: …, m: …} where it allows, or one of Hock and Schittkowski, as \"HS71\", or the model in an .nl file. Or a problem of your own, with #{name: …, subject_to: …, minima: […]} as far as they apply. It has name, n, m, x0 and minima; for residuals, these are sums of squares.",
        example: "lsq(problem(\"Broyden tridiagonal\", #{n: 1000})).status",
        arity: 1..=3,
        call: problem,
    },
    Builtin {
        usage: "problems(set?)",
        about: "With no argument, the table of the library. With \"mgh\" or \"report\", an array of all 35 problems or of the 16 in the report's tables; with \"hs\", of the 12 with constraints; with \"kinks\", of those with kinks.",
        example: "problems(\"report\").map(|p| p.abbreviation)",
        arity: 0..=1,
        call: |call| {
            let name = call.optional(0, arguments::text)?;
            let set = Problem::set(name.as_deref().unwrap_or("mgh"), LibrarySize::default())?;
            match name {
                Some(_) => given(set.into_iter().map(Dynamic::from).collect::<Array>()),
                None => given(
                    Table::of_records(set.iter().map(problem_fields))
                        .with_optional(&["x0", "minima"]),
                ),
            }
        },
    },
    Builtin {
        usage: "compare(f, x, options?)\ncompare(g, h, options?)\ncompare(run, trial?, options?)\ncompare(fit0, fit1)",
        about: "The step of every strategy for one model and radius, side by side; or of those listed under strategy. A number in third place is the radius. The result has rows and table. For whole runs, see compare_runs. Given fits to the same data, it gives the aicc of each and, for two of which one is a special case of the other, the statistic and p_value of the F or likelihood-ratio test.",
        example: "compare(\"x^4 + x^2 + y^2\", [1, 1], #{radius: 0.75})",
        arity: 1..=4,
        call: |call| {
            let jobs = Vec::from_iter((0..call.count()).map_while(|place| call.get::<Job>(place)));
            match Vec::from_iter(
                jobs.iter().filter_map(|job| Some((job.fit.as_deref()?, &job.run))),
            ) {
                fits if fits.len() > 1 && fits.len() == call.count() => {
                    given(crate::report::fits::comparison(&fits)?)
                }
                _ => with_radius(call, compare_steps),
            }
        },
    },
    Builtin {
        usage: "compare_runs(f, x0, options?)\ncompare_runs(problem, options?)",
        about: "Whole runs side by side: of every strategy, or of each combination of the options that are lists. The result has rows and table, and `plot` draws its paths.",
        example: "compare_runs(problem(\"Beale\"), #{strategy: [\"hook\", \"dogleg\"], rule: [\"thesis\", \"auto\"]})",
        arity: 1..=3,
        call: |call| {
            let (task, start, map) = call.problem(None)?;
            let rivals = contenders(
                &call.caller(),
                Options::new(&call.host.cancel),
                &map,
                &TASK_KEYS,
                &rivals(&task, true),
            )?;
            given(compare::runs(&task, &start, &rivals)?)
        },
    },
    Builtin {
        usage: "bench(problems, options?)",
        about: "Runs each combination of the options that are lists against a set (\"mgh\", \"report\", \"hs\", \"kinks\") or an array of problems. A map from names to closures is a list too. Further options: from, a list of multiples of the start; n; subject_to; cost (iterations, f, gradient, hessian, inner or seconds); accuracy, to count each run until f has made all but that fraction of the best fall; and repeats, for the median of several times. The result has summary, results, profiles, data_profiles and table.",
        example: "bench(\"report\", #{strategy: [\"dogleg\", \"levenberg-marquardt\"], cost: \"f\"})",
        arity: 1..=2,
        call: bench,
    },
];

fn compare_steps(call: &mut Call) -> Result<Dynamic> {
    let is_run = |value: &Dynamic| value.is::<Job>();
    let has_runs = call.get::<Array>(0).is_some_and(|items| items.iter().any(is_run))
        || call.arguments[1..].iter().any(|value| is_run(value));
    let options = call.get::<Map>(call.count() - 1).unwrap_or_default();
    let is_for_runs = |(key, value): (&str, &Dynamic)| {
        value.is_array() && !["strategy", "scale", "subject_to"].contains(&key)
    };
    if has_runs || options.iter().any(|(key, value)| is_for_runs((key, value))) {
        fail!(
            "`compare` sets single steps side by side, for one model and one radius";
            "for whole runs, write compare_runs(f, x0, #{{strategy: [\"dogleg\", \"hook\"]}}); there any option may be a list"
        );
    }
    let (scene, map) = new_scene(call, &["strategy"])?;
    let is_about_step = map.contains_key("radius")
        || is_run(call.arguments[0])
        || call.count() == 1 && call.get::<Problem>(0).is_none()
        || call.arguments.get(1).is_some_and(|second| arguments::is_matrix(second));
    let listed: Map = map.into_iter().filter(|(key, _)| key == "strategy").collect();
    let default = rivals(scene.task(), false);
    let mut report = compare::steps(
        &scene,
        &contenders(&call.caller(), scene.options(), &listed, &[], &default)?,
    )?;
    if !is_about_step {
        let note = "These are first steps. compare_runs, with the same arguments, follows each to its end.";
        report.blocks.push(Block::Text(note.into()));
    }
    given(report)
}

fn size(map: &Map) -> Result<LibrarySize> {
    Ok(LibrarySize { n: entry(map, "n", arguments::count)?, m: entry(map, "m", arguments::count)? })
}

fn problem(call: &mut Call) -> Result<Dynamic> {
    if call.arguments.get(1).is_none_or(|second| second.is_map()) {
        let map = call.options(1)?;
        check_keys(&map, &["n", "m"])?;
        return given(Problem::find(&to_text(call.arguments[0]), size(&map)?)?);
    }
    let (task, start, map) = call.problem(None)?;
    check_keys(&map, &[&PROBLEM_KEYS[..], &["name", "minima"]].concat())?;
    let name = entry(&map, "name", arguments::text)?
        .unwrap_or_else(|| to_text(call.arguments[0]).chars().take(30).collect());
    let minima =
        entry(&map, "minima", arguments::vector)?.map_or(Vec::new(), |minima| minima.data.into());
    let formula = call.function(0, false).ok().map(|function| function.formula);
    let mut own = Problem::own(name, task, (formula, subject_to(call, &map)?), start);
    own.minima = minima;
    given(own)
}

fn bench(call: &mut Call) -> Result<Dynamic> {
    let map = call.options(1)?;
    let items = cast::<Array>(call.arguments[0]).unwrap_or_else(|| vec![call.arguments[0].clone()]);
    let set = |item: &Dynamic| {
        cast::<Problem>(item)
            .map_or_else(|| Problem::set(&to_text(item), size(&map)?), |own| Ok(vec![own]))
    };
    let (problems, more) =
        (items.iter().map(set).collect::<Result<Vec<_>>>()?.concat(), subject_to(call, &map)?);
    let problems = problems
        .into_iter()
        .map(|problem| problem.restricted(&more))
        .collect::<Result<Vec<_>>>()?;
    let multiples = entry(&map, "from", arguments::vector)?
        .map_or(vec![1.0], |multiples| multiples.data.into());
    let cost = entry(&map, "cost", |value| Cost::named(&arguments::text(value)?))?
        .unwrap_or(Cost::Iterations);
    let rivals = contenders(
        &call.caller(),
        Options::new(&call.host.cancel),
        &map,
        &[&PROBLEM_KEYS[..], &["from", "cost", "accuracy", "repeats"]].concat(),
        &["auto"],
    )?;
    let protocol = crate::bench::Protocol {
        accuracy: entry(&map, "accuracy", arguments::number)?,
        repeats: entry(&map, "repeats", arguments::count)?,
    };
    let progress = Progress::new(&*call.host.journal.frontend);
    let total = problems.len() * multiples.len() * rivals.len();
    given(Benchmark(
        Arc::new(Bench::run(&problems, &multiples, &rivals, protocol, &|| progress.tick(total))?),
        cost,
    ))
}
