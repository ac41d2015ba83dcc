//! Whole runs, and single steps.

use rhai::{Dynamic, Map};

use super::{Builtin, algebra, given, matrices};
use crate::global::Starts;
use crate::job::Job;
use crate::linalg::Vector;
use crate::options::Group;
use crate::problem::{Goal, lone_model};
use crate::report::runs;
use crate::script::Progress;
use crate::script::runtime::host::Host;
use crate::script::values::arguments::{Call, entry, expected, is_matrix};
use crate::script::values::options::RUN_KEYS;
use crate::script::values::posing::{PROBLEM_KEYS, TASK_KEYS, subject_to};
use crate::script::values::{arguments, options};
use crate::solve::optimality::Status;
use crate::solve::{Keep, Options, Scene, Trial};
use crate::support::error::{Result, fail};

/// Runs on up to this many variables keep the vectors of their trials without being asked.
const TRACED_VARIABLES: usize = 1000;

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "minimize(f, x0?, options?)\nminimize(problem, options?)",
        about: "Minimises a formula, a closure, or a map of the closures f, grad and hess; missing derivatives come from finite differences. A map of run, and perhaps timeout and log, is an outside program, as for --run. The start may be an earlier run, or be left out. The run has status, x, f, gradient_norm, point, iterations, evaluations and trace, and run[\"u\"] is a variable or a labelled constraint. Beyond the solver's options it takes subject_to, constraints as a text or an array of texts, which give the run violation, multipliers, active and constraints; values, a map for names in them that the script does not hold; n, which repeats x0; starts, seed and spread, for a multistart; global: true, which proves the least value within the bounds and gives the run lower_bound, with budget for its work; and callback, a closure that sees each trial and stops the run by giving false.",
        example: "def f(x, y) = 100(y - x^2)^2 + (1 - x)^2\nminimize(f, [-1.2, 1], #{strategy: \"dogleg\"})",
        arity: 1..=3,
        call: |call| complete(call, None, false),
    },
    Builtin {
        usage: "maximize(f, x0?, options?)",
        about: "Maximises a formula or a closure. It takes what minimize takes, and f, point, the trace and the multipliers are those of the function as given. To step through such a run, give start the option maximize: true.",
        example: "maximize(\"x*y\", [1, 1], #{subject_to: \"2x + 2y = 20\"})",
        arity: 1..=3,
        call: |call| complete(call, None, true),
    },
    Builtin {
        usage: "lsq(residuals, x0?, options?)\nlsq(problem, options?)",
        about: "Minimises half the sum of squares of residuals: text parted by `;`, an array of formulas, or a closure that gives an array. The run also has residuals and residual_norm.",
        example: "lsq(\"10(y - x^2); 1 - x\", [-1.2, 1]).x",
        arity: 1..=3,
        call: |call| complete(call, Some(Goal::LeastSquares), false),
    },
    Builtin {
        usage: "solve(equations, x0?, options?)\nsolve(matrix, b)",
        about: "Solves a square nonlinear system by Powell's dogleg, with Broyden's update under hessian: \"broyden\". Its subject_to takes bounds. solve(grad(f), x0) seeks a stationary point of f, of any kind. Given a matrix, solves a linear system.",
        example: "show(solve([[2, 1], [1, 3]], [3, 4]));\nsolve(\"x^2 + y^2 = 2; x = y^3\", [2, 0.5]).x",
        arity: 1..=3,
        call: |call| match is_matrix(call.arguments[0]) {
            _ if let Some(solution) = matrices::solve(call) => solution,
            true => algebra::solve(call),
            false => complete(call, Some(Goal::Root), false),
        },
    },
    Builtin {
        usage: "step(f, x, options?)\nstep(g, h, options?)\nstep(g, h, radius, strategy?)\nstep(run)",
        about: "One step, not taken: from a point of f, for a gradient and a Hessian, or the one that a run would try next. After the first two, a number is the radius and a name is the strategy. It has step, kind, predicted_reduction, share, conditions, and the strategy's own quantities.",
        example: "step([6, 2], [[14, 0], [0, 2]], #{strategy: \"hook\", radius: 0.5})",
        arity: 1..=4,
        call: |call| {
            with_radius(call, |call| match scene(call)? {
                (Some(scene), map) if map.is_empty() => given(scene),
                _ => given(new_scene(call, &[])?.0),
            })
        },
    },
    Builtin {
        usage: "sensitivity(run, name)",
        about: "How fast a run's best f and x change with a script's number that its formula or constraints use. It comes from the KKT matrix, and is refused where the solution has no derivative. The result has f and x, and each variable by its name.",
        example: "let P = 3;\ndef f(x, y) = x^2 + P*y^2\nsensitivity(minimize(f, #{subject_to: \"x + y = 1\"}), \"P\")",
        arity: 2..=2,
        call: |call| given(runs::rates(&job(call)?.run, &call.read(1, arguments::text)?)?),
    },
    Builtin {
        usage: "order(run)",
        about: "The observed order of convergence of a run, from its last steps. The result has order, rate and kind.",
        example: "order(minimize(\"exp(x) - 2x\", [2]))",
        arity: 1..=1,
        call: |call| given(runs::order(&job(call)?.run)?),
    },
];

pub fn job(call: &Call) -> Result<Job> {
    call.read(0, |value| arguments::cast(value).ok_or_else(|| expected("a run", value)))
}

pub fn keep(map: &Map, n: usize) -> Result<Keep> {
    let is_traced = entry(map, "trace", arguments::flag)?.unwrap_or(n <= TRACED_VARIABLES);
    Ok(if is_traced { Keep::Everything } else { Keep::Summary })
}

/// Runs `job` to its end, with a line of progress.
pub fn finish(host: &Host, job: &mut Job, starts: Starts) -> Result<()> {
    let progress = Progress::new(&*host.journal.frontend);
    job.finish(starts, &mut |run| progress.watch(run))?;
    if host.cancel.is_raised()
        && (job.run.status() == Some(Status::Interrupted) || job.starts.is_some())
    {
        host.shared().interrupted = Some(job.clone());
    }
    Ok(())
}

fn complete(call: &mut Call, goal: Option<Goal>, maximises: bool) -> Result<Dynamic> {
    let (task, start, map) = call.posed(goal, maximises)?;
    let groups = [Group::Solver, Group::Starts, Group::Proof];
    let request = options::request(
        &call.caller(),
        Options::new(&call.host.cancel),
        &map,
        &groups,
        &RUN_KEYS,
    )?;
    let keep = keep(&map, start.len())?;
    let search = request.proof.global_search(&task)?;
    let mut job = Job::start(task, start, request.solver, keep)?;
    finish(call.host, &mut job, request.starts)?;
    if let Some(search) = search {
        let progress = Progress::new(&*call.host.journal.frontend);
        job.prove(search, &mut |run| progress.watch(run))?;
        if call.host.cancel.is_raised() {
            call.host.shared().interrupted = Some(job.clone());
        }
    }
    given(job)
}

/// Calls `work` with a radius and a strategy that follow two arguments moved into the options.
pub fn with_radius(call: &mut Call, work: fn(&mut Call) -> Result<Dynamic>) -> Result<Dynamic> {
    let [first, second, rest @ ..] = &call.arguments[..] else { return work(call) };
    let key = |value: &Dynamic| match value {
        _ if value.is_string() || value.is_fnptr() => Some("strategy"),
        _ => arguments::number(value).ok().map(|_| "radius"),
    };
    let bare: Vec<_> =
        rest.iter().map_while(|value| Some((key(value)?, (**value).clone()))).collect();
    if bare.is_empty() {
        return work(call);
    }
    let mut map = call.options(2 + bare.len())?;
    for (key, value) in bare {
        if map.insert(key.into(), value).is_some() {
            fail!("the {key} is given twice");
        }
    }
    let mut values = [(**first).clone(), (**second).clone(), map.into()];
    work(&mut Call { arguments: &mut values.each_mut(), ..*call })
}

/// The step that the arguments name, if they are a step, a trial, or a run with or without the
/// number of a trial; and the options after them. A run alone means its next step.
pub fn scene(call: &Call) -> Result<(Option<Scene>, Map)> {
    let (scene, used) =
        match (call.get::<Scene>(0), call.get::<std::sync::Arc<Trial>>(0), call.get::<Job>(0)) {
            (Some(scene), ..) => (scene, 1),
            (_, Some(trial), _) => (Scene::of(&trial)?, 1),
            (.., Some(Job { run, .. })) => match call.optional(1, arguments::count)? {
                Some(number) => (Scene::of(run.trial(number)?)?, 2),
                None => (Scene::ahead_of(&run)?, 1),
            },
            _ => return Ok((None, Map::new())),
        };
    Ok((Some(scene), call.options(used)?))
}

/// The step for any form of the arguments, and their options. The keys `unused` are left alone.
pub fn new_scene(call: &Call, unused: &[&str]) -> Result<(Scene, Map)> {
    if let (Some(scene), map) = scene(call)? {
        let extra = [&["n"], unused].concat();
        let options = options::apply(&call.caller(), scene.options(), &map, &extra)?;
        let radius = options.settings.radius.filter(|_| map.contains_key("radius"));
        return Ok((scene.under(options, radius.unwrap_or(scene.radius()))?, map));
    }
    let (task, x, base, map, keys) =
        match call.arguments.get(1).is_some_and(|second| is_matrix(second)) {
            true => {
                let base = Options::for_lone_model(&call.host.cancel);
                let objective =
                    lone_model(call.read(0, arguments::vector)?, call.read(1, arguments::matrix)?)?;
                let (origin, map) = (Vector::zeros(objective.size()), call.options(2)?);
                (subject_to(call, &map)?.on_code(objective)?, origin, base, map, &PROBLEM_KEYS[..])
            }
            false => call.problem(None).map(|(task, x, map)| {
                (task, x, Options::new(&call.host.cancel), map, &TASK_KEYS[..])
            })?,
        };
    Ok((
        Scene::at(task, x, options::apply(&call.caller(), base, &map, &[keys, unused].concat())?)?,
        map,
    ))
}
