//! The `trustlab` command, and its allocator.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

/// Counts what is allocated, so that a runaway script can be stopped before memory ends.
struct Heap(AtomicUsize);

#[global_allocator]
static HEAP: Heap = Heap(AtomicUsize::new(0));

/// Ends with a message and the status of a refusal where the system has no more memory.
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        let _ =
            std::io::stderr().write_all(b"error: the problem needs more memory than there is\n");
        std::process::exit(2);
    }
    block
}

// SAFETY: every call goes to mimalloc unchanged.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.0.fetch_add(size.wrapping_sub(layout.size()), Relaxed);
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

fn main() -> ExitCode {
    trustlab::run_command_line(|| HEAP.0.load(Relaxed))
}
