//! A limit on what SQLite may allocate on one thread. Its own limit is for the whole process, and would
//! let a query starve the writer.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::OnceLock;

use rusqlite::limits::Limit;
use rusqlite::{Connection, ffi};

struct Allocator {
    allocate: unsafe extern "C" fn(c_int) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    resize: unsafe extern "C" fn(*mut c_void, c_int) -> *mut c_void,
    size: unsafe extern "C" fn(*mut c_void) -> c_int,
}

/// SQLite's own. `None` if something else in this process started SQLite first.
static PLAIN: OnceLock<Option<Allocator>> = OnceLock::new();

thread_local! {
    static ROOM_BYTES: Cell<i64> = const { Cell::new(UNLIMITED_BYTES) };
}

const UNLIMITED_BYTES: i64 = i64::MAX / 4;

/// Must come before SQLite's first use.
pub(crate) fn start_counting_memory() {
    // SAFETY: both settings take a pointer to this struct, for which zeros are valid, and copy it. They are
    // refused once SQLite has started. The functions that go in hand out the blocks of those that came out.
    PLAIN.get_or_init(|| unsafe {
        let mut methods: ffi::sqlite3_mem_methods = std::mem::zeroed();
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_GETMALLOC, &raw mut methods);
        let plain = Allocator {
            allocate: methods.xMalloc?,
            free: methods.xFree?,
            resize: methods.xRealloc?,
            size: methods.xSize?,
        };
        methods.xMalloc = Some(allocate);
        methods.xFree = Some(free);
        methods.xRealloc = Some(resize);
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_MALLOC, &raw const methods);
        // SQLite's own count takes a lock that readers and the writer would contend for.
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0);
        Some(plain)
    });
}

pub(super) fn limit_this_thread(connection: &Connection, bytes: u64) {
    if PLAIN.wait().is_none() {
        tracing::warn!("this program started SQLite by itself, so the memory of queries has no limit");
    }
    ROOM_BYTES.set(bytes.min(UNLIMITED_BYTES as u64) as i64);
    // A `zeroblob` takes its memory only as it is read, which happens without the limit.
    let _ = connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, bytes.try_into().unwrap_or(i32::MAX));
}

pub(super) fn is_limited() -> bool {
    ROOM_BYTES.get() < UNLIMITED_BYTES / 2
}

/// For reading values, where rusqlite would panic if SQLite got no memory. What it takes still counts afterwards.
pub(super) fn without_limit<T>(read: impl FnOnce() -> T) -> T {
    ROOM_BYTES.set(ROOM_BYTES.get() + UNLIMITED_BYTES);
    let value = read();
    ROOM_BYTES.set(ROOM_BYTES.get() - UNLIMITED_BYTES);
    value
}

/// Memory of our own that counts towards this thread's limit, until it is dropped.
#[derive(Default)]
pub(super) struct Charge {
    bytes: i64,
}

impl Charge {
    /// Returns whether there was room.
    pub fn add(&mut self, bytes: usize) -> bool {
        let Some(bytes) = i64::try_from(bytes).ok().filter(|&bytes| bytes <= ROOM_BYTES.get()) else {
            return false;
        };
        ROOM_BYTES.set(ROOM_BYTES.get() - bytes);
        self.bytes += bytes;
        true
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        ROOM_BYTES.set(ROOM_BYTES.get() + self.bytes);
    }
}

fn plain() -> &'static Allocator {
    PLAIN.wait().as_ref().expect("SQLite has these functions only if it gave its own")
}

/// Turns a block of `old_bytes` into the one that `make` gives, if there is room for `new_bytes`.
///
/// # Safety
/// `make` returns null or a block of the plain allocator.
unsafe fn charged(old_bytes: c_int, new_bytes: c_int, make: impl FnOnce() -> *mut c_void) -> *mut c_void {
    let room = ROOM_BYTES.get() + i64::from(old_bytes);
    let block = if i64::from(new_bytes) <= room { make() } else { null_mut() };
    if !block.is_null() {
        // SAFETY: by this function's contract.
        ROOM_BYTES.set(room - i64::from(unsafe { (plain().size)(block) }));
    }
    block
}

unsafe extern "C" fn allocate(bytes: c_int) -> *mut c_void {
    // SAFETY: SQLite's argument goes on to its own allocator.
    unsafe { charged(0, bytes, || (plain().allocate)(bytes)) }
}

unsafe extern "C" fn resize(block: *mut c_void, bytes: c_int) -> *mut c_void {
    // SAFETY: SQLite passes a block of its own allocator, never null.
    unsafe { charged((plain().size)(block), bytes, || (plain().resize)(block, bytes)) }
}

unsafe extern "C" fn free(block: *mut c_void) {
    // SAFETY: SQLite passes a block of its own allocator, never null.
    unsafe {
        ROOM_BYTES.set(ROOM_BYTES.get() + i64::from((plain().size)(block)));
        (plain().free)(block);
    }
}
