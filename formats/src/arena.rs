//! Large buffers that give their memory back the moment they are dropped.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::{Bytes, Error, Result};

/// A vector of fixed capacity in anonymous pages of its own.
///
/// `malloc` may keep what is freed, and a growing `Vec` holds two copies while it moves; either
/// would break the memory budget. An arena's resident size is what has been written to it.
pub struct Arena<T> {
    pages: MmapMut,
    len: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Arena<T> {
    /// An empty arena with room for `capacity` items.
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        let bytes = capacity.max(1).saturating_mul(size_of::<T>());
        let pages =
            MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(|cause| {
                Error::OutOfMemory { bytes: Bytes(bytes as u64), advice: "lower `memory`", cause }
            })?;
        advise_page_size(&pages);
        Ok(Arena { pages, len: 0, item: PhantomData })
    }

    /// An arena that is full of `len` zeros.
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Arena { len, ..Arena::with_capacity(len)? })
    }

    /// Zeros that will all be written, and then read at random. So huge pages round nothing up.
    pub fn dense(len: usize) -> Result<Self> {
        Arena::zeroed(len).map(Arena::in_huge_pages)
    }

    /// Zeros for use outside a build, where no budget has checked `len`. The system may refuse them at
    /// once, and the error then gives `advice`. They are in huge pages, for reads at random.
    pub fn unbudgeted(len: u64, advice: &'static str) -> Result<Self> {
        let bytes = Bytes(len.max(1).saturating_mul(size_of::<T>() as u64));
        let refused = |cause| Error::OutOfMemory { bytes, advice, cause };
        let pages = MmapMut::map_anon(bytes.usize()).map_err(refused)?;
        Ok(Arena { pages, len: len as usize, item: PhantomData }.in_huge_pages())
    }

    fn in_huge_pages(self) -> Self {
        #[cfg(target_os = "linux")]
        let _ = self.pages.advise(memmap2::Advice::HugePage);
        self
    }

    /// Whether there is no room for another item.
    #[inline]
    pub fn is_full(&self) -> bool {
        (self.len + 1) * size_of::<T>() > self.pages.len()
    }

    /// How many more items it has room for.
    pub fn room(&self) -> usize {
        self.pages.len() / size_of::<T>() - self.len
    }

    /// The size of the items.
    pub fn bytes(&self) -> usize {
        self.len * size_of::<T>()
    }

    /// Appends an item. Panics when the arena is full.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.extend_from_slice(&[item]);
    }

    /// Appends items. Panics when they do not fit.
    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        let start = self.bytes();
        self.pages[start..start + size_of_val(items)].copy_from_slice(bytemuck::cast_slice(items));
        self.len += items.len();
    }

    /// The pages that will soon be filled, if the last `added` items have begun a new stretch of them.
    pub(crate) fn pages_ahead(&self, added: usize) -> PagesAhead {
        const STRETCH: usize = 2 << 20;
        let base = self.pages.as_ptr().addr();
        let [before, now] = [self.len - added, self.len].map(|len| base + len * size_of::<T>());
        let start = (now / STRETCH + 2) * STRETCH;
        let is_due = before / STRETCH < now / STRETCH && self.bytes() > 2 * STRETCH;
        PagesAhead(start..if is_due { (start + STRETCH).min(base + self.pages.len()) } else { 0 })
    }

    /// Drops the items from `len` on, and keeps their pages.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Pod> Deref for Arena<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.pages[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Arena<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.pages[..self.len * size_of::<T>()])
    }
}

/// Some addresses of an arena. Getting their pages from the system takes longer than filling them,
/// and this way needs no lock on the arena.
pub(crate) struct PagesAhead(Range<usize>);

impl PagesAhead {
    /// Has the system provide the pages now, if it can.
    pub fn provide(self) {
        if !self.0.is_empty() {
            #[cfg(target_os = "linux")]
            #[expect(unsafe_code, reason = "`memmap2` would need the arena itself")]
            // SAFETY: this advice changes no byte and no mapping, and fails where there is none.
            unsafe {
                libc::madvise(self.0.start as *mut _, self.0.len(), libc::MADV_POPULATE_WRITE);
            }
        }
    }
}

/// Huge pages speed up random access, but round the resident size up by as much as 2M. Only an
/// arena so large that the budget's margin covers this gets them.
#[cfg(target_os = "linux")]
fn advise_page_size(pages: &MmapMut) {
    use memmap2::Advice;
    const SMALL_START: usize = 512 << 10;
    // Advice that the kernel does not take costs only speed.
    let _ = pages.advise(Advice::NoHugePage);
    if pages.len() >= 96 << 20 {
        let _ = pages.advise_range(Advice::HugePage, SMALL_START, pages.len() - SMALL_START);
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_page_size(_: &MmapMut) {}
