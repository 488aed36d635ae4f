//! The external sort for everything of fixed width: arcs, ranks and candidates.
//!
//! Each triple is packed into one integer, as narrow as its largest values allow. A full buffer is
//! sorted and spilled as a run, and reading merges the spills.

use std::marker::PhantomData;

use super::in_memory;
use super::key::{Fields, Key};
use super::merge::{MAX_FAN_IN, Spill, SpillMerge};
use crate::Result;
use crate::arena::Arena;
use crate::run::{Lifetime, Run, RunFiles, TupleReader, TupleWriter};

/// The same thing at each of the three key widths.
enum ByWidth<A, B, C> {
    Narrow(A),
    Wide(B),
    Full(C),
}

macro_rules! at_any_width {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            ByWidth::Narrow($inner) => $body,
            ByWidth::Wide($inner) => $body,
            ByWidth::Full($inner) => $body,
        }
    };
}

/// Sorts triples of integers within a budget of memory, spilling runs as it needs to.
pub struct Sorter<'a>(ByWidth<Buffer<'a, u64>, Buffer<'a, u128>, Buffer<'a, [u64; 3]>>);

/// A [`Sorter`]'s triples in order, repeats included. It holds no more memory than the sorter did.
pub struct Sorted(ByWidth<SortedKeys<u64>, SortedKeys<u128>, SortedKeys<[u64; 3]>>);

impl<'a> Sorter<'a> {
    /// A sorter for triples whose fields are at most those of `largest`.
    pub fn new(
        files: &'a RunFiles,
        largest: [u64; 3],
        memory: usize,
        threads: usize,
    ) -> Result<Self> {
        let fields = Fields::holding(largest);
        Ok(Sorter(match fields.total_bits() {
            ..=64 => ByWidth::Narrow(Buffer::new(files, fields, memory, threads)?),
            65..=128 => ByWidth::Wide(Buffer::new(files, fields, memory, threads)?),
            _ => ByWidth::Full(Buffer::new(files, fields, memory, threads)?),
        }))
    }

    /// Adds a triple.
    #[inline(always)]
    pub fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        at_any_width!(&mut self.0, buffer => buffer.push(triple))
    }

    /// Ends the input.
    pub fn finish(self) -> Result<Sorted> {
        Ok(Sorted(match self.0 {
            ByWidth::Narrow(buffer) => ByWidth::Narrow(buffer.finish()?),
            ByWidth::Wide(buffer) => ByWidth::Wide(buffer.finish()?),
            ByWidth::Full(buffer) => ByWidth::Full(buffer.finish()?),
        }))
    }
}

impl Sorted {
    /// The next triple.
    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<[u64; 3]>> {
        at_any_width!(&mut self.0, output => output.read())
    }
}

struct Buffer<'a, K> {
    files: &'a RunFiles,
    fields: Fields,
    threads: usize,
    fan_in: usize,
    keys: Arena<K>,
    spills: Vec<Run>,
}

impl<'a, K: Key> Buffer<'a, K> {
    fn new(files: &'a RunFiles, fields: Fields, memory: usize, threads: usize) -> Result<Self> {
        let keys = Arena::with_capacity((memory / size_of::<K>()).max(16))?;
        let fan_in = (memory / TupleReader::<3>::BYTES).clamp(3, MAX_FAN_IN);
        Ok(Buffer { files, fields, threads, fan_in, keys, spills: Vec::new() })
    }

    #[inline(always)]
    fn push(&mut self, triple: [u64; 3]) -> Result<()> {
        debug_assert!(self.fields.hold(triple));
        if self.keys.is_full() {
            self.spill()?;
        }
        self.keys.push(K::pack(triple, self.fields));
        Ok(())
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        in_memory::sort(&mut self.keys, self.threads, self.files.disk())?;
        let mut keys = self.keys.iter().copied();
        self.spills.push(KeySpill(self.fields, PhantomData).write(self.files, || Ok(keys.next()))?);
        self.keys.truncate(0);
        Ok(())
    }

    fn finish(mut self) -> Result<SortedKeys<K>> {
        if self.spills.is_empty() {
            in_memory::sort(&mut self.keys, self.threads, self.files.disk())?;
            return Ok(SortedKeys::InMemory { fields: self.fields, keys: self.keys, taken: 0 });
        }
        self.spill()?;
        drop(self.keys);
        let merge = SpillMerge::new(
            KeySpill(self.fields, PhantomData),
            self.files,
            self.spills,
            self.fan_in,
        )?;
        Ok(SortedKeys::Spilled { fields: self.fields, merge })
    }
}

enum SortedKeys<K: Key> {
    InMemory { fields: Fields, keys: Arena<K>, taken: usize },
    Spilled { fields: Fields, merge: SpillMerge<KeySpill<K>> },
}

impl<K: Key> SortedKeys<K> {
    #[inline(always)]
    fn read(&mut self) -> Result<Option<[u64; 3]>> {
        match self {
            SortedKeys::InMemory { fields, keys, taken } => {
                *taken += 1;
                Ok(keys.get(*taken - 1).map(|key| key.unpack(*fields)))
            }
            SortedKeys::Spilled { fields, merge } => {
                Ok(merge.read()?.map(|key| key.unpack(*fields)))
            }
        }
    }
}

#[derive(Clone, Copy)]
struct KeySpill<K>(Fields, PhantomData<K>);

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
        let mut writer = TupleWriter::create(files, "spill", Lifetime::Scratch)?;
        while let Some(key) = next()? {
            writer.push(key.unpack(self.0))?;
        }
        writer.finish()
    }
}
