//! Large arrays that are used at random.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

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
