//! Turns a vertex into its portals: a twin into its original, that into its row, and the row into
//! records.
//!
//! Each step needs what the one before has asked the memory for. So the steps stand apart, and a
//! caller takes each for several ends before it takes the next.

use std::ops::Range;

use arrayvec::ArrayVec;
use hopdb_formats::index::{Checked, Fetch, MAX_PORTALS, Portal, Record};
use hopdb_formats::{Entry, Error, Rank, Result, Side};

use super::{Engine, NO_PATH};

/// One end of a query.
#[derive(Default)]
pub(super) struct End<'a> {
    pub rank: Rank,
    /// The vertex itself, or the one whose twin it is.
    pub original: Rank,
    /// The entries of the original's row, if it is peeled.
    row: Range<u64>,
    /// A bit for each of its [peeled ways](Resolver::peeled_ways), by a hash.
    pub peeled: u64,
    pub portals: ArrayVec<Portal<'a>, MAX_PORTALS>,
}

impl End<'_> {
    pub fn record_bytes(&self) -> usize {
        self.portals.iter().map(|portal| portal.record.len).sum()
    }
}

/// The bit of a vertex in [`End::peeled`].
#[inline(always)]
pub(super) fn peeled_bit(rank: Rank) -> u64 {
    1 << (rank % 64)
}

/// Resolves sources (`Out`) or targets (`In`).
pub(super) struct Resolver<'a, F> {
    engine: &'a Engine,
    pub fetch: F,
    side: Side,
}

impl Engine {
    /// A resolver that works on any file, for one vertex.
    pub(super) fn checked(&self, side: Side) -> Resolver<'_, Checked<'_>> {
        Resolver::new(self, Checked::new(&self.file, side), side)
    }

    /// Lends `work` one checked end, found in the fastest way that the file allows. The vertex may be
    /// one that an update is about to add.
    #[inline(always)]
    pub(super) fn with_end<T, E: From<Error>>(
        &self,
        rank: Rank,
        side: Side,
        work: impl FnOnce(&End<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let direct = self.direct().filter(|_| u64::from(rank) < self.file.summary().vertices);
        let checked;
        let end = &mut End::default();
        if let Some(resolvers) = &direct {
            resolvers[side as usize].check(rank)?;
            resolvers[side as usize].resolve_into(rank, end)?;
        } else {
            checked = self.checked(side);
            checked.resolve_into(rank, end)?;
        }
        work(end)
    }

    /// The same for several vertices, in rising order.
    pub(super) fn with_ends<T, E: From<Error>>(
        &self,
        ranks: &[Rank],
        side: Side,
        work: impl FnOnce(&[End<'_>]) -> Result<T, E>,
    ) -> Result<T, E> {
        let direct = self
            .direct()
            .filter(|_| ranks.last().is_none_or(|last| self.everyone().contains(last)));
        let checked: Vec<_>;
        let mut ends: Vec<_> = ranks.iter().map(|_| End::default()).collect();
        if let Some(resolvers) = &direct {
            for (&rank, end) in ranks.iter().zip(&mut ends) {
                resolvers[side as usize].check(rank)?;
                resolvers[side as usize].resolve_into(rank, end)?;
            }
        } else {
            checked = ranks.iter().map(|_| self.checked(side)).collect();
            for ((resolver, &rank), end) in checked.iter().zip(ranks).zip(&mut ends) {
                resolver.resolve_into(rank, end)?;
            }
        }
        work(&ends)
    }

    /// Says that the vertex will soon be resolved.
    #[inline]
    pub(super) fn expect_end(&self, rank: Rank, side: Side) {
        if let Some(resolvers) = self.direct() {
            let fetch = &resolvers[side as usize].fetch;
            fetch.expect_vertex(rank);
            if fetch.row(rank).is_empty() {
                fetch.expect_record(rank);
            }
        }
    }
}

impl<'a, F: Fetch> Resolver<'a, F> {
    #[inline(always)]
    pub fn new(engine: &'a Engine, fetch: F, side: Side) -> Self {
        Resolver { engine, fetch, side }
    }

    /// All the steps, for one end alone.
    pub fn resolve(&self, rank: Rank) -> Result<End<'_>> {
        let mut end = End::default();
        self.resolve_into(rank, &mut end)?;
        Ok(end)
    }

    fn resolve_into<'s>(&'s self, rank: Rank, end: &mut End<'s>) -> Result<()> {
        self.identify(rank, end)?;
        self.unfold(end)?;
        self.locate(end)
    }

    /// The first step: finds the original and its row.
    #[inline(always)]
    pub fn identify(&self, rank: Rank, end: &mut End<'_>) -> Result<()> {
        end.rank = rank;
        end.original = self.fetch.original(rank)?;
        end.row = self.fetch.row(end.original);
        Ok(())
    }

    /// The second step: finds the portals.
    #[inline(always)]
    pub fn unfold(&self, end: &mut End<'_>) -> Result<()> {
        let core = self.engine.file.core();
        end.portals.clear();
        end.peeled = 0;
        if end.original < core {
            self.add_portal(self.fetch.way_to_label(end.original)?, end);
            return Ok(());
        }
        let mut peeled = peeled_bit(end.original);
        self.fetch.for_each_way(
            end.row.clone(),
            #[inline(always)]
            |way| {
                if way.pivot < core {
                    self.add_portal(way, end);
                } else {
                    peeled |= peeled_bit(way.pivot);
                }
            },
        )?;
        end.peeled = peeled;
        Ok(())
    }

    #[inline(always)]
    fn add_portal(&self, way: Entry, end: &mut End<'_>) {
        if way.distance != NO_PATH && !end.portals.is_full() {
            self.fetch.expect_record(way.pivot);
            let record = Record { owner: way.pivot, padded: &[], len: 0 };
            end.portals.push(Portal { record, away: way.distance });
        }
    }

    /// The third step: finds the portals' records.
    #[inline(always)]
    pub fn locate<'s>(&'s self, end: &mut End<'s>) -> Result<()> {
        for (place, portal) in end.portals.iter_mut().enumerate() {
            *portal = Portal::new(self.fetch.record(portal.record.owner, place)?, portal.away);
        }
        Ok(())
    }

    /// The last step, before which nothing may be made of what the others have found. After a
    /// vertex's first query it reads one bit.
    #[inline(always)]
    pub fn check(&self, rank: Rank) -> Result<()> {
        if self.fetch.vouches_for(rank) { Ok(()) } else { self.check_anew(rank) }
    }

    #[cold]
    fn check_anew(&self, rank: Rank) -> Result<()> {
        let checked = self.engine.checked(self.side);
        checked.resolve(rank)?;
        checked.fetch.vouch_for(rank);
        Ok(())
    }

    /// Visits the ways of a checked end that stay outside the core: those to the peeled vertices
    /// above it, and then that to itself.
    pub fn peeled_ways(&self, end: &End<'_>, mut visit: impl FnMut(Entry)) -> Result<()> {
        let core = self.engine.file.core();
        self.fetch.for_each_way(end.row.clone(), |way| {
            if way.pivot >= core && way.distance != NO_PATH {
                visit(way);
            }
        })?;
        if end.original >= core {
            visit(Entry { pivot: end.original, distance: 0 });
        }
        Ok(())
    }
}
