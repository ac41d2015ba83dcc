//! The `trustlab` command, and its allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

/// From this size on, a block comes from mimalloc, which reuses long vectors without new page
/// faults. Smaller ones come from the system's allocator, which costs nothing to start.
const LARGE: usize = 64 << 10;

/// Counts what is allocated, so that a runaway script can be stopped before memory ends.
struct Heap(AtomicUsize);

#[global_allocator]
static HEAP: Heap = Heap(AtomicUsize::new(0));

fn source(size: usize) -> &'static dyn GlobalAlloc {
    if size >= LARGE { &MiMalloc } else { &System }
}

// SAFETY: a block's size alone picks its allocator, and a block is always freed with the size
// that it was given, so each goes back to the allocator that it came from.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        unsafe { source(layout.size()).alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        unsafe { source(layout.size()).alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if (size >= LARGE) == (layout.size() >= LARGE) {
            self.0.fetch_add(size.wrapping_sub(layout.size()), Relaxed);
            return unsafe { source(size).realloc(block, layout, size) };
        }
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        unsafe { source(layout.size()).dealloc(block, layout) }
    }
}

fn main() -> ExitCode {
    trustlab::run_command_line(|| HEAP.0.load(Relaxed))
}
