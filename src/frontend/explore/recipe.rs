//! How a run came about, as texts: to make it again after a change, and to write it as a script.

use crate::formula::{Notation, Shape};
use crate::linalg::Vector;
use crate::options;
use crate::problem::{Goal, Statement, SubjectTo, Task};
use crate::report::page;
use crate::solve::{Keep, Options, Run};
use crate::support::error::Result;
use crate::support::{limits, number};

/// For a formula that is typed into the explorer.
const MOST_VARIABLES: usize = 100;

#[derive(Clone, Default)]
pub struct Recipe {
    /// Empty if the function has no short formula.
    pub formula: String,
    pub constraints: String,
    /// Those at the start, as (key, text).
    pub options: Vec<(String, String)>,
    /// Each option that was set later, with the count of trials before it.
    pub changes: Vec<(usize, String, String)>,
}

impl Recipe {
    pub fn of(task: &Task, options: Vec<(String, String)>) -> Self {
        let formula = page::typed(task).map(|own| own.print(Notation::Text)).unwrap_or_default();
        Self {
            formula,
            constraints: page::typed_constraints(task).unwrap_or_default(),
            options,
            changes: Vec::new(),
        }
    }

    /// Sets an option after `count` trials, and forgets what was set after that.
    pub fn set(&mut self, count: usize, key: &str, text: &str) {
        self.changes.retain(|(at, known, _)| *at < count || *at == count && known != key);
        if count > 0 {
            return self.changes.push((count, key.into(), text.into()));
        }
        self.options.retain(|(known, _)| known != key);
        self.options.push((key.into(), text.into()));
    }

    /// The task of the texts. It has the aim of `like`, and its size where the formula leaves that open.
    pub fn task(&self, like: &Task) -> Result<Task> {
        let subject_to = SubjectTo::new(Vec::from_iter(
            (!self.constraints.trim().is_empty()).then(|| self.constraints.clone()),
        ));
        let goal = match like.objective.goal() {
            Goal::Root => Goal::Root,
            _ if self.formula.contains(';') => Goal::LeastSquares,
            _ => Goal::Minimum,
        };
        let statement = Statement::parse(
            &self.formula,
            if goal == Goal::Minimum { Shape::Scalar } else { Shape::List },
            &subject_to,
        )?;
        let n = statement.size(Some(like.objective.size()))?;
        limits::check(n as f64, MOST_VARIABLES, "variables in a formula of the explorer")?;
        if like.maximises && goal == Goal::Minimum {
            statement.maximised(n)
        } else {
            statement.task(goal, n)
        }
    }

    /// What the texts alone give after as many trials as `run` has made.
    fn replayed(&self, run: &Run, start: &Vector) -> Result<Run> {
        let given =
            self.options.iter().try_fold(Options::new(run.cancel()), |all, (key, text)| {
                options::with(all, key, text.as_str())
            })?;
        let mut again = Run::start(self.task(run.task())?, start.clone(), given, Keep::Nothing)?;
        for count in 0..run.counts().trials {
            for (_, key, text) in self.changes.iter().filter(|change| change.0 == count) {
                again
                    .change(options::with(again.options(), key, text.as_str())?, key == "radius")?;
            }
            again.next()?;
        }
        Ok(again)
    }

    /// A script that leaves a run where `run` stands, and draws its next trial.
    pub fn script(&self, run: &Run, start: &Vector) -> String {
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let entry = |key: &str, text: &str| {
            format!(
                "{key}: {}",
                text.parse::<f64>()
                    .ok()
                    .filter(|own| own.is_finite())
                    .map_or_else(|| quoted(text), number::exact)
            )
        };
        let mut entries = Vec::from_iter(self.options.iter().map(|(key, text)| entry(key, text)));
        entries.extend(
            (!self.constraints.trim().is_empty())
                .then(|| format!("subject_to: {}", quoted(&self.constraints))),
        );
        entries.extend(run.task().maximises.then(|| "maximize: true".into()));
        let is_whole = run.objective().goal() != Goal::Root
            && self.replayed(run, start).is_ok_and(|again| again.x() == run.x());
        let mut lines = Vec::from_iter((!is_whole).then(|| "// This is only part of the run: it also had code, data or options that are not written here.".to_string()));
        let subject = if self.formula.is_empty() {
            "f".into()
        } else {
            format!("formula({})", quoted(&self.formula))
        };
        lines.push(format!(
            "let run = start({subject}, [{}], #{{{}}});",
            Vec::from_iter(start.iter().map(|x| number::exact(*x))).join(", "),
            entries.join(", ")
        ));
        let (count, mut made) = (run.counts().trials, 0);
        for (at, key, text) in self.changes.iter().filter(|change| change.0 <= count) {
            lines.extend((*at > made).then(|| format!("run.next({});", at - made)));
            lines.push(format!("run.set(#{{{}}});", entry(key, text)));
            made = *at;
        }
        lines.extend((count > made).then(|| format!("run.next({});", count - made)));
        lines.push(match run.is_over() {
            true => "show(plot(run));".into(),
            false => {
                format!("run.next();\nshow(plot(run, {0}));\nshow(explain(run, {0}));", count + 1)
            }
        });
        lines.join("\n") + "\n"
    }
}
