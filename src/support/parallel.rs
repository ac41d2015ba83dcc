//! Work that rayon's threads share. It is cut by its size alone, so no digit depends on their number.

use std::ops::Range;

use rayon::prelude::*;

/// Makes this thread one of rayon's. A thread outside the pool would sleep through each parallel
/// pass, and wait to be woken after it.
pub fn join_pool() {
    // If there is a pool already, it serves as it is.
    _ = rayon::ThreadPoolBuilder::new().use_current_thread().build_global();
}

/// What `work` gives for each of `count` nearly equal chunks of `0..length`, in order.
pub fn over_chunks<T: Send>(
    length: usize,
    count: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> impl Iterator<Item = T> {
    let chunk = |k: usize| work(k * length / count..(k + 1) * length / count);
    let results: Vec<T> = (0..count).into_par_iter().map(chunk).collect();
    results.into_iter()
}

/// Work of this many numbers is worth waking a thread for.
const WORTH_A_THREAD: usize = 20_000;

/// What `work` gives for each of two inputs. It passes through about `size` numbers.
pub fn both<I: Sync, T: Send>(
    inputs: [I; 2],
    size: usize,
    work: impl Fn(&I) -> T + Sync,
) -> [T; 2] {
    match size >= WORTH_A_THREAD {
        true => rayon::join(|| work(&inputs[0]), || work(&inputs[1])).into(),
        false => inputs.each_ref().map(work),
    }
}
