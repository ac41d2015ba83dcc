//! A request to stop. A front end makes the token and hands it to the work that it starts.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::error::{Result, fail};

/// What a token watches.
pub trait Signal: std::fmt::Debug + Send + Sync + std::panic::RefUnwindSafe {
    fn is_raised(&self) -> bool;
}

impl Signal for AtomicBool {
    fn is_raised(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// Clones share one flag. The default token is never raised.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Option<Arc<dyn Signal>>);

impl Cancel {
    /// A token that is raised while `flag` is set.
    pub fn watching(flag: Arc<AtomicBool>) -> Self {
        Self::on(flag)
    }

    pub fn on(signal: Arc<dyn Signal>) -> Self {
        Self(Some(signal))
    }

    pub fn never() -> &'static Self {
        static NEVER: Cancel = Cancel(None);
        &NEVER
    }

    pub fn is_raised(&self) -> bool {
        self.0.as_ref().is_some_and(|signal| signal.is_raised())
    }

    /// An error, if it is raised.
    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            fail!("Ctrl-C stopped it");
        }
        Ok(())
    }
}

type Job = Box<dyn FnOnce() + Send>;

/// From this many variables on, one factorisation can take long enough to be worth abandoning.
const LONG_FROM: usize = 1000;
const POLL: Duration = Duration::from_millis(20);

impl Cancel {
    pub fn can_be_raised(&self) -> bool {
        self.0.is_some()
    }

    pub fn may_abandon(&self, size: usize) -> bool {
        self.can_be_raised() && size >= LONG_FROM
    }

    /// The result of `work` on `size` variables, or an error soon after the token is raised.
    ///
    /// A factorisation cannot be stopped from within, so long work goes to another thread, which is
    /// left to finish alone. It gets a token that then stays raised, so it starts nothing more.
    pub fn abandoning<T: Send + 'static>(
        &self,
        size: usize,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        // One thread serves all the calls, so that its memory stays mapped and in the cache.
        thread_local!(static IDLE: Cell<Option<Sender<Job>>> = const { Cell::new(None) });
        let is_long = self.may_abandon(size);
        let Some(worker) = is_long.then(|| IDLE.take().or_else(hire)).flatten() else {
            return work(self);
        };
        let (flag, (reply, answer)) = (Arc::new(AtomicBool::new(false)), channel());
        let own = Self::watching(flag.clone());
        // If the worker is gone, the job is dropped, and so is the sender of the reply.
        let _ = worker.send(Box::new(move || drop(reply.send(work(&own)))));
        loop {
            match answer.recv_timeout(POLL) {
                Ok(result) => {
                    IDLE.set(Some(worker));
                    return result;
                }
                Err(RecvTimeoutError::Disconnected) => fail!("the computation failed unexpectedly"),
                Err(RecvTimeoutError::Timeout) => {
                    self.check().inspect_err(|_| flag.store(true, Ordering::Relaxed))?;
                }
            }
        }
    }
}

/// A thread with as much stack as this one, since the work may call a script's closures.
fn hire() -> Option<Sender<Job>> {
    let (sender, jobs) = channel::<Job>();
    let stack = stacker::remaining_stack().unwrap_or(0).clamp(8 << 20, 1 << 30);
    let thread = std::thread::Builder::new().stack_size(stack);
    let serve = move || {
        // As a member of a pool it takes part in its own parallel work, and need not sleep on it.
        let _pool = rayon::ThreadPoolBuilder::new().use_current_thread().build();
        jobs.into_iter().for_each(|job| job());
    };
    thread.spawn(serve).ok().map(|_| sender)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The work cannot end until the call has returned, so only abandoning it lets the test pass.
    #[test]
    fn work_that_cannot_stop_is_left_behind_and_told_so() {
        let flag = Arc::new(AtomicBool::new(false));
        let (cancel, raiser) = (Cancel::watching(flag.clone()), flag.clone());
        let ((release, released), (tell, told)) = (channel(), channel());
        let outcome = cancel.abandoning(LONG_FROM, move |own| {
            raiser.store(true, Ordering::Relaxed);
            released.recv().unwrap();
            tell.send(own.is_raised()).unwrap();
            Ok(())
        });
        assert!(outcome.is_err());
        flag.store(false, Ordering::Relaxed);
        assert_eq!(cancel.abandoning(LONG_FROM, |_| Ok(7)), Ok(7));
        release.send(()).unwrap();
        assert!(told.recv().unwrap());
    }
}
