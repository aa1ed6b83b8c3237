//! The allocator. A check-in makes and frees millions of small values on all cores, and between
//! its stages a few very large ones.

#![allow(unsafe_code)]

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};

/// When a block of more than this is freed, all free memory goes back to the system. mimalloc
/// would keep it for a second, which adds up to half to a check-in's peak; with no delay at all,
/// each small buffer would be faulted in anew.
const LARGE: usize = 1 << 20;

struct Thrifty;

#[global_allocator]
static ALLOCATOR: Thrifty = Thrifty;

// SAFETY: every block is mimalloc's, and collecting touches none that is in use.
unsafe impl GlobalAlloc for Thrifty {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { MiMalloc.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe { MiMalloc.realloc(block, layout, size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe {
            MiMalloc.dealloc(block, layout);
            if layout.size() > LARGE {
                libmimalloc_sys::mi_collect(true);
            }
        }
    }
}
