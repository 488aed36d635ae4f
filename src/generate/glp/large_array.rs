//! Large zeroed arrays that are read at random.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use hopdb_formats::{Bytes, Error, Result};
use memmap2::MmapMut;

/// A slice in huge pages where the system has them, which spares a page walk on each read.
pub struct LargeArray<T>(MmapMut, PhantomData<T>);

impl<T: Pod> LargeArray<T> {
    pub fn zeroed(len: u64) -> Result<Self> {
        let size = Bytes(len.max(1).saturating_mul(size_of::<T>() as u64));
        let map = MmapMut::map_anon(size.usize()).map_err(|cause| Error::OutOfMemory {
            bytes: size,
            advice: "ask for fewer edges",
            cause,
        })?;
        // Only a hint: small pages give the same graph.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(LargeArray(map, PhantomData))
    }
}

impl<T: Pod> Deref for LargeArray<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Pod> DerefMut for LargeArray<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
