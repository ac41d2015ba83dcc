//! The `trustlab` command.

use std::alloc::System;
use std::process::ExitCode;

use cap::Cap;

/// Counts what is allocated, so that a runaway script can be stopped before memory ends.
#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

fn main() -> ExitCode {
    trustlab::run_command_line(|| HEAP.allocated())
}
