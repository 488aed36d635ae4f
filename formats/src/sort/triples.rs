//! The external sort for everything of fixed width: arcs, ranks and candidates.
//!
//! Each triple is packed into one integer, as narrow as its largest values allow. A full buffer is
//! sorted and spilled as a run, and reading merges the spills. Several threads can feed one sorter,
//! and then each read a range of its output.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::in_memory;
use super::key::{ByWidth, Fields, Key, at_any_width, at_same_width};
use super::merge::{MAX_FAN_IN, Spill, merge_oldest};
use super::sorted::{KeySet, KeySpill, KeyStore, Sorted, SortedSet};
use crate::Result;
use crate::arena::Arena;
use crate::run::{Run, RunFiles, TupleReader};

/// What a feeder gathers before it takes the sorter's lock.
const BATCH_BYTES: usize = 32 << 10;

const LEAST_KEYS: usize = 16;

/// Sorts triples of integers within a budget of memory, spilling runs as it needs to.
pub struct Sorter(ByWidth<Shared<u64>, Shared<u128>, Shared<[u64; 3]>>);

/// One thread's way into a [`Sorter`]. It must be finished.
pub struct Feeder<'s>(ByWidth<Batch<'s, u64>, Batch<'s, u128>, Batch<'s, [u64; 3]>>);

impl Sorter {
    /// What each of its threads holds beside its `memory`: a feeder, or room to sort.
    pub const THREAD_BYTES: usize = BATCH_BYTES + in_memory::THREAD_BYTES;

    /// A sorter for triples whose fields are at most those of `largest`. So many `threads` sort, and
    /// may read the output.
    pub fn new(files: &RunFiles, largest: [u64; 3], memory: usize, threads: usize) -> Result<Self> {
        let fields = Fields::holding(largest);
        Ok(Sorter(match fields.total_bits() {
            ..=64 => ByWidth::Narrow(Shared::new(files, fields, memory, threads)?),
            65..=128 => ByWidth::Wide(Shared::new(files, fields, memory, threads)?),
            _ => ByWidth::Full(Shared::new(files, fields, memory, threads)?),
        }))
    }

    /// Adds a triple.
    #[inline(always)]
    pub fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        at_any_width!(&mut self.0, shared => {
                        shared.0.get_mut().unwrap_or_else(PoisonError::into_inner).push(triple) })
    }

    /// A way to add triples while other threads do.
    pub fn feeder(&self) -> Feeder<'_> {
        Feeder(at_same_width!(&self.0, shared => Batch::new(shared)))
    }

    /// Spills what it holds. Returns all its spills, which have every triple so far.
    pub fn spill(&self) -> Result<Vec<Run>> {
        at_any_width!(&self.0, shared => {
            let mut buffer = shared.lock();
            buffer.spill().map(|()| buffer.spills.clone())
        })
    }

    /// Takes over the `spills` of another sorter.
    pub fn adopt(&self, spills: Vec<Run>) {
        at_any_width!(&self.0, shared => shared.lock().spills.extend(spills))
    }

    /// Ends the input, and merges some spills if they are too many to read at once. Returns whether
    /// it did.
    pub fn merge_oldest(&self) -> Result<bool> {
        at_any_width!(&self.0, shared => shared.lock().merge_oldest())
    }

    /// Ends the input, for an output that is read in ranges. Also returns the spills, which the
    /// caller must delete. Those that are open can still be read then.
    pub fn seal(self) -> Result<(SortedSet, Vec<Run>)> {
        while self.merge_oldest()? {}
        let spills = at_any_width!(&self.0, shared => shared.lock().spills.clone());
        let sorted = SortedSet(at_same_width!(self.0, shared => {
            shared.0.into_inner().unwrap_or_else(PoisonError::into_inner).seal()?
        }));
        Ok((sorted, spills))
    }

    /// Ends the input, for an output that is read whole.
    pub fn finish(self) -> Result<Sorted> {
        let files = at_any_width!(&self.0, shared => shared.lock().files.clone());
        let (sorted, spills) = self.seal()?;
        spills.iter().try_for_each(|spill| files.remove(spill))?;
        sorted.within(0..=u64::MAX)
    }
}

impl Feeder<'_> {
    /// Adds a triple.
    #[inline(always)]
    pub fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        at_any_width!(&mut self.0, batch => batch.push(triple))
    }

    /// Hands over the triples that it has gathered.
    pub fn flush(&mut self) -> Result<()> {
        at_any_width!(&mut self.0, batch => batch.hand_over())
    }

    /// Hands over the last triples.
    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }
}

struct Shared<K>(Mutex<Buffer<K>>);

impl<K: Key> Shared<K> {
    fn new(files: &RunFiles, fields: Fields, memory: usize, threads: usize) -> Result<Self> {
        let keys = Arena::with_capacity((memory / size_of::<K>()).max(LEAST_KEYS))?;
        let fan_in = (memory / threads.max(1) / TupleReader::<3>::BYTES).clamp(3, MAX_FAN_IN);
        let buffer =
            Buffer { files: files.clone(), fields, threads, fan_in, keys, spills: Vec::new() };
        Ok(Shared(Mutex::new(buffer)))
    }

    fn lock(&self) -> MutexGuard<'_, Buffer<K>> {
        // A panic that has poisoned the lock ends the task anyway.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Batch<'s, K> {
    shared: &'s Shared<K>,
    /// A copy, since the lock's cache line travels between the threads.
    fields: Fields,
    keys: Vec<K>,
}

impl<'s, K: Key> Batch<'s, K> {
    fn new(shared: &'s Shared<K>) -> Self {
        let keys = Vec::with_capacity(BATCH_BYTES / size_of::<K>());
        Batch { shared, fields: shared.lock().fields, keys }
    }

    #[inline(always)]
    fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        debug_assert!(self.fields.hold(triple));
        if self.keys.len() == self.keys.capacity() {
            self.hand_over()?;
        }
        self.keys.push(K::pack(triple, self.fields));
        Ok(())
    }

    #[cold]
    fn hand_over(&mut self) -> Result<()> {
        let mut buffer = self.shared.lock();
        let result = buffer.extend(&self.keys);
        let ahead = buffer.keys.pages_ahead(self.keys.len().min(buffer.keys.len()));
        drop(buffer);
        ahead.provide();
        self.keys.clear();
        result
    }
}

struct Buffer<K> {
    files: RunFiles,
    fields: Fields,
    threads: usize,
    fan_in: usize,
    keys: Arena<K>,
    spills: Vec<Run>,
}

impl<K: Key> Buffer<K> {
    #[inline(always)]
    fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        debug_assert!(self.fields.hold(triple));
        if self.keys.is_full() {
            self.spill()?;
        }
        self.keys.push(K::pack(triple, self.fields));
        Ok(())
    }

    fn extend(&mut self, mut keys: &[K]) -> Result<()> {
        while !keys.is_empty() {
            if self.keys.is_full() {
                self.spill()?;
            }
            let fitting;
            (fitting, keys) = keys.split_at(keys.len().min(self.keys.room()));
            self.keys.extend_from_slice(fitting);
        }
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        if self.keys.is_empty() {
            return Ok(());
        }
        in_memory::sort(&mut self.keys, self.threads, self.files.disk())?;
        let mut keys = self.keys.iter().copied();
        self.spills.push(KeySpill::new(self.fields).write(&self.files, || Ok(keys.next()))?);
        self.keys.truncate(0);
        Ok(())
    }

    fn merge_oldest(&mut self) -> Result<bool> {
        if self.spills.is_empty() {
            return Ok(false);
        }
        self.spill()?;
        // The readers of the spills take the buffer's memory.
        self.keys = Arena::with_capacity(LEAST_KEYS)?;
        merge_oldest(KeySpill::<K>::new(self.fields), &self.files, &mut self.spills, self.fan_in)
    }

    fn seal(mut self) -> Result<KeySet<K>> {
        let store = if self.spills.is_empty() {
            in_memory::sort(&mut self.keys, self.threads, self.files.disk())?;
            KeyStore::InMemory(Arc::new(self.keys))
        } else {
            let runs = self.spills.iter().map(|run| self.files.open(run));
            KeyStore::Spilled(runs.collect::<Result<_>>()?)
        };
        Ok(KeySet { fields: self.fields, store })
    }
}
