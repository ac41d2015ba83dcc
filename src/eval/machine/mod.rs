//! Machine code for the loops that are bound by arithmetic, and not by memory: those over all pairs.
//!
//! An interpreted tape passes every result through the cache. Here a tape's registers are the
//! processor's. It needs AVX-512, and a tape of arithmetic alone; any other loop stays interpreted.

mod assembler;
mod routine;
mod sweep;

pub use sweep::Machine;
