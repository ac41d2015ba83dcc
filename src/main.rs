//! The `trustlab` command.

use std::process::ExitCode;

// With the feature `python`, the library has declared it.
#[cfg(not(feature = "python"))]
#[global_allocator]
static HEAP: trustlab::Heap = trustlab::Heap;

fn main() -> ExitCode {
    let program = std::env::current_exe().map_or("trustlab".into(), Into::into);
    let words = std::iter::once(program).chain(std::env::args_os().skip(1));
    trustlab::run_command_line(words.collect()).into()
}
