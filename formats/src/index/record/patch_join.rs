//! The join of a label's patch with the records of the other end. A patch has few entries, so each
//! is looked up.

use super::body::{Body, Layout, Portal};
use super::join::JoinScratch;
use super::loops::{Kernel, NO_PATH};
use crate::index::{EntryPatch, Patch};
use crate::{Length, Rank};

/// The outcome of a join with patches.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// The least sum of all.
    pub length: Length,
    /// The least sum with a broken entry, if that is no greater.
    broken: Length,
}

impl Bound {
    /// What the built entries give.
    #[inline(always)]
    pub fn new(length: Length) -> Self {
        Bound { length, broken: NO_PATH }
    }

    /// Takes one more sum into account.
    #[inline(always)]
    pub fn offer(&mut self, sum: Length, is_broken: bool) {
        self.length = self.length.min(sum);
        if is_broken {
            self.broken = self.broken.min(sum);
        }
    }

    /// Whether a broken entry gives the length. If none does, the graph has a path that is as short.
    #[inline(always)]
    pub fn is_doubtful(&self) -> bool {
        self.broken == self.length && self.length != NO_PATH
    }
}

/// Offers the walks by way of an entry of `patch` and one of `portals`.
#[inline(always)]
pub fn join(
    patch: &[EntryPatch],
    portals: &[Portal<'_>],
    layout: &Layout,
    mut bound: Bound,
    scratch: &mut JoinScratch,
    kernel: impl Kernel,
) -> Bound {
    for portal in portals {
        let owner = portal.record.owner;
        let (above, rest) = patch.split_at(patch.partition_point(|entry| entry.vertex() < owner));
        if let Some(own) = rest.first().filter(|entry| entry.vertex() == owner) {
            bound.offer(own.distance() + portal.away, own.is_broken());
        }
        if above.is_empty() {
            continue;
        }
        let mut join = Lookups { entries: above, away: portal.away, bound: &mut bound };
        match portal.record.body(layout) {
            Body::Levelled(body) => join.run(
                #[inline(always)]
                |pivot, to_beat| body.distance_to(pivot, to_beat, kernel),
            ),
            Body::Packed(packed) => {
                let body = packed.unpacked(&mut scratch.unpacked);
                join.run(
                    #[inline(always)]
                    |pivot, to_beat| body.distance_to(pivot, to_beat, kernel),
                );
            }
            Body::Listed(body) => join.run(|pivot, _| body.distance_to(pivot)),
            Body::Wide(body) => join.run(|pivot, _| body.distance_to(pivot)),
        }
    }
    bound
}

/// Some entries, to be looked up in the body of a portal that is so far `away`.
struct Lookups<'a> {
    entries: &'a [EntryPatch],
    away: Length,
    bound: &'a mut Bound,
}

impl Lookups<'_> {
    /// `distance_to` gives the body's distance to a pivot, or if that is not below a length, no less.
    #[inline(always)]
    fn run(&mut self, distance_to: impl Fn(Rank, Length) -> Length) {
        for entry in self.entries {
            let before = entry.distance() + self.away;
            // A broken entry matters even if it only ties.
            let past = self.bound.length.saturating_add(entry.is_broken().into());
            if before < past {
                let onward = distance_to(entry.vertex(), past - before);
                if onward < past - before {
                    self.bound.offer(before + onward, entry.is_broken());
                }
            }
        }
    }
}
