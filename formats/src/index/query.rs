//! Distance queries, and how they are answered by positioned reads.

use std::thread;

use super::IndexFile;
use super::record::NO_PATH;
use crate::{Error, Length, Rank, Result, Side};

/// The threads that a batch of positioned reads is spread over.
const READS_IN_FLIGHT: usize = 16;

/// The fewest pairs that are worth one of those threads.
const PAIRS_A_READER: usize = 16;

impl IndexFile {
    /// The distance between two vertices of the index. Does not allocate if the file is mapped.
    #[inline]
    pub fn distance(&self, source: Rank, target: Rank) -> Result<Option<Length>> {
        match self.storage.mapped() {
            Some(map) => self.mapped_distance(map, source, target).map(if_reached),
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
        let answer = |length| answer(if_reached(length));
        match self.storage.mapped() {
            Some(map) => self.mapped_distances(map, pairs, ranks, answer),
            None => self.read_distances(pairs, &ranks, answer),
        }
    }

    fn read_distance(&self, source: Rank, target: Rank) -> Result<Length> {
        if source == target {
            return Ok(0);
        }
        let ends = (self.stand_in(source, Side::Out)?, self.stand_in(target, Side::In)?);
        let (Some((source, first_arc)), Some((target, last_arc))) = ends else {
            return Ok(NO_PATH);
        };
        if source == target {
            return Ok(first_arc + last_arc);
        }
        let source = self.place(source, Side::Out)?;
        let target = self.place(target, self.target_side())?;
        let out = self.read_record(source)?;
        let into = self.read_record(target)?;
        let between = self.joiner.join(source.record(&out), target.record(&into), &self.layout);
        Ok(between.saturating_add(first_arc + last_arc))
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
