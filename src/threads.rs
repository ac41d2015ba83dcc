//! Shares a list of tasks between the calling thread and any others that are free.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

type Job<'a> = &'a (dyn Fn() + Sync);

/// A job that other threads may join until this is dropped.
struct Invitation(Arc<RwLock<Option<Job<'static>>>>);

impl Drop for Invitation {
    fn drop(&mut self) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// Does `work` on every task, in no set order.
///
/// Unlike a rayon scope, this never waits for a thread that has not begun. On a busy machine that
/// wait can be many times longer than the work.
pub fn each<T: Send>(tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
    if tasks.len() < 2 || rayon::current_num_threads() < 2 {
        return tasks.iter_mut().for_each(work);
    }
    let helpers = tasks.len().min(rayon::current_num_threads()) - 1;
    let (queue, failure) = (Mutex::new(tasks.iter_mut()), Mutex::new(None));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let job = || {
        let drain = || std::iter::from_fn(next).for_each(&work);
        if let Err(cause) = catch_unwind(AssertUnwindSafe(drain)) {
            *failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(cause);
        }
    };
    // SAFETY: a helper uses the job only while it holds the read lock. The invitation is dropped
    // before the job is, and takes the job away under the write lock.
    let lent = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(&job) };
    let invitation = Invitation(Arc::new(RwLock::new(Some(lent))));
    for _ in 0..helpers {
        let offer = invitation.0.clone();
        rayon::spawn(move || {
            let offer = offer.read().unwrap_or_else(PoisonError::into_inner);
            if let Some(job) = *offer {
                job();
            }
        });
    }
    job();
    drop(invitation);
    if let Some(cause) = failure.into_inner().unwrap_or_else(PoisonError::into_inner) {
        resume_unwind(cause);
    }
}

/// What `work` gives for each of `count` nearly equal parts of `0..length`, in order.
pub fn over_parts<T: Send>(
    length: usize,
    count: usize,
    work: impl Fn(std::ops::Range<usize>) -> T + Sync,
) -> impl Iterator<Item = T> {
    let mut tasks: Vec<_> =
        (0..count).map(|part| (part * length / count..(part + 1) * length / count, None)).collect();
    each(&mut tasks, |(part, result)| *result = Some(work(part.clone())));
    tasks.into_iter().filter_map(|(_, result)| result)
}
