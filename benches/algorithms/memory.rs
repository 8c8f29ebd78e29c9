//! An allocator that counts, to measure a trial's peak memory exactly.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    /// The bytes in use and their peak, since the measurement began.
    static BYTES: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

fn record(change: isize) {
    let (used, peak) = BYTES.get();
    BYTES.set((used + change, peak.max(used + change)));
}

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        record(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The most heap that `work` holds at once.
pub fn peak_bytes<T>(work: impl FnOnce() -> T) -> usize {
    BYTES.set((0, 0));
    std::hint::black_box(work());
    BYTES.get().1 as usize
}
