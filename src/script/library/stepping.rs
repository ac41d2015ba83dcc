//! Moving through a run one trial at a time, and asking why.

use std::sync::Arc;

use rhai::Dynamic;

use super::solving::{self, job};
use super::{Builtin, given, matrices};
use crate::global::{Starts, Survey};
use crate::job::Job;
use crate::report::{explain, runs, searches};
use crate::script::notebook::frontend::Exploring;
use crate::script::operators::operands::has_formula;
use crate::script::runtime::host::Host;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, expected, is_matrix};
use crate::script::values::options;
use crate::script::values::posing::TASK_KEYS;
use crate::solve::{Keep, Options, Scene, Trial};
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "start(f, x0, options?)\nstart(problem, options?)",
        about: "A run that has made no trial yet. It takes what minimize takes, and maximize: true. Beyond a result's fields it has radius, gradient, hessian and done. The strategy may be a closure |g, h, radius| that gives a step; the rule may be a closure |trial| that gives #{accept: …, radius: …}.",
        example: "let run = start(\"x^2 + y^2\", [3, 4], #{strategy: |g, h, radius| -radius/norm(g)*g, radius: 1});\nrun.next();\nrun.x",
        arity: 1..=3,
        call: |call| given(started(call, &[])?.0),
    },
    Builtin {
        usage: "explore(f, x0, options?)\nexplore(run, options?)",
        about: "Opens the explorer, in which you step, slide the radius and drag the start. It takes what start takes; web: true for a page in a browser; and open: false to be given only its address. It gives the run as it was left. Where there is no terminal and no page, that is the run as it was.",
        example: "let run = explore(\"100(y - x^2)^2 + (1 - x)^2\", [-1.2, 1], #{strategy: \"hook\"});\nrun.x",
        arity: 1..=3,
        call: explore,
    },
    Builtin {
        usage: "next(run, count?)",
        about: "Makes one trial, or several, and gives the last; or nothing if the run is over. A trial has x, f, gradient, hessian, radius, step, kind, x_trial, f_trial, predicted_reduction, actual_reduction, rho, accepted, radius_next, and the strategy's own quantities.",
        example: "let run = start(\"x^3 + 6x^2\", [-1], #{radius: 0.1});\nrun.next().rho",
        arity: 1..=2,
        call: |call| {
            let count =
                call.arguments.get(1).map(|_| call.read(1, arguments::count)).transpose()?;
            changing(call, |host, job| {
                let mut last = Dynamic::UNIT;
                for _ in (0..count.unwrap_or(1)).take_while(|_| !host.cancel.is_raised()) {
                    let Some(trial) = job.next()? else { break };
                    last = Dynamic::from(trial);
                }
                Ok(last)
            })
        },
    },
    Builtin {
        usage: "back(run, count?)",
        about: "Undoes the last trial, or the last few. Everything returns: the radius, the options, a quasi-Newton matrix, a warm start.",
        example: "let run = start(\"x^3 + 6x^2\", [-1]);\nrun.next();\nrun.back();\nrun.x",
        arity: 1..=2,
        call: |call| {
            let count = call.optional(1, arguments::count)?.unwrap_or(1);
            changing(call, |_, job| match job.run.counts().trials.checked_sub(count) {
                Some(left) => job.run.rewind(left).map(|()| Dynamic::from(job.clone())),
                None => fail!(
                    "the run has made {}, so it cannot go back by {count}",
                    crate::support::number::counted(job.run.counts().trials, "trial")
                ),
            })
        },
    },
    Builtin {
        usage: "jump(run, trials)",
        about: "Moves back or forward to where the run has made this many trials, or to its end if that comes first.",
        example: "let run = start(problem(\"ROS\"));\nrun.jump(7);\nrun.jump(3).iterations",
        arity: 2..=2,
        call: |call| {
            let target = call.read(1, arguments::count)?;
            changing(call, |host, job| {
                job.run.rewind(target)?;
                while job.run.counts().trials < target
                    && !host.cancel.is_raised()
                    && job.next()?.is_some()
                {}
                given(job.clone())
            })
        },
    },
    Builtin {
        usage: "set(run, options)",
        about: "Changes any options in mid-run: the radius, the strategy, the rule, the Hessian, the tolerances. A run that had stopped short goes on.",
        example: "let run = start(\"x^3 + 6x^2\", [-1], #{radius: 0.1});\nrun.set(#{radius: 0.5, strategy: \"hook\"});\nrun.next()",
        arity: 2..=2,
        call: |call| {
            let (map, caller) = (call.options(1)?, call.caller());
            if map.contains_key("subject_to") {
                fail!("a run keeps its constraints"; "start a new one from run.x");
            }
            changing(call, |_, job| {
                let options = options::apply(&caller, job.run.options(), &map, &[])?;
                job.change(options, map.contains_key("radius")).map(Dynamic::from)
            })
        },
    },
    Builtin {
        usage: "finish(run)",
        about: "Makes trials until the run is over, and gives the run.",
        example: "let run = start(\"x^3 + 6x^2\", [-1]);\nrun.finish().status",
        arity: 1..=1,
        call: |call| {
            changing(call, |host, job| {
                solving::finish(host, job, Starts::default()).map(|()| Dynamic::from(job.clone()))
            })
        },
    },
    Builtin {
        usage: "fork(run, options?)",
        about: "A copy of a run with a future of its own, under other options if given.",
        example: "let run = start(problem(\"ROS\"));\nrun.jump(3);\nlet other = run.fork(#{strategy: \"dogleg\"});\n[run.finish().iterations, other.finish().iterations]",
        arity: 1..=2,
        call: |call| {
            let (mut copy, map) = (job(call)?, call.options(1)?);
            if !map.is_empty() {
                let options = options::apply(&call.caller(), copy.run.options(), &map, &[])?;
                copy.change(options, map.contains_key("radius"))?;
            }
            given(copy)
        },
    },
    Builtin {
        usage: "explain(run, trial?)\nexplain(trial)\nexplain(step)",
        about: "Tells a trial or a step in words: the model, the branch taken and why, each intermediate figure, the thesis's conditions, ρ and the radius. Trials count from 1; with no number, it is the last. Of a result of stationary, or of a global run with no number, it tells the search.",
        example: "explain(minimize(\"x^4 + x^2 + y^2\", [1, 1], #{strategy: \"hook\", radius: 0.5}), 1)",
        arity: 1..=2,
        call: |call| match call.get::<Scene>(0) {
            Some(scene) => given(explain::step(&scene, call.digits())),
            None if let Some(survey) = call.get::<Arc<Survey>>(0) => {
                given(searches::explain(&survey))
            }
            None if let (Some(Job { run, global: Some(certificate), .. }), 1) =
                (call.get(0), call.count()) =>
            {
                given(searches::explain_global(&certificate, &run))
            }
            None => given(explain::trial(&*trial(call)?, call.digits())?),
        },
    },
    Builtin {
        usage: "trace(run)\ntrace(m)",
        about: "The table of all the trials of a run. `run.trace` is the array of the trials themselves. Of a matrix of numbers or of formulas, it is the sum of the diagonal.",
        example: "trace(minimize(\"x^4 + x^2\", [1]))",
        arity: 1..=1,
        call: |call| match is_matrix(call.arguments[0]) || has_formula(call.arguments[0]) {
            true => matrices::trace(call),
            false => given(runs::trace(job(call)?.run.trials())),
        },
    },
];

/// Calls `change` on the run in the first argument itself, and not on a copy.
fn changing(
    call: &mut Call,
    change: impl FnOnce(&Arc<Host>, &mut Job) -> Result<Dynamic>,
) -> Result<Dynamic> {
    let error = expected("a run", call.arguments[0]);
    let mut job = call.arguments[0].write_lock::<Job>().ok_or(error)?;
    change(call.host, &mut job)
}

/// The trial in the first argument; or of the run there, the numbered one or else the last.
fn trial(call: &Call) -> Result<Arc<Trial>> {
    if let Some(trial) = call.get(0) {
        return Ok(trial);
    }
    let run = job(call)?.run;
    run.trial(call.optional(1, arguments::count)?.unwrap_or(run.counts().trials)).cloned()
}

/// A run that has made no trial, and its options, which may have the keys `others`.
fn started(call: &Call, others: &[&str]) -> Result<(Job, rhai::Map)> {
    let (task, start, map) = call.problem(None)?;
    let options = options::apply(
        &call.caller(),
        Options::new(&call.host.cancel),
        &map,
        &[&TASK_KEYS[..], &["trace"], others].concat(),
    )?;
    Ok((Job::start(task, start, options, Keep::Everything)?, map))
}

fn explore(call: &mut Call) -> Result<Dynamic> {
    const KEYS: [&str; 2] = ["web", "open"];
    let (job, map) = match call.get::<Job>(0) {
        Some(job) => {
            (job, call.options(1).and_then(|map| arguments::check_keys(&map, &KEYS).map(|()| map))?)
        }
        None => started(call, &KEYS)?,
    };
    let [is_web, opens] = KEYS.map(|key| arguments::entry(&map, key, arguments::flag));
    let text = |key: &str| {
        map.get(key).filter(|value| !value.is_fnptr()).map(|value| (key.into(), value.to_string()))
    };
    let options = crate::options::keys(&[crate::options::Group::Solver])
        .into_iter()
        .filter_map(text)
        .collect();
    let how = Exploring {
        is_web: is_web? == Some(true),
        opens_browser: opens? != Some(false),
        rewinds: false,
        options,
    };
    let frontend = &call.host.journal.frontend;
    match frontend.explore(job.run.clone(), how, call.digits())? {
        Some(left) => given(job.continued(left)?),
        None => {
            call.host.journal.tell(&[crate::report::Block::Warning(
                "The explorer needs a terminal. In a script or the REPL, web: true gives a page."
                    .into(),
            )]);
            given(job)
        }
    }
}
