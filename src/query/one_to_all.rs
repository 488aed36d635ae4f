//! The distances between one vertex and all.
//!
//! The vertex's label is laid out by pivot, and all the other side's labels pass it in the order in
//! which they are stored. For each that costs a fraction of a pair's query.

use hopdb_formats::index::Fetch;
use hopdb_formats::{Entry, Length, Rank, Result, Side};

use super::resolver::Resolver;
use super::{Engine, NO_PATH};

/// That pass takes about this many vertices in the time of one pair's query.
const VERTICES_A_PAIR: u64 = 7;

impl Engine {
    /// The distance from `vertex` (`Out`) or to it (`In`) of each vertex, by rank.
    pub fn one_to_all(&self, vertex: Rank, side: Side) -> Result<Vec<Length>> {
        let file = &self.file;
        let _scan = file.scan();
        let original = file.original(vertex)?;
        let mut label = Vec::new();
        self.label_without_twins(original, side, &mut label)?;
        // An entry gives way to the true distance once that is known, which serves as well.
        let mut lengths = vec![NO_PATH; file.summary().vertices as usize];
        for entry in &label {
            lengths[entry.pivot as usize] = entry.distance.min(lengths[entry.pivot as usize]);
        }

        let far_side = side.opposite(true);
        let mut source = self.joiner.source_label(file, &label);
        file.visit_records(file.label_side(far_side), |records| {
            self.joiner.reach(&mut source, records, &mut lengths);
            Ok(())
        })?;
        match self.direct() {
            Some(resolvers) => self.follow_rows(&resolvers[far_side as usize], &mut lengths)?,
            None => self.follow_rows(&self.checked(far_side), &mut lengths)?,
        }

        for twin in file.first_twin()..file.summary().vertices as Rank {
            let stands_for = file.original(twin)?;
            lengths[twin as usize] = match stands_for == original {
                true => self.distance_among_twins(vertex, twin)?,
                false => lengths[stands_for as usize],
            };
        }
        lengths[original as usize] = self.distance_among_twins(vertex, original)?;
        Ok(lengths)
    }

    /// Gives lengths to the vertices that have no label, from those of the vertices above them.
    fn follow_rows(&self, far: &Resolver<'_, impl Fetch>, lengths: &mut [Length]) -> Result<()> {
        let mut go_by = |way: Entry, vertex: Rank| {
            let length = lengths[way.pivot as usize].saturating_add(way.distance);
            lengths[vertex as usize] = length.min(lengths[vertex as usize]);
        };
        for vertex in self.file.first_without_label()..self.file.core() {
            go_by(far.fetch.way_to_label(vertex)?, vertex);
        }
        for vertex in self.file.core()..self.file.first_twin() {
            far.check(vertex)?;
            far.fetch.for_each_way(far.fetch.row(vertex), |way| go_by(way, vertex))?;
        }
        Ok(())
    }

    /// Whether [`Self::one_to_all`] is quicker than so many pairs.
    pub fn is_worth_one_to_all(&self, pairs: usize) -> bool {
        pairs as u64 * VERTICES_A_PAIR >= self.file.summary().vertices
    }

    /// The distance from `source` to each of `targets`.
    pub fn one_to_many(&self, source: Rank, targets: &[Rank]) -> Result<Vec<Length>> {
        if self.is_worth_one_to_all(targets.len()) {
            let lengths = self.one_to_all(source, Side::Out)?;
            return Ok(targets.iter().map(|&target| lengths[target as usize]).collect());
        }
        let mut lengths = Vec::with_capacity(targets.len());
        self.distances(targets, |&target| (source, target), |length| lengths.push(length))?;
        Ok(lengths)
    }

    /// Calls `answer` with the place of each of `sources` and its distance, for one vertex after
    /// another by rank. A vertex's labels are read once for all of them, and nothing is kept.
    pub fn stream_to_all(
        &self,
        sources: &[Rank],
        mut answer: impl FnMut(usize, Length) -> Result<()>,
    ) -> Result<()> {
        let outs: Vec<_> = sources.iter().map(|_| self.checked(Side::Out)).collect();
        let ends = outs.iter().zip(sources).map(|(out, &source)| out.resolve(source));
        let ends = ends.collect::<Result<Vec<_>>>()?;
        self.with_scratch(|scratch| {
            for target in 0..self.file.summary().vertices as Rank {
                let into = &self.checked(Side::In);
                let to = &into.resolve(target)?;
                for (place, (out, from)) in outs.iter().zip(&ends).enumerate() {
                    answer(place, self.join_ends([out, into], [from, to], scratch)?)?;
                }
            }
            Ok(())
        })
    }
}
