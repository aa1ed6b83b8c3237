//! The allocator. A check-in makes and frees millions of small values on all cores, and between its
//! stages a few very large ones. A serving node makes a few at a time, on many threads, for months.

#![allow(unsafe_code)]

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// When a block of more than this is freed, all free memory goes back to the system. mimalloc
/// would keep it for a second, which adds up to half to a check-in's peak; with no delay at all,
/// each small buffer would be faulted in anew.
const LARGE: usize = 1 << 20;

/// Whether only the threads of pools, which do the large jobs, still use mimalloc. It keeps each
/// thread's pages for each size at their fullest, so a busy node's memory would creep up for hours.
static LASTING: AtomicBool = AtomicBool::new(false);

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod system {
    use std::ffi::c_int;

    const M_ARENA_MAX: c_int = -8;

    unsafe extern "C" {
        safe fn mallopt(option: c_int, value: c_int) -> c_int;
        safe fn malloc_trim(spare: usize) -> c_int;
    }

    /// Makes all threads share one heap, and says whether that worked.
    pub fn share() -> bool {
        mallopt(M_ARENA_MAX, 1) == 1
    }

    pub fn trim() {
        malloc_trim(0);
    }
}

/// Other systems' allocators cannot be told to give memory back, so mimalloc stays.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod system {
    pub fn share() -> bool {
        false
    }

    pub fn trim() {}
}

/// For a process that goes on until it is stopped.
pub fn prepare_to_last() {
    LASTING.store(system::share(), Relaxed);
}

#[inline]
fn wants_system() -> bool {
    LASTING.load(Relaxed) && rayon::current_thread_index().is_none()
}

#[inline]
fn is_from_system(block: *mut u8) -> bool {
    // SAFETY: it takes any address, and reads only mimalloc's own map.
    LASTING.load(Relaxed) && !unsafe { libmimalloc_sys::mi_is_in_heap_region(block.cast()) }
}

struct Thrifty;

#[global_allocator]
static ALLOCATOR: Thrifty = Thrifty;

// SAFETY: each block goes back to the allocator that gave it, since `LASTING` is never unset, and
// collecting touches none that is in use.
unsafe impl GlobalAlloc for Thrifty {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match wants_system() {
            true => unsafe { System.alloc(layout) },
            false => unsafe { MiMalloc.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        match wants_system() {
            true => unsafe { System.alloc_zeroed(layout) },
            false => unsafe { MiMalloc.alloc_zeroed(layout) },
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match is_from_system(block) {
            true => unsafe { System.realloc(block, layout, size) },
            false => unsafe { MiMalloc.realloc(block, layout, size) },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let is_large = layout.size() > LARGE;
        if is_from_system(block) {
            unsafe { System.dealloc(block, layout) };
            if is_large {
                system::trim();
            }
        } else {
            unsafe { MiMalloc.dealloc(block, layout) };
        }
        if is_large {
            unsafe { libmimalloc_sys::mi_collect(true) };
        }
    }
}
