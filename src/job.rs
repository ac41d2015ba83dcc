//! A run together with what it is a run of.

use crate::solve::optimality::Ending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::fit::Fit;
use crate::global::{Certificate, GlobalSearch, Multistart, Starts, multistart};
use crate::linalg::Vector;
use crate::options::Request;
use crate::problem::Task;
use crate::solve::{Keep, Options, Run, Trial};
use crate::support::error::Result;

#[derive(Clone)]
pub struct Job {
    pub run: Run,
    pub fit: Option<Arc<Fit>>,
    pub starts: Option<Multistart>,
    pub global: Option<Arc<Certificate>>,
    pub seen: Arc<Seen>,
}

/// What the user has looked at, of a job or of any copy of it.
#[derive(Default)]
pub struct Seen {
    pub status: AtomicBool,
    pub notes: AtomicBool,
}

impl Job {
    pub const BETTER_FIT: &str = "Your start led to a worse fit, so this one is from a start that the search found. With retries off, yours is kept.";

    /// Notes that all of it is shown.
    pub fn shown(&self) -> &Self {
        self.seen.status.store(true, Relaxed);
        self.seen.notes.store(true, Relaxed);
        self
    }

    pub fn start(task: Task, x: Vector, options: Options, keep: Keep) -> Result<Self> {
        Ok(Self {
            run: Run::start(task, x, options, keep)?,
            fit: None,
            starts: None,
            global: None,
            seen: Arc::default(),
        })
    }

    pub fn start_fit(fit: Fit, options: Options, keep: Keep) -> Result<Self> {
        let task = fit.task()?;
        let options = fit.suited(&task, options)?;
        let started = Self::start(task, fit.start.clone(), options, keep)?;
        let mut job = Self { fit: Some(Arc::new(fit)), ..started };
        job.review().map(|()| job)
    }

    pub fn next(&mut self) -> Result<Option<Arc<Trial>>> {
        let trial = self.run.next()?;
        self.review().map(|()| trial)
    }

    pub fn change(&mut self, options: Options, resets_radius: bool) -> Result<()> {
        self.run.change(options, resets_radius)?;
        self.review()
    }

    /// The job of `run`, which has come from this one's. It is still a fit if its function is the same.
    pub fn continued(&self, run: Run) -> Result<Self> {
        let is_same = Arc::ptr_eq(run.objective(), self.run.objective());
        if is_same
            && run.x() == self.run.x()
            && run.counts().trials == self.run.counts().trials
            && run.is_over()
        {
            return Ok(self.clone());
        }
        let mut job = Self {
            run,
            fit: self.fit.clone().filter(|_| is_same),
            starts: None,
            global: None,
            seen: Arc::default(),
        };
        job.review().map(|()| job)
    }

    /// Finishes, and with more than one start goes on to the best of them.
    pub fn finish(&mut self, starts: Starts, watch: &mut dyn FnMut(&Run)) -> Result<()> {
        self.run.finish(watch)?;
        if starts.count > 1 {
            let found = multistart(&mut self.run, starts, watch)?;
            self.starts = Some(found);
        }
        self.review()?;
        if let Some(fit) = &self.fit
            && let Some(better) = fit.better_run(&self.run, watch)?
        {
            self.run = better;
            self.run.ending().into_iter().for_each(|own| {
                self.run.overrule(Ending { remark: Some(Self::BETTER_FIT), ..own })
            });
        } else if let Some(fit) = &self.fit
            && let Some(x) = fit.natural_end(&self.run)?
        {
            let remark = "The run ended at other values that give the same curve. These have the usual signs and phases.";
            self.run.move_to_equal(x, remark)?;
        }
        self.review()
    }

    /// Finishes, with the starts and the proof that `request` asks for.
    pub fn complete(&mut self, request: &Request, watch: &mut dyn FnMut(&Run)) -> Result<()> {
        let search = request.proof.global_search(self.run.task())?;
        self.finish(request.starts, watch)?;
        search.map_or(Ok(()), |search| self.prove(search, watch))
    }

    /// Goes on from the finished run to the global minimum.
    pub fn prove(&mut self, search: GlobalSearch, watch: &mut dyn FnMut(&Run)) -> Result<()> {
        let certificate = search.finish(&mut self.run, watch)?;
        certificate.ending(&self.run).into_iter().for_each(|ending| self.run.overrule(ending));
        self.global = Some(Arc::new(certificate));
        Ok(())
    }

    /// Lets a fit or a global bound withdraw a claim of convergence.
    fn review(&mut self) -> Result<()> {
        if let Some(certificate) = &self.global
            && self.run.has_converged()
            && let Some(ending) = certificate.ending(&self.run)
        {
            self.run.overrule(ending);
        }
        if let Some(fit) = &self.fit
            && self.run.is_over()
            && let Some(ending) = fit.objection(&self.run)?
        {
            self.run.overrule(ending);
        }
        Ok(())
    }
}
