//! The objective: it calls the program once for each point, and remembers what it gave.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::launch::{Answer, launch};
use super::log::Log;
use super::template::Template;
use crate::linalg::Vector;
use crate::problem::objective::{Goal, Objective};
use crate::problem::statement::SubjectTo;
use crate::problem::task::Task;
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::number::{self, counted};

pub struct ProgramOptions {
    pub command: String,
    /// Their order, if it is not that of the placeholders.
    pub variables: Option<Vec<String>>,
    /// In seconds, for each call.
    pub timeout: Option<f64>,
    pub log: Option<PathBuf>,
    pub cancel: Cancel,
    pub watch: CallWatcher,
}

/// Is told of the calls so far, in a line, while one is under way.
pub type CallWatcher = Box<dyn Fn(&dyn Fn() -> String) + Send + Sync>;

#[derive(Default)]
struct Calls {
    answers: FxHashMap<Vec<u64>, Answer>,
    log: Option<Log>,
    failed: usize,
    /// The least f, and how many numbers a line has, once a call has worked.
    best: Option<(f64, usize)>,
}

struct Shared {
    template: Template,
    options: ProgramOptions,
    goal: Goal,
    /// −1 if what the program prints is maximised.
    sign: f64,
    calls: Mutex<Calls>,
}

pub struct Program {
    shared: Arc<Shared>,
    /// Its twin that starts nothing; none in that twin.
    recorded: Option<Box<Self>>,
}

fn key(x: &[f64]) -> Vec<u64> {
    x.iter().map(|x| x.to_bits()).collect()
}

impl Shared {
    fn calls(&self) -> MutexGuard<'_, Calls> {
        self.calls.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn f(&self, values: &[f64]) -> f64 {
        match self.goal {
            Goal::Minimum => self.sign * values[0],
            _ => 0.5 * values.iter().map(|r| r * r).sum::<f64>(),
        }
    }

    /// Keeps the `answer` at `x`, as a failure if it has the wrong count of numbers.
    fn remember(&self, x: &[f64], answer: Answer) -> Answer {
        let mut calls = self.calls();
        let wanted = match self.goal {
            Goal::Minimum => Some(1),
            Goal::Root => Some(x.len()),
            Goal::LeastSquares => calls.best.map(|(_, count)| count),
        };
        let answer =
            answer.and_then(|values| match wanted.filter(|count| *count != values.len()) {
                Some(count) => Err(format!(
                    "its last line has {}, and must have {count}",
                    counted(values.len(), "number")
                )),
                None => Ok(values),
            });
        match &answer {
            Ok(values) => {
                calls.best = Some((
                    calls.best.map_or(f64::INFINITY, |best| best.0).min(self.f(values)),
                    values.len(),
                ))
            }
            // A start that fails is a fault to be mended, and is tried again.
            Err(_) if calls.best.is_none() => return answer,
            Err(_) => calls.failed += 1,
        }
        calls.answers.insert(key(x), answer.clone());
        answer
    }

    fn news(&self) -> String {
        let calls = self.calls();
        let failed =
            if calls.failed > 0 { format!(", {} failed", calls.failed) } else { String::new() };
        let best =
            calls.best.map(|(f, _)| format!(": best f = {}", number::rounded(self.sign * f, 6)));
        format!("call {}{failed}{}", calls.answers.len() + 1, best.unwrap_or_default())
    }

    fn call(&self, x: &[f64]) -> Result<Answer> {
        let (words, began, options) = (self.template.filled(x), Instant::now(), &self.options);
        let given =
            launch(&words, options.timeout, &options.cancel, &|| (options.watch)(&|| self.news()))?;
        let answer = self.remember(x, given.clone());
        let mut calls = self.calls();
        if let (Err(cause), None) = (&answer, calls.best) {
            fail!("`{}` failed at the start: {cause}", words.join(" "); "it must end with status 0, and print its value as the last line");
        }
        calls
            .log
            .iter_mut()
            .try_for_each(|log| log.add(x, &given, began.elapsed().as_secs_f64()))?;
        Ok(answer)
    }
}

impl Program {
    /// The task of minimising what the program prints, or of maximising it.
    pub fn task(
        mut options: ProgramOptions,
        goal: Goal,
        maximises: bool,
        subject_to: &SubjectTo,
    ) -> Result<Task> {
        let template = Template::parse(&options.command, options.variables.take())?;
        let constraints = subject_to.on_names(&template.variables)?;
        if goal == Goal::Root
            && constraints.as_ref().is_some_and(|given| !given.limits().is_empty())
        {
            fail!("`solve` takes only bounds"; "`lsq` takes any constraints");
        }
        let log = options
            .log
            .as_ref()
            .map(|path| Log::open(path, &options.command, &template.variables))
            .transpose()?;
        let sign = if maximises { -1.0 } else { 1.0 };
        let shared = Arc::new(Shared { template, options, goal, sign, calls: Mutex::default() });
        if let Some((log, earlier)) = log {
            earlier.into_iter().for_each(|(x, answer)| drop(shared.remember(&x, answer)));
            shared.calls().log = Some(log);
        }
        let recorded = Some(Box::new(Self { shared: shared.clone(), recorded: None }));
        Ok(Task { constraints, maximises, ..Task::new(Arc::new(Self { shared, recorded })) })
    }

    /// None at a point that has failed.
    fn values(&self, x: &Vector) -> Result<Option<Vec<f64>>> {
        let known = self.shared.calls().answers.get(&key(x.as_slice())).cloned();
        Ok(match known {
            None if self.recorded.is_some() => self.shared.call(x.as_slice())?.ok(),
            known => known.and_then(Answer::ok),
        })
    }
}

impl Objective for Program {
    fn size(&self) -> usize {
        self.shared.template.variables.len()
    }

    fn variable(&self, number: usize) -> String {
        self.shared.template.variables[number].clone()
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        Ok(self.values(x)?.map_or(f64::NAN, |values| self.shared.f(&values)))
    }

    fn goal(&self) -> Goal {
        self.shared.goal
    }

    fn residuals(&self, x: &Vector) -> Result<Vector> {
        let failed = || vec![f64::NAN; self.shared.calls().best.map_or(1, |(_, count)| count)];
        Ok(self.values(x)?.unwrap_or_else(failed).into())
    }

    fn is_code(&self) -> bool {
        true
    }

    fn recorded(&self) -> Option<&dyn Objective> {
        Some(self.recorded.as_deref().unwrap_or(self))
    }

    fn diagnose(&self, x: &Vector) -> Option<String> {
        self.shared.calls().answers.get(&key(x.as_slice()))?.clone().err()
    }
}
