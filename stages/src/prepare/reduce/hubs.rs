//! The hubs, which are never peeled. They have most of the arcs, so the rounds leave their lists
//! alone. The changes to those wait, and are merged in once at the end.

use hopdb_formats::arena::Arena;
use hopdb_formats::{Rank, Result};

use super::PeelRule;
use super::changes::{Changes, Outbox};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Degrees, Reader};

pub(super) struct Hubs<'a> {
    /// How many the whole graph has.
    pub count: Rank,
    /// The changes to their lists.
    pub waiting: Changes<'a>,
    /// A filter by the low bits of the key: a bit is set for each vertex that is no hub.
    others: Arena<u64>,
}

impl<'a> Hubs<'a> {
    /// It holds as much as one of `context`'s pairs of sorters, and a sixteenth of its memory.
    pub fn new(context: &Context<'a>, whole: &Graph, rule: PeelRule) -> Result<Self> {
        let wanted =
            (whole.keys_end.min(16 * u64::from(whole.vertices)) / 64 + 1).next_power_of_two();
        let affordable = 1 << (context.spare(0) / 16 / 8).max(1).ilog2();
        let mut others = Arena::zeroed(wanted.min(affordable) as usize)?;
        let mask = others.len() - 1;
        let mut count = 0;
        let mut all = Reader::<Degrees>::open(context.files, &whole.degrees)?;
        while let Some(Degrees { vertex, neighbours, .. }) = all.read()? {
            let is_hub = neighbours >= rule.hub_neighbours;
            count += Rank::from(is_hub);
            others[(vertex / 64) as usize & mask] |= u64::from(!is_hub) << (vertex % 64);
        }
        let waiting = Changes::new(context, whole, rule.longest_shortcut)?;
        Ok(Hubs { count, waiting, others })
    }

    /// One thread's way to send changes, of which those for hubs wait and the others go to `now`.
    pub fn router<'s>(&'s self, now: &'s Changes<'a>) -> Router<'s, 'a> {
        Router { hubs: self, now: now.outbox(), waiting: self.waiting.outbox() }
    }

    /// If not, `vertex` is a hub.
    #[inline(always)]
    pub fn may_lack(&self, vertex: u64) -> bool {
        self.others[(vertex / 64) as usize & (self.others.len() - 1)] >> (vertex % 64) & 1 == 1
    }
}

/// It must be finished.
pub(super) struct Router<'s, 'a> {
    hubs: &'s Hubs<'a>,
    now: Outbox<'s>,
    waiting: Outbox<'s>,
}

impl<'s> Router<'s, '_> {
    /// Where the changes for `vertex` go. They wait only if it is known to be a hub.
    #[inline(always)]
    pub fn to(&mut self, vertex: u64) -> &mut Outbox<'s> {
        if self.hubs.may_lack(vertex) { &mut self.now } else { &mut self.waiting }
    }

    pub fn finish(self) -> Result<()> {
        self.now.finish().and_then(|()| self.waiting.finish())
    }
}

/// Tells for certain whether `vertex` is a hub, from the whole graph's `degrees`. Vertices must be
/// asked about in order.
#[inline(always)]
pub(super) fn is_hub(degrees: &mut Reader<Degrees>, rule: PeelRule, vertex: u64) -> Result<bool> {
    degrees.skip_before(vertex)?;
    Ok(degrees.read()?.is_some_and(|own| own.neighbours >= rule.hub_neighbours))
}
