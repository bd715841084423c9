//! Plain loops, compiled for the widest vectors that the processor has.

/// The arithmetic is the same with any of them, and so is the result. Only what is inlined into `work` gains.
#[inline(always)]
pub(crate) fn widely<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::{Level, Simd};
        let level = Level::new();
        if let Some(simd) = level.as_avx512() {
            return simd.vectorize(work);
        } else if let Some(simd) = level.as_avx2() {
            return simd.vectorize(work);
        }
    }
    work()
}
