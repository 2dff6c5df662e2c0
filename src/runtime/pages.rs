//! Large arrays that are used at random.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicU64;

use bytemuck::Pod;
use memmap2::{MmapMut, MmapRaw};

use crate::error::{Error, Result};

/// An array that counts as memory only once it is touched, in huge pages where the system has
/// them. They spare scattered accesses most of their page faults and address translations.
pub(crate) struct Pages<T>(MmapMut, PhantomData<T>);

impl<T: Pod> Pages<T> {
    pub(crate) fn zeroed(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<T>());
        let pages = MmapMut::map_anon(bytes).map_err(|error| {
            Error::io(format_args!("cannot get {bytes} bytes of memory"), &error)
        })?;
        #[cfg(target_os = "linux")]
        pages.advise(memmap2::Advice::HugePage).ok();
        Ok(Self(pages, PhantomData))
    }

    /// The items of a file that has no name, and that is not used again.
    pub(crate) fn of_unnamed(file: &std::fs::File) -> std::io::Result<Self> {
        // SAFETY: nothing else can open such a file, so only this mapping changes it.
        let pages = unsafe { MmapMut::map_mut(file) }?;
        Ok(Self(pages, PhantomData))
    }

    pub(crate) fn copy_of(items: &[T]) -> Result<Self> {
        let mut pages = Self::zeroed(items.len())?;
        pages.copy_from_slice(items);
        Ok(pages)
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Such pages, as words that threads may change at once.
pub(crate) struct SharedWords(MmapRaw);

impl SharedWords {
    pub(crate) fn zeroed(bytes: usize) -> Result<Self> {
        Ok(Self(Pages::<u8>::zeroed(bytes)?.0.into()))
    }
}

impl Deref for SharedWords {
    type Target = [AtomicU64];

    #[inline(always)]
    fn deref(&self) -> &[AtomicU64] {
        let words = self.0.len() / size_of::<AtomicU64>();
        // SAFETY: the mapping is anonymous, aligned to a page, zeroed, and reached only through here.
        unsafe { std::slice::from_raw_parts(self.0.as_mut_ptr().cast(), words) }
    }
}

/// Asks for huge pages behind a vector that has just grown, if it is large. They fill several times sooner.
pub(crate) fn prefer_huge_pages<T>(items: &mut Vec<T>) {
    const LARGE: usize = 4 << 20;
    const PAGE: usize = 4 << 10;
    let bytes = items.capacity() * size_of::<T>();
    // Whole pages keep the allocator's mapping in one piece, so that it can grow without a copy.
    let before = items.as_ptr().addr() % PAGE;
    let start = items.as_mut_ptr().wrapping_byte_sub(before);
    if bytes >= LARGE {
        advise_huge_pages(start.cast(), before + bytes);
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut std::ffi::c_void, bytes: usize) {
    // SAFETY: this advice changes neither the contents nor the validity of any memory.
    unsafe { nix::libc::madvise(start, bytes, nix::libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: *mut std::ffi::c_void, _: usize) {}
