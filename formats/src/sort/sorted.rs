//! A [`Sorter`](super::Sorter)'s output: in its buffer, or in its spills.

use std::marker::PhantomData;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::key::{ByWidth, Fields, Key, at_any_width, at_same_width};
use super::merge::{Spill, SpillMerge};
use crate::Result;
use crate::arena::Arena;
use crate::run::{Lifetime, OpenRun, Run, RunFiles, TupleReader, TupleWriter};

/// Sorted triples, of which each thread can read a range. They hold no more memory than their sorter did.
pub struct SortedSet(pub(super) ByWidth<KeySet<u64>, KeySet<u128>, KeySet<[u64; 3]>>);

/// Some triples in order, repeats included.
pub struct Sorted(ByWidth<SortedKeys<u64>, SortedKeys<u128>, SortedKeys<[u64; 3]>>);

impl SortedSet {
    /// The size of the triples as they are stored.
    pub fn bytes(&self) -> u64 {
        at_any_width!(&self.0, set => set.bytes())
    }

    /// The first fields of about `count` or more evenly spread triples, in order.
    pub fn sample(&self, count: usize) -> Result<Vec<u64>> {
        at_any_width!(&self.0, set => set.sample(count))
    }

    /// Writes them as one spill, for [`Sorter::adopt`](super::Sorter::adopt).
    pub fn write(&self, files: &RunFiles) -> Result<Run> {
        let mut sorted = self.within(0..=u64::MAX)?;
        write_triples(files, || sorted.read())
    }

    /// The triples whose first fields are `wanted`.
    pub fn within(&self, wanted: RangeInclusive<u64>) -> Result<Sorted> {
        Ok(Sorted(at_same_width!(&self.0, set => set.within(wanted)?)))
    }
}

impl Sorted {
    /// The next triple.
    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<[u64; 3]>> {
        at_any_width!(&mut self.0, output => output.read())
    }
}

pub(super) struct KeySet<K> {
    pub fields: Fields,
    pub store: KeyStore<K>,
}

pub(super) enum KeyStore<K> {
    InMemory(Arc<Arena<K>>),
    Spilled(Vec<OpenRun>),
}

impl<K: Key> KeySet<K> {
    fn bytes(&self) -> u64 {
        match &self.store {
            KeyStore::InMemory(keys) => keys.bytes() as u64,
            KeyStore::Spilled(runs) => runs.iter().map(OpenRun::bytes).sum(),
        }
    }

    fn sample(&self, count: usize) -> Result<Vec<u64>> {
        match &self.store {
            KeyStore::InMemory(keys) => {
                let some = keys.iter().step_by(keys.len().div_ceil(count).max(1));
                Ok(some.map(|key| key.unpack(self.fields)[0]).collect())
            }
            // Each spill has keys from all over, so it takes many to tell how they lie together.
            KeyStore::Spilled(runs) => TupleReader::<3>::sample(runs, 32 * count),
        }
    }

    fn within(&self, wanted: RangeInclusive<u64>) -> Result<SortedKeys<K>> {
        let fields = self.fields;
        match &self.store {
            KeyStore::InMemory(keys) => {
                let start = keys.partition_point(|key| key.unpack(fields)[0] < *wanted.start());
                let end = keys.partition_point(|key| key.unpack(fields)[0] <= *wanted.end());
                Ok(SortedKeys::InMemory { fields, keys: keys.clone(), left: start..end })
            }
            KeyStore::Spilled(runs) => {
                let readers = runs.iter().map(|run| TupleReader::within(run, wanted.clone()));
                let readers = readers.collect::<Result<_>>()?;
                let merge = SpillMerge::new(KeySpill::new(fields), readers)?;
                Ok(SortedKeys::Spilled { fields, merge })
            }
        }
    }
}

enum SortedKeys<K: Key> {
    InMemory { fields: Fields, keys: Arc<Arena<K>>, left: Range<usize> },
    Spilled { fields: Fields, merge: SpillMerge<KeySpill<K>> },
}

impl<K: Key> SortedKeys<K> {
    #[inline(always)]
    fn read(&mut self) -> Result<Option<[u64; 3]>> {
        match self {
            SortedKeys::InMemory { fields, keys, left } => {
                Ok(left.next().map(|at| keys[at].unpack(*fields)))
            }
            SortedKeys::Spilled { fields, merge } => {
                Ok(merge.read()?.map(|key| key.unpack(*fields)))
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct KeySpill<K>(Fields, PhantomData<K>);

impl<K> KeySpill<K> {
    pub fn new(fields: Fields) -> Self {
        KeySpill(fields, PhantomData)
    }
}

impl<K: Key> Spill for KeySpill<K> {
    type Item = K;
    type Reader = TupleReader<3>;

    fn open(self, files: &RunFiles, run: &Run) -> Result<Self::Reader> {
        TupleReader::open(files, run)
    }

    #[inline(always)]
    fn read(self, reader: &mut Self::Reader) -> Result<Option<K>> {
        Ok(reader.read()?.map(|triple| K::pack(triple, self.0)))
    }

    fn write(self, files: &RunFiles, mut next: impl FnMut() -> Result<Option<K>>) -> Result<Run> {
        write_triples(files, || Ok(next()?.map(|key| key.unpack(self.0))))
    }
}

fn write_triples(
    files: &RunFiles,
    mut next: impl FnMut() -> Result<Option<[u64; 3]>>,
) -> Result<Run> {
    let mut writer = TupleWriter::create(files, "spill", Lifetime::Scratch)?;
    while let Some(triple) = next()? {
        writer.push(triple)?;
    }
    writer.finish()
}
