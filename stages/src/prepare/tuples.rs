//! Typed records for the runs between the early stages, and their reader and writer.
//!
//! A vertex is its key here. Each record is stored as four integers.

use std::marker::PhantomData;

use hopdb_formats::run::{Run, RunFiles, RunWriter, TupleReader, TupleWriter};
use hopdb_formats::{Length, Result};

use crate::runtime::shards::Shard;

/// The length of an arc that does not exist. Sums saturate at it.
pub(crate) const NO_ARC: Length = Length::MAX;

pub(crate) trait Tuple: Copy + Send {
    fn to_words(self) -> [u64; 4];
    fn from_words(words: [u64; 4]) -> Self;
}

/// A vertex, and another that is joined to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Adjacent {
    pub vertex: u64,
    pub neighbour: u64,
    /// The length of the arc to the neighbour, or [`NO_ARC`].
    pub to: Length,
    /// The length of the arc from the neighbour. In an undirected graph the two are equal.
    pub from: Length,
}

impl Adjacent {
    /// The longer of the arcs that exist, or 0.
    #[inline(always)]
    pub fn longer_arc(self) -> Length {
        self.to.wrapping_add(1).max(self.from.wrapping_add(1)).saturating_sub(1)
    }

    /// The same arcs, as the neighbour sees them.
    #[inline(always)]
    pub fn turned(self) -> Self {
        Adjacent { vertex: self.neighbour, neighbour: self.vertex, to: self.from, from: self.to }
    }
}

impl Tuple for Adjacent {
    #[inline(always)]
    fn to_words(self) -> [u64; 4] {
        // `NO_ARC` becomes 0, which keeps the columns narrow.
        [self.vertex, self.neighbour, self.to.wrapping_add(1), self.from.wrapping_add(1)]
    }

    #[inline(always)]
    fn from_words([vertex, neighbour, to, from]: [u64; 4]) -> Self {
        Adjacent { vertex, neighbour, to: to.wrapping_sub(1), from: from.wrapping_sub(1) }
    }
}

/// A vertex and its degrees.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Degrees {
    pub vertex: u64,
    pub outgoing: u64,
    pub incoming: u64,
    pub neighbours: u64,
}

impl Degrees {
    pub fn none(vertex: u64) -> Self {
        Degrees { vertex, ..Degrees::default() }
    }

    #[inline(always)]
    pub fn count(&mut self, adjacent: Adjacent) {
        self.outgoing += u64::from(adjacent.to != NO_ARC);
        self.incoming += u64::from(adjacent.from != NO_ARC);
        self.neighbours += 1;
    }
}

impl Tuple for Degrees {
    #[inline(always)]
    fn to_words(self) -> [u64; 4] {
        [self.vertex, self.outgoing, self.incoming, self.neighbours]
    }

    #[inline(always)]
    fn from_words([vertex, outgoing, incoming, neighbours]: [u64; 4]) -> Self {
        Degrees { vertex, outgoing, incoming, neighbours }
    }
}

/// Reads a run of records, with a look at the next one.
pub(crate) struct Reader<T>(TupleReader<4>, PhantomData<T>);

impl<T: Tuple> Reader<T> {
    pub fn open(files: &RunFiles, run: &Run) -> Result<Self> {
        Ok(Reader(TupleReader::open(files, run)?, PhantomData))
    }

    /// Reads one shard of a run that is sorted by vertex.
    pub fn of_shard(files: &RunFiles, run: &Run, shard: &Shard) -> Result<Self> {
        Ok(Reader(TupleReader::within(&files.open(run)?, shard.keys())?, PhantomData))
    }

    /// Reads one shard of a run that is in no order.
    pub fn in_pieces(files: &RunFiles, run: &Run, shard: &Shard) -> Result<Self> {
        Ok(Reader(TupleReader::in_pieces(&files.open(run)?, shard.pieces())?, PhantomData))
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<T>> {
        Ok(self.0.ahead()?.first().copied().map(T::from_words))
    }

    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<T>> {
        Ok(self.0.read()?.map(T::from_words))
    }

    /// Some of the next records, unless there are none.
    #[inline(always)]
    pub fn read_batch(&mut self) -> Result<Option<Batch<'_, T>>> {
        let tuples = self.0.read_batch()?;
        Ok((!tuples.is_empty()).then(|| Batch(tuples.iter(), PhantomData)))
    }

    /// Moves to the first record of `vertex` or of a later one.
    #[inline(always)]
    pub fn skip_before(&mut self, vertex: u64) -> Result<()> {
        self.0.skip_before(vertex)
    }

    /// The next record, if it is `wanted`.
    #[inline(always)]
    pub fn read_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let record = self.peek()?.filter(wanted);
        self.0.skip(record.is_some().into());
        Ok(record)
    }

    /// Passes records to `visit` for as long as they are `wanted`.
    #[inline(always)]
    pub fn read_while(
        &mut self,
        wanted: impl Fn(&T) -> bool,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        loop {
            let ahead = self.0.ahead()?;
            let mut taken = 0;
            for record in ahead.iter().copied().map(T::from_words).take_while(&wanted) {
                visit(record)?;
                taken += 1;
            }
            let goes_on = taken > 0 && taken == ahead.len();
            self.0.skip(taken);
            if !goes_on {
                return Ok(());
            }
        }
    }
}

impl Reader<Adjacent> {
    /// Replaces `list` with the next vertex's records, which must be few. Returns that vertex.
    #[inline(always)]
    pub fn read_list(&mut self, list: &mut Vec<Adjacent>) -> Result<Option<u64>> {
        list.clear();
        let vertex = self.peek()?.map(|first| first.vertex);
        self.read_while(
            |next| Some(next.vertex) == vertex,
            |adjacent| {
                list.push(adjacent);
                Ok(())
            },
        )?;
        Ok(vertex)
    }
}

/// Records that were read together.
#[derive(Clone)]
pub(crate) struct Batch<'a, T>(std::slice::Iter<'a, [u64; 4]>, PhantomData<T>);

impl<T: Tuple> Iterator for Batch<'_, T> {
    type Item = T;

    #[inline(always)]
    fn next(&mut self) -> Option<T> {
        self.0.next().copied().map(T::from_words)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T: Tuple> ExactSizeIterator for Batch<'_, T> {}

/// Writes a scratch run of records.
pub(crate) struct Writer<T>(TupleWriter<4>, PhantomData<T>);

impl<T: Tuple> Writer<T> {
    pub fn create(files: &RunFiles, kind: &str) -> Result<Self> {
        Ok(Writer(TupleWriter::create_passing(files, kind)?, PhantomData))
    }

    #[inline(always)]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.0.push(record.to_words())
    }

    pub fn into_run(self) -> Result<RunWriter> {
        self.0.into_run()
    }
}
