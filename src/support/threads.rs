//! Shares a list of tasks between the calling thread and any others that are free.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError, RwLock, TryLockError};
use std::time::{Duration, Instant};

/// A helper stays awake this long after its last job. Waking one takes longer than most jobs do.
const LINGER: Duration = Duration::from_millis(3);
const MOST_HELPERS: usize = 15;

type Job<'a> = &'a (dyn Fn() + Sync);
type Offer = Arc<RwLock<Option<Job<'static>>>>;

struct Board {
    offers: Vec<Offer>,
    helpers: usize,
    asleep: usize,
}

static BOARD: Mutex<Board> = Mutex::new(Board { offers: Vec::new(), helpers: 0, asleep: 0 });
/// The number of offers, which a helper can watch without the lock.
static POSTED: AtomicUsize = AtomicUsize::new(0);
static BELL: Condvar = Condvar::new();

fn help() {
    loop {
        let idle = Instant::now();
        while POSTED.load(Relaxed) == 0 && idle.elapsed() < LINGER {
            std::thread::yield_now();
        }
        let mut board = BOARD.lock().unwrap_or_else(PoisonError::into_inner);
        if board.offers.is_empty() && idle.elapsed() >= LINGER {
            board.asleep += 1;
            board = BELL.wait(board).unwrap_or_else(PoisonError::into_inner);
            board.asleep -= 1;
        }
        let offer = board.offers.pop();
        POSTED.store(board.offers.len(), Relaxed);
        drop(board);
        if let Some(offer) = offer
            && let Ok(held) = offer.try_read()
            && let Some(job) = *held
        {
            job();
        }
    }
}

/// A job that other threads may join until this is dropped.
struct Invitation(Offer);

impl Invitation {
    fn post(job: Job<'static>, helpers: usize) -> Self {
        let invitation = Self(Arc::new(RwLock::new(Some(job))));
        let mut board = BOARD.lock().unwrap_or_else(PoisonError::into_inner);
        // Those that were withdrawn before any helper came are cleared away.
        board.offers.retain(|offer| offer.try_read().is_ok_and(|job| job.is_some()));
        board.offers.extend(std::iter::repeat_n(invitation.0.clone(), helpers));
        while board.helpers < helpers && std::thread::Builder::new().spawn(help).is_ok() {
            board.helpers += 1;
        }
        let (posted, sleepers) = (board.offers.len(), board.asleep);
        drop(board);
        POSTED.store(posted, Relaxed);
        (0..sleepers.min(helpers)).for_each(|_| BELL.notify_one());
        invitation
    }
}

impl Drop for Invitation {
    fn drop(&mut self) {
        let began = Instant::now();
        while matches!(self.0.try_write(), Err(TryLockError::WouldBlock))
            && began.elapsed() < LINGER
        {
            std::thread::yield_now();
        }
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
    let helpers = tasks.len().min(rayon::current_num_threads()).min(MOST_HELPERS + 1) - 1;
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
    let invitation = Invitation::post(lent, helpers);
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

/// Work of this many numbers is worth waking a thread for.
const WORTH_A_THREAD: usize = 20_000;

/// What `work` gives for each of two inputs. It passes through about `size` numbers.
pub fn both<I: Sync, T: Send>(
    inputs: [I; 2],
    size: usize,
    work: impl Fn(&I) -> T + Sync,
) -> [T; 2] {
    let mut tasks = inputs.each_ref().map(|input| (input, None));
    if size >= WORTH_A_THREAD {
        each(&mut tasks, |(input, result)| *result = Some(work(input)));
    }
    tasks.map(|(input, result)| result.unwrap_or_else(|| work(input)))
}
