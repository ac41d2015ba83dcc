//! Contenders against problems, and Dolan–Moré performance profiles of the results.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::Problem;
use crate::options::{self, Setting};
use crate::problem::Counts;
use crate::solve::optimality::Status;
use crate::solve::{Keep, Options, Run};
use crate::support::error::{Error, Result, fail};

/// A known minimum counts only at a point that violates no constraint by more than this.
const FEASIBLE: f64 = 1e-6;

/// One way to run the solver.
#[derive(Clone)]
pub struct Contender {
    pub name: String,
    pub options: Options,
}

/// Every combination of the values listed for some options.
pub struct Grid(pub Vec<Contender>);

impl Grid {
    pub fn new(options: Options) -> Self {
        Self(vec![Contender { name: String::new(), options }])
    }

    pub fn vary_by_name<S: AsRef<str>>(&mut self, key: &str, names: &[S]) -> Result<()> {
        let named = |name: &S| (name.as_ref().to_string(), Setting::Text(name.as_ref().into()));
        self.vary(key, &names.iter().map(named).collect::<Vec<_>>())
    }

    /// Multiplies the grid by the named `values` of the option `key`.
    pub fn vary(&mut self, key: &str, values: &[(String, Setting)]) -> Result<()> {
        if values.is_empty() {
            fail!("{key}: the list is empty");
        }
        let mut varied = Vec::new();
        for Contender { name, options } in &self.0 {
            for (label, setting) in values {
                let options = options::with(options.clone(), key, setting.clone())?;
                let label = if values.len() > 1 || key == "strategy" { label } else { "" };
                varied.push(Contender { name: format!("{name} {label}").trim().into(), options });
            }
        }
        self.0 = varied;
        Ok(())
    }
}

/// What a contender did on a problem.
#[derive(Clone)]
pub struct Score {
    /// An error ends this one run, and not the benchmark.
    pub status: Result<Status>,
    pub solved: bool,
    pub f: f64,
    pub violation: f64,
    pub counts: Counts,
    pub seconds: f64,
    /// Each fall of f at a feasible point, with the work until then, if an accuracy is asked for.
    falls: Vec<(f64, Counts, f64)>,
}

/// How runs are measured.
#[derive(Clone, Copy, Default)]
pub struct Protocol {
    /// τ of Moré and Wild's test: a run counts until it has made all but this fraction of the best fall of f.
    pub accuracy: Option<f64>,
    /// Each time is the median of so many runs, which then do not share the cores.
    pub repeats: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cost {
    Iterations,
    Values,
    Gradients,
    Hessians,
    Inner,
    Seconds,
}

impl Cost {
    pub const NAMED: [(&str, Self); 6] = [
        ("iterations", Self::Iterations),
        ("f", Self::Values),
        ("gradient", Self::Gradients),
        ("hessian", Self::Hessians),
        ("inner", Self::Inner),
        ("seconds", Self::Seconds),
    ];

    pub fn named(name: &str) -> Result<Self> {
        let found = Self::NAMED.iter().find(|(known, _)| *known == name).map(|(_, cost)| *cost);
        found.ok_or_else(|| Error::unknown("cost", name, &Self::NAMED.map(|(name, _)| name)))
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Iterations => "trials",
            Self::Values => "evaluations of f",
            Self::Gradients => "evaluations of the gradient or Jacobian",
            Self::Hessians => "evaluations of the Hessian",
            Self::Inner => "inner iterations",
            Self::Seconds => "seconds",
        }
    }

    pub fn of(self, score: &Score) -> f64 {
        let (Counts { trials, inner, .. }, [f, gradient, hessian]) =
            (score.counts, score.counts.of_steps());
        match self {
            Self::Iterations => trials as f64,
            Self::Values => f as f64,
            Self::Gradients => gradient as f64,
            Self::Hessians => hessian as f64,
            Self::Inner => inner as f64,
            Self::Seconds => score.seconds,
        }
    }
}

pub struct Bench {
    pub problems: Vec<Problem>,
    pub contenders: Vec<String>,
    /// By problem, then by contender.
    pub scores: Vec<Vec<Score>>,
    pub accuracy: Option<f64>,
}

impl Bench {
    /// Runs each problem from each of the `multiples` of its start, and calls `tick` after each run.
    pub fn run(
        problems: &[Problem],
        multiples: &[f64],
        contenders: &[Contender],
        protocol: Protocol,
        tick: &(dyn Fn() + Sync),
    ) -> Result<Self> {
        let starts = |problem: &'_ Problem| {
            multiples.iter().map(|factor| problem.times(*factor)).collect::<Vec<_>>()
        };
        let problems: Vec<Problem> = problems.iter().flat_map(starts).collect();
        // Closures may share state, so they run in order.
        if protocol.accuracy.is_some_and(|tau| !(tau > 0.0 && tau < 1.0)) {
            fail!("the accuracy is a fraction between 0 and 1, such as 1e-5");
        } else if protocol.repeats.is_some_and(|count| !(1..=1000).contains(&count)) {
            fail!("the repeats are from 1 to 1000");
        }
        let in_parallel = protocol.repeats.is_none()
            && !problems.iter().any(|problem| problem.objective.is_code())
            && !contenders.iter().any(|contender| contender.options.has_code());
        if problems.is_empty() {
            fail!("there are no problems to run");
        }
        let width = contenders.len();
        let scores = vec![OnceLock::new(); problems.len() * width];
        let next = AtomicUsize::new(0);
        let work = || {
            let jobs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for job in jobs.take_while(|job| *job < scores.len()) {
                let options = &contenders[job % width].options;
                let once = |_| score(&problems[job / width], options, protocol.accuracy.is_some());
                let mut runs = Vec::from_iter((0..protocol.repeats.unwrap_or(1)).map(once));
                runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
                scores[job].get_or_init(|| runs.swap_remove(runs.len() / 2));
                tick();
            }
        };
        // Not rayon's threads: one that waits inside a problem's lazy analysis would steal another
        // run of that problem, and wait on itself.
        std::thread::scope(|scope| {
            for _ in (1..rayon::current_num_threads()).filter(|_| in_parallel) {
                let _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        let mut scores: Vec<Score> = scores.into_iter().filter_map(OnceLock::into_inner).collect();
        if let Some(tau) = protocol.accuracy {
            scores.chunks_mut(width).for_each(|row| cut_short(row, tau));
        }
        let name = |contender: &Contender| match contender.name.as_str() {
            "" => contender.options.settings.strategy.name().to_string(),
            name => name.to_string(),
        };
        Ok(Self {
            problems,
            contenders: contenders.iter().map(name).collect(),
            scores: scores.chunks(width).map(<[Score]>::to_vec).collect(),
            accuracy: protocol.accuracy,
        })
    }

    /// For each contender, its cost on each problem; infinite where it failed.
    pub fn costs(&self, cost: Cost) -> Vec<(String, Vec<f64>)> {
        let of = |score: &Score| if score.solved { cost.of(score) } else { f64::INFINITY };
        let column = |place: usize| self.scores.iter().map(|row| of(&row[place])).collect();
        self.contenders
            .iter()
            .enumerate()
            .map(|(place, name)| (name.clone(), column(place)))
            .collect()
    }
}

/// Gives each run of one problem its cost where f ≤ f_least + τ·(f₀ − f_least) first held.
fn cut_short(row: &mut [Score], tau: f64) {
    let values = Vec::from_iter(row.iter().flat_map(|score| &score.falls).map(|own| own.0));
    let (least, first) = (
        values.iter().copied().fold(f64::INFINITY, f64::min),
        values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
    );
    for score in row {
        let reached =
            score.falls.iter().find(|own| own.0 <= least + tau * (first - least)).copied();
        score.solved = reached.is_some();
        reached
            .into_iter()
            .for_each(|(_, counts, seconds)| (score.counts, score.seconds) = (counts, seconds));
    }
}

/// For each contender, the sorted costs in units of n + 1 on the problems that it solved (Moré and Wild 2009).
pub fn data_profile(bench: &Bench, cost: Cost) -> Vec<Vec<f64>> {
    let budgets = |(_, costs): (String, Vec<f64>)| {
        let scaled = costs
            .iter()
            .zip(&bench.problems)
            .map(|(cost, problem)| cost / (problem.start.len() + 1) as f64);
        let mut budgets = Vec::from_iter(scaled.filter(|own| own.is_finite()));
        budgets.sort_by(f64::total_cmp);
        budgets
    };
    bench.costs(cost).into_iter().map(budgets).collect()
}

fn score(problem: &Problem, options: &Options, is_watched: bool) -> Score {
    let (began, mut falls) = (Instant::now(), Vec::<(f64, Counts, f64)>::new());
    let mut watch = |run: &Run| {
        if run.violation() <= FEASIBLE && falls.last().is_none_or(|last| run.f() < last.0) {
            falls.push((run.f(), run.counts(), began.elapsed().as_secs_f64()));
        }
    };
    let outcome = match options.cancel.is_raised() {
        true => Err(Error::new("Ctrl-C came before this run")),
        false if is_watched => {
            Run::start(problem.task(), problem.start.clone(), options.clone(), Keep::Nothing)
                .and_then(|mut run| {
                    watch(&run);
                    run.finish(&mut watch)?;
                    watch(&run);
                    Ok(run)
                })
        }
        false => {
            Run::completed(problem.task(), problem.start.clone(), options.clone(), Keep::Nothing)
        }
    };
    let (f, counts) =
        outcome.as_ref().map_or((f64::NAN, Counts::default()), |run| (run.f(), run.counts()));
    let violation = outcome.as_ref().map_or(f64::NAN, Run::violation);
    let status = outcome.map(|run| run.status().unwrap_or(Status::Interrupted));
    let is_known = problem.is_known_minimum(f).map(|is_known| is_known && violation <= FEASIBLE);
    let solved = is_known.unwrap_or(status == Ok(Status::Converged));
    Score { status, solved, f, violation, counts, seconds: began.elapsed().as_secs_f64(), falls }
}

/// For each contender, the sorted ratios of its cost to the least cost on each problem it solved.
pub fn profile(costs: &[(String, Vec<f64>)]) -> Vec<Vec<f64>> {
    let least =
        |problem: usize| costs.iter().map(|(_, own)| own[problem]).fold(f64::INFINITY, f64::min);
    let ratios = |(_, own): &(String, Vec<f64>)| {
        let solved = own.iter().enumerate().filter(|(_, cost)| cost.is_finite());
        // Where the best count is 0, each count is taken as one more.
        let ratio = |(problem, cost): (usize, &f64)| match least(problem) {
            0.0 => cost + 1.0,
            least => cost / least,
        };
        let mut ratios: Vec<f64> = solved.map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    };
    costs.iter().map(ratios).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn profiles_divide_by_the_best_and_leave_out_failures() {
        let costs =
            [("a".into(), vec![2.0, 9.0, f64::INFINITY]), ("b".into(), vec![4.0, 3.0, 5.0])];
        assert_eq!(super::profile(&costs), [vec![1.0, 3.0], vec![1.0, 1.0, 2.0]]);
    }
}
