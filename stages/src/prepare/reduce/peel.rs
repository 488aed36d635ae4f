//! Peels a graph in rounds.
//!
//! Each vertex that the rule admits sends a *bid* to its neighbours. It is peeled if it beats all
//! the bids that it gets: by fewer neighbours, and then by a hash of its key and the round. So no
//! two neighbours go in one round, and the result depends on the graph alone.

use hopdb_formats::Result;
use hopdb_formats::run::Run;
use hopdb_formats::sort::Sorted;

use super::changes::Changes;
use super::hubs::{HubFinder, Hubs};
use super::rewrite::{Lists, Rewriter};
use super::{PeelRule, Subgraph};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Reader, Writer};
use crate::runtime::random::scramble;

pub(crate) struct Peeler<'a> {
    /// What is left, the hubs aside.
    pub graph: Subgraph,
    /// For each round, the lists of the vertices that it has peeled, in a scratch run.
    pub rounds: Vec<Run>,
    origin: Origin<'a>,
    hubs: Hubs<'a>,
    /// None once peeling has ended.
    bids: Option<Bids>,
}

/// What peeling starts from.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub whole: &'a Graph,
    /// What earlier rounds have left of it, if there were any.
    pub part: Option<&'a Subgraph>,
    pub rule: PeelRule,
}

struct Bids {
    /// The lists of the vertices that have made one, each followed by its count of those below it.
    bidders: Run,
    /// The vertex that gets a bid, the bidder's number of neighbours, and whether its hash wins.
    by_receiver: Sorted,
}

impl<'a> Peeler<'a> {
    /// The context for all that is done while a peeler lives. The rest of the memory is the hubs'.
    pub fn context(task: &Context<'a>) -> Context<'a> {
        task.without(task.memory * 3 / 8)
    }

    /// Starts after the earlier `rounds`.
    pub fn start(context: &Context<'a>, origin: Origin<'a>, rounds: Vec<Run>) -> Result<Self> {
        let hubs = Hubs::new(context, origin.whole, origin.rule)?;
        Peeler::start_with(context, origin, rounds, hubs, Changes::new(context, origin.whole, 0)?)
    }

    /// The same, with some changes sent already.
    pub(super) fn start_with(
        context: &Context<'a>,
        origin: Origin<'a>,
        rounds: Vec<Run>,
        mut hubs: Hubs<'a>,
        changes: Changes<'_>,
    ) -> Result<Self> {
        let lists = Lists::open(context.files, origin.whole, origin.part)?;
        let finder = Some(HubFinder::open(context, origin.whole, origin.rule)?);
        let (graph, bids) =
            prepare_round(context, origin, rounds.len(), lists, finder, changes, &mut hubs)?;
        Ok(Peeler { graph, rounds, origin, hubs, bids: Some(bids) })
    }

    /// Does one round. Returns whether another is worth it.
    pub fn peel(&mut self, context: &Context<'a>) -> Result<bool> {
        let Origin { whole, rule, .. } = self.origin;
        let Some(bids) = self.bids.take() else { return Ok(false) };
        let mut changes = Changes::new(context, whole, 2 * self.graph.longest)?;
        let (round, peeled) = remove_winners(context, bids, &mut changes, &mut self.hubs)?;
        if peeled == 0 {
            return context.files.remove(&round).map(|()| false);
        }
        self.rounds.push(round);
        let vertices = u64::from(self.graph.vertices) + u64::from(self.hubs.count);
        let was_worthwhile = peeled * rule.least_yield >= vertices;

        let lists = Lists::open(context.files, whole, Some(&self.graph))?;
        let round = self.rounds.len();
        let (graph, bids) =
            prepare_round(context, self.origin, round, lists, None, changes, &mut self.hubs)?;
        std::mem::replace(&mut self.graph, graph).remove(context.files)?;
        self.bids = Some(bids);
        Ok(was_worthwhile && round < rule.most_rounds)
    }

    /// Frees what was prepared for the next round.
    pub fn stop(&mut self, context: &Context<'_>) -> Result<()> {
        self.bids.take().map_or(Ok(()), |bids| context.files.remove(&bids.bidders))
    }

    /// What is left, with the hubs. It needs none of `context`'s memory.
    pub fn finish(mut self, context: &Context<'_>) -> Result<Subgraph> {
        self.stop(context)?;
        if self.hubs.count == 0 {
            return Ok(self.graph);
        }
        let Origin { whole, part, rule } = self.origin;
        let mut inbox = self.hubs.waiting.deliver()?;
        let mut finder = HubFinder::open(context, whole, rule)?;
        let mut before = Lists::open(context.files, whole, part)?;
        let mut others = Lists::open(context.files, whole, Some(&self.graph))?;
        let mut rewriter = Rewriter::new(context.files, 0)?;
        let mut pass = context.meter.pass(0.3..1.0, before.vertices.into());
        while let Some(vertex) = before.next_vertex()? {
            pass.tick();
            let mut lists = &mut before;
            if !finder.is_hub(vertex)? {
                lists.skip(vertex)?;
                lists = &mut others;
            }
            if lists.next_vertex()? == Some(vertex) {
                rewriter.rewrite(vertex, lists, &mut inbox)?;
            }
        }
        self.graph.remove(context.files)?;
        rewriter.finish()
    }
}

/// Merges `changes` into `lists`, and makes the bids of `round` on the way. With a `finder`, the
/// lists still include the hubs'.
fn prepare_round(
    context: &Context<'_>,
    Origin { whole, rule, .. }: Origin<'_>,
    round: usize,
    mut lists: Lists<'_>,
    mut finder: Option<HubFinder>,
    changes: Changes<'_>,
    hubs: &mut Hubs<'_>,
) -> Result<(Subgraph, Bids)> {
    let mut inbox = changes.deliver()?;
    // One more than the width tells whether a list is too long.
    let mut rewriter = Rewriter::new(context.files, rule.width + 1)?;
    let mut bidders = Writer::create(context.files, "bidders")?;
    let mut bids = context.sorter([whole.keys_end, rule.width as u64, 1], 2)?;
    let seed = scramble(round as u64 + 1);
    let luck = |key: u64| scramble(key ^ seed);
    let mut pass = context.meter.pass(0.3..1.0, lists.vertices.into());
    while let Some(vertex) = lists.next_vertex()? {
        pass.tick();
        if finder.as_mut().map_or(Ok(false), |finder| finder.is_hub(vertex))? {
            lists.skip(vertex)?;
            continue;
        }
        // Only a vertex that has neighbours gets messages, so those without a list here are hubs.
        inbox.forward_before(vertex, &mut hubs.waiting)?;
        let own = rewriter.rewrite(vertex, &mut lists, &mut inbox)?;
        let list = &rewriter.first_few;
        if rule.admits(list, own.to) {
            for adjacent in list {
                if hubs.may_lack(adjacent.neighbour) {
                    let wins_tie = luck(vertex) < luck(adjacent.neighbour);
                    bids.push([adjacent.neighbour, list.len() as u64, wins_tie.into()])?;
                }
                bidders.push(*adjacent)?;
            }
            bidders.push(own)?;
        }
    }
    inbox.forward_before(u64::MAX, &mut hubs.waiting)?;
    drop(inbox);
    Ok((rewriter.finish()?, Bids { bidders: bidders.finish()?, by_receiver: bids.finish()? }))
}

/// Sends the changes that peel the winning bidders. Returns their lists, and their number.
fn remove_winners<'a>(
    context: &Context<'_>,
    bids: Bids,
    changes: &mut Changes<'a>,
    hubs: &mut Hubs<'a>,
) -> Result<(Run, u64)> {
    let files = context.files;
    let Bids { bidders, mut by_receiver } = bids;
    let mut lists = Reader::open(files, &bidders)?;
    let mut winners = Writer::create(files, "peeled")?;
    let mut list = Vec::new();
    let mut count = 0;
    let mut bid = by_receiver.read()?;
    while let Some(vertex) = lists.read_list(&mut list)? {
        let below = list.pop().map_or(0, |own| own.to);
        let mut is_beaten = false;
        while let Some([receiver, neighbours, wins_tie]) = bid.filter(|bid| bid[0] <= vertex) {
            is_beaten |= receiver == vertex && neighbours < list.len() as u64 + wins_tie;
            bid = by_receiver.read()?;
        }
        if is_beaten {
            continue;
        }
        count += 1;
        changes.remove_vertex(vertex)?;
        for &first in &list {
            winners.push(first)?;
            let changes = hubs.route(first.neighbour, changes);
            changes.remove(first.neighbour, vertex, below + 1)?;
            // Even without a path between them, its neighbours become each other's. That is what
            // keeps a row within the width.
            for second in list.iter().filter(|second| second.neighbour != first.neighbour) {
                changes.join(Adjacent {
                    vertex: first.neighbour,
                    neighbour: second.neighbour,
                    to: first.from.saturating_add(second.to),
                    from: second.from.saturating_add(first.to),
                })?;
            }
        }
    }
    files.remove(&bidders)?;
    Ok((winners.finish()?, count))
}
