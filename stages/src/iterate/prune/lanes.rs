//! How a pivot's label lies in memory: a dense head, and the rest in lanes of fixed width.

use bytemuck::{Pod, Zeroable};
use hopdb_formats::Rank;
use hopdb_formats::labels::NARROW;

use crate::iterate::distance::Distance;

/// The hubs that every pivot has a dense vector for.
pub(super) const HEAD: usize = 128;
pub(super) const NARROW_LANES: usize = 16;
pub(super) const WIDE_LANES: usize = 4;

/// Some entries of one label. Spare lanes hold the hub 0, which is in the head, at `FAR`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Lanes<H, D, const N: usize> {
    pub hubs: [H; N],
    pub distances: [D; N],
}

/// Some pivots' labels on their way from a worker.
pub(super) struct LaneBatch<D> {
    pub pieces: Vec<LanePiece<D>>,
    pub narrow: Vec<Lanes<u16, D, NARROW_LANES>>,
    pub wide: Vec<Lanes<Rank, D, WIDE_LANES>>,
}

/// A piece of a label: its head, and how many of the part's lanes are its own.
pub(super) struct LanePiece<D> {
    pub pivot: Rank,
    pub head: [D; HEAD],
    pub narrow: usize,
    pub wide: usize,
}

impl<D> Default for LaneBatch<D> {
    fn default() -> Self {
        LaneBatch { pieces: Vec::new(), narrow: Vec::new(), wide: Vec::new() }
    }
}

impl<D: Distance> LaneBatch<D> {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.pieces[..]) + size_of_val(&self.narrow[..]) + size_of_val(&self.wide[..])
    }

    pub fn push(&mut self, pivot: Rank, entries: &[(Rank, D)]) {
        let mut head = [D::FAR; HEAD];
        let mut narrow = LaneWriter::new(&mut self.narrow);
        let mut wide = LaneWriter::new(&mut self.wide);
        for &(hub, distance) in entries {
            match head.get_mut(hub as usize) {
                Some(known) => *known = distance.min(*known),
                None if hub < NARROW => narrow.push(hub as u16, distance),
                None => wide.push(hub, distance),
            }
        }
        let narrow = narrow.finish();
        let wide = wide.finish();
        self.pieces.push(LanePiece { pivot, head, narrow, wide });
    }
}

struct LaneWriter<'a, H, D, const N: usize> {
    out: &'a mut Vec<Lanes<H, D, N>>,
    hubs: [H; N],
    distances: [D; N],
    count: usize,
}

impl<'a, H: Pod, D: Distance, const N: usize> LaneWriter<'a, H, D, N> {
    fn new(out: &'a mut Vec<Lanes<H, D, N>>) -> Self {
        LaneWriter { out, hubs: [H::zeroed(); N], distances: [D::FAR; N], count: 0 }
    }

    #[inline(always)]
    fn push(&mut self, hub: H, distance: D) {
        self.hubs[self.count % N] = hub;
        self.distances[self.count % N] = distance;
        self.count += 1;
        if self.count.is_multiple_of(N) {
            self.out.push(Lanes { hubs: self.hubs, distances: self.distances });
            self.hubs = [H::zeroed(); N];
            self.distances = [D::FAR; N];
        }
    }

    /// Returns how many lanes it wrote.
    fn finish(self) -> usize {
        if !self.count.is_multiple_of(N) {
            self.out.push(Lanes { hubs: self.hubs, distances: self.distances });
        }
        self.count.div_ceil(N)
    }
}
