//! The allocator. A check-in makes and frees millions of small values on all cores.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay`, for which the bindings have no name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;

/// Has freed memory given back at once. By default it waits a second and for the next call, which
/// adds a quarter to a check-in's peak and leaves an idle node large.
#[allow(unsafe_code)]
pub fn give_back_promptly() {
    // SAFETY: it sets a number, before any other thread has started.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 0) }
}
