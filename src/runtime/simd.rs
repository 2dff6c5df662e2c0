//! Picks the processor's instructions at run time.
//!
//! A kernel is written once as plain loops, marked `#[inline(always)]`, and compiled into one
//! copy per [`Level`]. The baseline copy is the scalar twin that tests hold the others to.

/// A set of instructions that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Level(Instructions);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Instructions {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Level {
    /// Every level that runs here, the best last.
    pub(crate) fn available() -> Vec<Self> {
        let baseline = [Instructions::Baseline].into_iter();
        #[cfg(target_arch = "x86_64")]
        let baseline = baseline
            .chain(x86::has_avx2().then_some(Instructions::Avx2))
            .chain(x86::has_avx512().then_some(Instructions::Avx512));
        baseline.map(Self).collect()
    }

    pub(crate) fn best() -> Self {
        static BEST: std::sync::OnceLock<Level> = std::sync::OnceLock::new();
        *BEST.get_or_init(|| {
            Self::available()
                .pop()
                .unwrap_or(Self(Instructions::Baseline))
        })
    }

    #[inline(always)]
    pub(crate) fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        match self.0 {
            Instructions::Baseline => kernel(),
            // SAFETY: only `available` makes this level, after detecting its features.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::with_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::with_avx512(kernel) },
        }
    }
}

/// Runs `kernel` with the best instructions here.
#[inline(always)]
pub(crate) fn vectorized<T>(kernel: impl FnOnce() -> T) -> T {
    Level::best().run(kernel)
}

/// Asks for `slice[index]` to be brought into the cache; any index will do.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    prefetch_address(slice.as_ptr().wrapping_add(index).cast());
}

/// Asks for all of `value` to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch_whole<T>(value: &T) {
    for at in (0..size_of::<T>()).step_by(64) {
        prefetch_address(std::ptr::from_ref(value).cast::<u8>().wrapping_add(at));
    }
}

#[inline(always)]
fn prefetch_address(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch reads nothing and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Bit `i` is set where `flags[i]` is 0xFF; every flag is that or 0.
#[inline(always)]
pub(crate) fn bitmask(flags: &[u8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    {
        let lanes: [std::arch::x86_64::__m128i; 4] = bytemuck::cast(*flags);
        lanes.iter().rev().fold(0, |mask, &lane| {
            // SAFETY: SSE2 is part of x86-64.
            mask << 16 | unsafe { std::arch::x86_64::_mm_movemask_epi8(lane) } as u64
        })
    }
    #[cfg(not(target_arch = "x86_64"))]
    flags
        .iter()
        .rev()
        .fold(0, |mask, &flag| mask << 1 | u64::from(flag & 1))
}

#[cfg(target_arch = "x86_64")]
// `#[inline]` puts each kernel in its caller's codegen unit, and not all of them in this one.
mod x86 {
    use std::arch::is_x86_feature_detected as has;

    pub(super) fn has_avx2() -> bool {
        has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
    }

    pub(super) fn has_avx512() -> bool {
        has_avx2() && has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512dq")
    }

    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub(super) fn with_avx2<T>(kernel: impl FnOnce() -> T) -> T {
        kernel()
    }

    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512vl,avx512dq")]
    pub(super) fn with_avx512<T>(kernel: impl FnOnce() -> T) -> T {
        kernel()
    }
}
