//! Room for the passes to recurse.

/// The limits bound every recursion. The deepest is through a formula's derivative, at a few
/// kilobytes per level in a build without optimisation. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 128 << 20;

/// Runs `work` on a thread of its own, since the caller's stack may be of any size. If the system
/// refuses a thread, the caller's stack serves, as it does for all but extreme input.
pub(crate) fn with_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}
