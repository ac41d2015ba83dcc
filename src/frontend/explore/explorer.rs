//! A run that can be moved through and changed, and what there is to see of it.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::recipe::Recipe;
use crate::frontend::terminal::interrupt;
use crate::linalg::Vector;
use crate::options;
use crate::problem::Task;
use crate::report::figure::{Figure, Format, Stage};
use crate::report::{Block, Table, explain, runs};
use crate::solve::{Keep, Options, Run, Scene, Trial};
use crate::support::error::{Result, fail};
use crate::support::number;

/// A command that takes longer is given up.
const PATIENCE: Duration = Duration::from_secs(5);
/// The run of a cheap formula is drawn ahead, so many trials at a time.
const AHEAD: usize = 100;
/// The slider of the radius goes from 0 to 1 over so many decades below the size of the problem.
const DECADES: f64 = 3.0;

pub enum Command {
    Forward,
    Back,
    First,
    /// An option's key and text.
    Set(&'static str, String),
    /// The radius by its slider.
    Slide(f64),
    /// The start, by its place in the plot or by its numbers.
    Drag([f64; 2]),
    Start(Vector),
    /// Moves the start by a share of the plot.
    Nudge([f64; 2]),
    /// A formula and its constraints.
    Pose(String, String),
    Rival(Option<String>),
    /// Shows or hides the layer of this name.
    Toggle(String),
    Zoom(f64),
    /// Views the whole path, or else follows the step.
    Frame {
        is_whole: bool,
    },
}

#[derive(Clone)]
pub struct Explorer {
    /// It goes at least one trial beyond `count`, unless it is over. That trial is the one shown.
    run: Run,
    count: usize,
    start: Vector,
    first_options: Options,
    pub recipe: Recipe,
    rival: Option<Run>,
    stage: Rc<Stage>,
    pub is_whole: bool,
    hidden: Vec<String>,
    /// The radius at the right end of its slider.
    longest: f64,
    pub digits: usize,
}

pub struct View {
    pub figure: Figure,
    /// Each layer's name, and whether it is shown.
    pub layers: Vec<(String, bool)>,
    /// None at the end of the run.
    pub trial: Option<Arc<Trial>>,
    /// The trial's number, ρ and verdict; or how the run ended.
    pub headline: String,
    pub story: Vec<Block>,
    pub table: Table,
    /// The strategy, the rule, the Hessian and the rival.
    pub choices: [String; 4],
    /// With its place on the slider; none if the method has no radius.
    pub radius: Option<[f64; 2]>,
}

/// The keys of [`View::choices`].
pub const CHOICES: [&str; 4] = ["strategy", "rule", "hessian", "rival"];

fn advance(run: &mut Run, count: usize) -> Result<()> {
    let cx = run.context();
    let goal = if cx.is_code() || !cx.is_tiny() {
        count + 1
    } else {
        (count + AHEAD / 2).next_multiple_of(AHEAD)
    };
    while run.counts().trials < goal && !run.is_over() {
        run.cancel().check()?;
        run.next()?;
    }
    Ok(())
}

/// Does `work`, which Ctrl-C's token stops when the time is up.
pub fn in_time<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (done, wait) = channel::<()>();
    let watch = std::thread::spawn(move || {
        (wait.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout)).then(interrupt::raise)
    });
    let outcome = work();
    drop(done);
    if let Ok(Some(())) = watch.join() {
        interrupt::clear();
        fail!("that takes more than {} s, which is too long for the explorer", PATIENCE.as_secs());
    }
    outcome
}

impl Explorer {
    /// `options` are the texts of those that `run` was started with, as far as they are known.
    pub fn new(mut run: Run, mut options: Vec<(String, String)>, digits: usize) -> Result<Self> {
        let count = run.counts().trials;
        if run.trials().len() < count || run.trials().iter().any(|trial| trial.detail.is_none()) {
            fail!("this run did not keep its trials"; "pass `trace: true`, or use `start`");
        }
        advance(&mut run, count)?;
        let first_options = run
            .trials()
            .first()
            .map_or(Ok(run.options()), |first| Scene::of(first).map(|scene| scene.options()))?;
        if options.is_empty() {
            let settings = &first_options.settings;
            let named = [
                ("strategy", Some(settings.strategy.name().into())),
                ("rule", Some(settings.policy.rule.name().into())),
                ("hessian", settings.hessian.map(|own| own.name().into())),
                ("radius", settings.radius.map(number::exact)),
            ];
            options.extend(named.into_iter().filter_map(|(key, text)| {
                Some((key.into(), text.filter(|own: &String| own != "auto")?))
            }));
        }
        let stage = Stage::framing(
            &run,
            run.trials().get(count).map(|own| Scene::of(own)).transpose()?.as_ref(),
            true,
        )?
        .into();
        let (start, recipe) = (run.origin().x.clone(), Recipe::of(run.task(), options));
        let mut explorer = Self {
            run,
            count,
            start,
            first_options,
            recipe,
            rival: None,
            stage,
            is_whole: true,
            hidden: Vec::new(),
            longest: 1.0,
            digits,
        };
        explorer.fit_slider();
        Ok(explorer)
    }

    pub fn present(&self) -> Result<Run> {
        let mut run = self.run.clone();
        run.rewind(self.count).map(|()| run)
    }

    pub fn place_in_plot(&self, format: Format, at: [f64; 2]) -> [f64; 2] {
        self.stage.backdrop.place_in_plot(format, at)
    }

    pub fn start(&self) -> &Vector {
        &self.start
    }

    pub fn script(&self) -> Result<String> {
        in_time(|| Ok(self.recipe.script(&self.present()?, &self.start)))
    }

    fn trial(&self) -> Option<&Arc<Trial>> {
        self.run.trials().get(self.count)
    }

    fn scene(&self) -> Result<Option<Scene>> {
        self.trial().map(|trial| Scene::of(trial)).transpose()
    }

    /// None at the end of the run, and for a method without a region.
    fn radius(&self) -> Option<f64> {
        self.trial().map(|trial| trial.outcome.radius).filter(|radius| radius.is_finite())
    }

    fn fit_slider(&mut self) {
        self.longest =
            self.radius().map_or(self.longest, |radius| radius * 10f64.powf(0.4 * DECADES));
    }

    fn frame(&mut self) -> Result<()> {
        self.stage = Stage::framing(&self.run, self.scene()?.as_ref(), self.is_whole)?.into();
        Ok(())
    }

    fn restart(&mut self, task: Task) -> Result<()> {
        let begun = |options: Options| {
            Run::start(task.clone(), self.start.clone(), options, Keep::Everything)
        };
        (self.run, self.count) = (begun(self.first_options.clone())?, 0);
        self.recipe.changes.clear();
        advance(&mut self.run, 0)?;
        // A rival that cannot take the new problem or options leaves.
        self.rival = self
            .rival
            .take()
            .and_then(|rival| self.rival_named(rival.settings().strategy.name()).ok());
        Ok(())
    }

    fn move_start(&mut self, start: Vector) -> Result<()> {
        self.start = start;
        self.restart(self.run.task().clone()).map(|()| self.fit_slider())
    }

    fn rival_named(&self, name: &str) -> Result<Run> {
        let options = options::with(self.first_options.clone(), "strategy", name)?;
        let mut rival =
            Run::start(self.run.task().clone(), self.start.clone(), options, Keep::Everything)?;
        advance(&mut rival, self.count).map(|()| rival)
    }

    fn set(&mut self, key: &'static str, text: &str) -> Result<()> {
        self.recipe.set(self.count, key, text);
        if self.count == 0 {
            self.first_options = options::with(self.first_options.clone(), key, text)?;
            return self.restart(self.run.task().clone());
        }
        self.run.rewind(self.count)?;
        self.run.change(options::with(self.run.options(), key, text)?, key == "radius")?;
        advance(&mut self.run, self.count)
    }

    fn go_to(&mut self, count: usize) -> Result<()> {
        self.count = count.min(self.run.trials().len());
        advance(&mut self.run, self.count)?;
        self.rival.iter_mut().try_for_each(|rival| advance(rival, count))?;
        self.fit_slider();
        if self.is_whole && self.start.len() <= 2 { Ok(()) } else { self.frame() }
    }

    fn apply(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Forward => self.go_to(self.count + 1),
            Command::Back => self.go_to(self.count.saturating_sub(1)),
            Command::First => self.go_to(0),
            Command::Set("radius", _) | Command::Slide(_) if self.radius().is_none() => {
                fail!("there is no radius here: the run is over, or its method has no region")
            }
            Command::Set(key, text) => self.set(key, &text).map(|()| self.fit_slider()),
            Command::Slide(place) => self.set(
                "radius",
                &number::rounded(self.longest * 10f64.powf(DECADES * (place - 1.0)), 3),
            ),
            Command::Drag(place) => self.move_start(self.stage.point(place)),
            Command::Nudge(by) => {
                self.move_start(&self.start + self.stage.point(by) - self.stage.point([0.0; 2]))
            }
            Command::Start(start) if start.len() != self.start.len() => {
                fail!("the start needs {}", number::counted(self.start.len(), "number"))
            }
            // A typed start may be out of view.
            Command::Start(start) => self.move_start(start).and_then(|()| self.frame()),
            Command::Pose(formula, constraints) => {
                (self.recipe.formula, self.recipe.constraints) = (formula, constraints);
                let task = self.recipe.task(self.run.task())?;
                self.start = self.start.clone().resize_vertically(task.objective.size(), 1.0);
                self.restart(task.clone())
                    .or_else(|error| self.restart_plainly(task).map_err(|_| error))?;
                self.fit_slider();
                self.frame()
            }
            Command::Rival(name) => {
                name.map(|name| self.rival_named(&name)).transpose().map(|rival| self.rival = rival)
            }
            Command::Toggle(name) => {
                match self.hidden.iter().position(|known| *known == name) {
                    Some(place) => drop(self.hidden.remove(place)),
                    None if self.view()?.layers.iter().any(|own| own.0 == name) => {
                        self.hidden.push(name)
                    }
                    None => fail!("there is no such layer"),
                }
                Ok(())
            }
            Command::Zoom(factor) => self
                .stage
                .zoomed(&self.run.context(), self.present()?.x(), factor)
                .map(|stage| self.stage = stage.into()),
            Command::Frame { is_whole } => {
                self.is_whole = is_whole;
                self.frame()
            }
        }
    }

    /// For a new problem that the old options or the old start do not suit.
    fn restart_plainly(&mut self, task: Task) -> Result<()> {
        (self.first_options, self.recipe.options) = (Options::new(self.run.cancel()), Vec::new());
        self.restart(task.clone()).or_else(|_| {
            self.start.fill(0.5);
            self.restart(task)
        })
    }

    /// After an error, all is as it was.
    pub fn obey(&mut self, command: Command) -> Result<View> {
        let mut next = self.clone();
        let view = in_time(|| next.apply(command).and_then(|()| next.view()))?;
        *self = next;
        Ok(view)
    }

    pub fn view(&self) -> Result<View> {
        let (scene, trial) = (self.scene()?, self.trial().cloned());
        let mut figure =
            self.stage.show(&self.run, self.count, scene.as_ref(), self.rival.as_ref())?;
        let layers = figure.hide(&self.hidden);
        let (headline, story) = match trial.as_ref().zip(scene.as_ref()) {
            Some((trial, scene)) => {
                let rho = Some(trial.outcome.rho)
                    .filter(|rho| !rho.is_nan())
                    .map_or(String::new(), |rho| format!("ρ = {}, ", number::rounded(rho, 3)));
                (
                    format!("Trial {}: {rho}{}", trial.number, trial.decision.verdict.name()),
                    explain::brief(trial, scene, self.digits.min(4)),
                )
            }
            None => (
                format!("The end: {}", runs::status(&self.run)),
                vec![runs::headline(&self.run), runs::facts(&self.run)],
            ),
        };
        let settings = scene.as_ref().map_or(self.run.settings(), Scene::settings);
        let rival = self.rival.as_ref().map_or("", |own| own.settings().strategy.name());
        let choices = [
            settings.strategy.name(),
            settings.policy.rule.name(),
            settings.hessian.map_or("", |own| own.name()),
            rival,
        ]
        .map(String::from);
        let radius =
            self.radius().map(|radius| [radius, 1.0 + (radius / self.longest).log10() / DECADES]);
        let made = self.count + usize::from(trial.is_some());
        Ok(View {
            figure,
            layers,
            trial,
            headline,
            story,
            table: runs::trace(&self.run.trials()[made.saturating_sub(AHEAD)..made]),
            choices,
            radius,
        })
    }
}
