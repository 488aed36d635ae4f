//! Distance queries, and how they are answered by positioned reads.

use std::borrow::Cow;
use std::thread;

use super::IndexFile;
use super::mapped::{ManyPairs, OnePair};
use super::reader::Place;
use super::record::{NO_PATH, Portal};
use crate::{Entry, Error, Length, Rank, Result, Side};

/// The threads that a batch of positioned reads is spread over.
const READS_IN_FLIGHT: usize = 16;

/// The fewest pairs that are worth one of those threads.
const PAIRS_A_READER: usize = 16;

/// One end of a query, in memory.
struct ReadEnd<'a> {
    /// Each portal's record, and how far the portal is.
    records: Vec<(Place, Cow<'a, [u8]>, Length)>,
    /// The vertex itself, and the peeled vertices above it.
    peeled: Vec<Entry>,
}

impl ReadEnd<'_> {
    fn portals(&self) -> Vec<Portal<'_>> {
        let records = self.records.iter();
        records.map(|(place, bytes, away)| Portal::new(place.record(bytes), *away)).collect()
    }

    /// The shortest way to `into` by a peeled vertex.
    fn by_peeled(&self, into: &ReadEnd<'_>) -> Length {
        let by_the_same = |way: &Entry| {
            let other = into.peeled.iter().find(|other| other.pivot == way.pivot)?;
            Some(way.distance + other.distance)
        };
        self.peeled.iter().filter_map(by_the_same).min().unwrap_or(NO_PATH)
    }
}

impl IndexFile {
    /// The distance between two vertices of the index. If the file is mapped, it allocates only
    /// a thread's scratch space.
    #[inline]
    pub fn distance(&self, source: Rank, target: Rank) -> Result<Option<Length>> {
        match self.storage.mapped() {
            Some(map) => {
                self.joiner.run(OnePair { file: self, map, source, target }).map(if_reached)
            }
            None => self.read_distance(source, target).map(if_reached),
        }
    }

    /// Calls `answer` with the distance of each pair, in order. `ranks` gives a pair's vertices.
    pub fn distances<P: Sync>(
        &self,
        pairs: &[P],
        ranks: impl Fn(&P) -> (Rank, Rank) + Sync,
        mut answer: impl FnMut(Option<Length>),
    ) -> Result<()> {
        self.expect_pairs(pairs.len() as u64);
        let answer = |length| answer(if_reached(length));
        match self.storage.mapped() {
            Some(map) => self.joiner.run(ManyPairs { file: self, map, pairs, ranks, answer }),
            None => self.read_distances(pairs, &ranks, answer),
        }
    }

    fn read_distance(&self, source: Rank, target: Rank) -> Result<Length> {
        let [from, to] = [self.original(source)?, self.original(target)?];
        if from == to {
            return self.distance_among_twins(source, target);
        }
        let out = self.read_end(from, Side::Out)?;
        let into = self.read_end(to, Side::In)?;
        Ok(self.joiner.join(&out.portals(), &into.portals(), &self.layout, out.by_peeled(&into)))
    }

    /// Calls `answer` with the place of each of `sources` and its distance, for one vertex after
    /// another by rank. A vertex's labels are read once for all of them, and nothing is kept.
    pub fn distances_to_all(
        &self,
        sources: &[Rank],
        mut answer: impl FnMut(usize, Length) -> Result<()>,
    ) -> Result<()> {
        let originals = sources.iter().map(|&source| self.original(source));
        let originals = originals.collect::<Result<Vec<_>>>()?;
        let outs = originals.iter().map(|&from| self.read_end(from, Side::Out));
        let outs = outs.collect::<Result<Vec<_>>>()?;
        let portals: Vec<_> = outs.iter().map(ReadEnd::portals).collect();
        for target in 0..self.summary().vertices as Rank {
            let to = self.original(target)?;
            let into = self.read_end(to, Side::In)?;
            let into_portals = into.portals();
            for (at, out) in outs.iter().enumerate() {
                let length = if originals[at] == to {
                    self.distance_among_twins(sources[at], target)?
                } else {
                    let best = out.by_peeled(&into);
                    self.joiner.join(&portals[at], &into_portals, &self.layout, best)
                };
                answer(at, length)?;
            }
        }
        Ok(())
    }

    fn read_end(&self, rank: Rank, end: Side) -> Result<ReadEnd<'_>> {
        let mut ways = Vec::new();
        self.ways_up(rank, end, |way| ways.push(way))?;
        let mut peeled =
            ways.split_off(ways.partition_point(|way| way.pivot < self.periphery.core));
        peeled.push(Entry { pivot: rank, distance: 0 });
        let read = |way: Entry| {
            let place = self.place(way.pivot, self.label_side(end))?;
            Ok((place, self.read_record(place)?, way.distance))
        };
        Ok(ReadEnd { records: ways.into_iter().map(read).collect::<Result<_>>()?, peeled })
    }

    fn read_distances<P: Sync>(
        &self,
        pairs: &[P],
        ranks: &(impl Fn(&P) -> (Rank, Rank) + Sync),
        mut answer: impl FnMut(Length),
    ) -> Result<()> {
        let read = |share: &[P]| -> Result<Vec<_>> {
            share.iter().map(ranks).map(|(from, to)| self.read_distance(from, to)).collect()
        };
        let mut shares = pairs.chunks(pairs.len().div_ceil(READS_IN_FLIGHT).max(PAIRS_A_READER));
        thread::scope(|scope| {
            let own_share = shares.next().unwrap_or_default();
            let spawn =
                |share| (share, thread::Builder::new().spawn_scoped(scope, move || read(share)));
            let readers: Vec<_> = shares.map(spawn).collect();
            read(own_share)?.into_iter().for_each(&mut answer);
            for (share, reader) in readers {
                let panicked = |_| Error::Internal("a thread that read labels panicked".into());
                let distances = match reader {
                    Ok(reader) => reader.join().map_err(panicked)?,
                    // Out of threads: slower, and as right.
                    Err(_) => read(share),
                };
                distances?.into_iter().for_each(&mut answer);
            }
            Ok(())
        })
    }
}

#[inline(always)]
fn if_reached(length: Length) -> Option<Length> {
    (length != NO_PATH).then_some(length)
}
