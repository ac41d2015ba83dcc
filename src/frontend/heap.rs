//! The allocator of the command and of the Python module.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

/// Counts what is allocated, so that a runaway script can be stopped before memory ends.
pub struct Heap;

static BYTES: AtomicIsize = AtomicIsize::new(0);

/// The bytes in use, in a program whose allocator is [`Heap`].
pub fn allocated() -> usize {
    BYTES.load(Relaxed).max(0) as usize
}

impl Heap {
    /// A thread reports its bytes in lots of this many, as an atomic sum costs as much as allocating.
    const LOT: isize = 1 << 16;

    #[inline(always)]
    fn count(&self, bytes: isize) {
        thread_local!(static UNREPORTED: Cell<isize> = const { Cell::new(0) });
        UNREPORTED.set(UNREPORTED.get() + bytes);
        if UNREPORTED.get().abs() >= Self::LOT {
            BYTES.fetch_add(UNREPORTED.take(), Relaxed);
        }
    }
}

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
#[expect(unsafe_code, reason = "an allocator")]
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.count(layout.size() as isize);
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.count(layout.size() as isize);
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.count(size as isize - layout.size() as isize);
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.count(-(layout.size() as isize));
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
