//! Peels a graph in rounds.
//!
//! Each vertex that the rule admits sends a *bid* to its neighbours. It is peeled if it beats all
//! the bids that it gets: by fewer neighbours, and then by a hash of its key and the round. So no
//! two neighbours go in one round, and the result depends on the graph alone.

use hopdb_formats::Result;
use hopdb_formats::run::Run;

use super::changes::Changes;
use super::hubs::{Hubs, Router, is_hub};
use super::rewrite::{Lists, Rewriter};
use super::{PeelRule, Subgraph};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Reader, Writer};
use crate::runtime::lasting_sort::LastingSet;
use crate::runtime::random::scramble;
use crate::runtime::shards::{self, Input};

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
    by_receiver: LastingSet,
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

    /// Like [`Self::start`], but applies `changes` to the graph before the first round.
    pub(super) fn start_with(
        context: &Context<'a>,
        origin: Origin<'a>,
        rounds: Vec<Run>,
        hubs: Hubs<'a>,
        changes: Changes<'_>,
    ) -> Result<Self> {
        let (graph, bids) = prepare_round(context, origin, rounds.len(), None, changes, &hubs)?;
        Ok(Peeler { graph, rounds, origin, hubs, bids: Some(bids) })
    }

    /// Does one round. Returns whether another is worth it.
    pub fn peel(&mut self, context: &Context<'a>) -> Result<bool> {
        let Origin { whole, rule, .. } = self.origin;
        let Some(bids) = self.bids.take() else { return Ok(false) };
        let changes = Changes::new(context, whole, 2 * self.graph.longest)?;
        let (round, peeled) = remove_winners(context, bids, &changes, &self.hubs)?;
        if peeled == 0 {
            return context.files.remove(&round).map(|()| false);
        }
        self.rounds.push(round);
        let vertices = u64::from(self.graph.vertices) + u64::from(self.hubs.count);
        let was_worthwhile = peeled * rule.least_yield >= vertices;

        let round = self.rounds.len();
        let (graph, bids) =
            prepare_round(context, self.origin, round, Some(&self.graph), changes, &self.hubs)?;
        std::mem::replace(&mut self.graph, graph).remove(context.files)?;
        self.bids = Some(bids);
        Ok(was_worthwhile && round < rule.most_rounds)
    }

    /// What is left, with the hubs.
    pub fn finish(self, context: &Context<'_>) -> Result<Subgraph> {
        self.bids.map_or(Ok(()), |bids| context.files.remove(&bids.bidders))?;
        if self.hubs.count == 0 {
            return Ok(self.graph);
        }
        let Origin { whole, part, rule } = self.origin;
        let mail = self.hubs.waiting.deliver()?;
        let (run, vertices) = Lists::stored(whole, part);
        let pass = context.meter.pass(0.3..1.0, vertices.into());
        let rewritten = shards::run(context, "rewrite hubs", Input::Run(run), |shard| {
            let mut inbox = mail.inbox(shard)?;
            let mut degrees = Reader::of_shard(context.files, &whole.degrees, shard)?;
            let mut before = Lists::open(context.files, whole, part, shard)?;
            let mut others = Lists::open(context.files, whole, Some(&self.graph), shard)?;
            let mut rewriter = Rewriter::new(context.files, 0)?;
            let mut pass = pass.clone();
            while let Some(vertex) = before.next_vertex()? {
                pass.tick();
                let mut lists = &mut before;
                if !is_hub(&mut degrees, rule, vertex)? {
                    lists.skip(vertex)?;
                    lists = &mut others;
                }
                if lists.next_vertex()? == Some(vertex) {
                    rewriter.rewrite(vertex, lists, &mut inbox)?;
                }
            }
            rewriter.finish()
        })?;
        self.graph.remove(context.files)?;
        Ok(Subgraph::rewritten(rewritten))
    }
}

/// Merges `changes` into the lists that are `left`, and makes the bids of `round` on the way.
/// At first those are the origin's, which still include the hubs'.
fn prepare_round(
    context: &Context<'_>,
    Origin { whole, part, rule }: Origin<'_>,
    round: usize,
    left: Option<&Subgraph>,
    changes: Changes<'_>,
    hubs: &Hubs<'_>,
) -> Result<(Subgraph, Bids)> {
    let mail = changes.deliver()?;
    let all_bids = context.lasting_sorter([whole.keys_end, rule.width as u64, 1], 2)?;
    let seed = scramble(round as u64 + 1);
    let luck = |key: u64| scramble(key ^ seed);
    let (run, vertices) = Lists::stored(whole, left.or(part));
    let pass = context.meter.pass(0.3..1.0, vertices.into());
    // The hubs' lists are only skipped, so at first the work goes by the number of vertices.
    let work = if left.is_some() { run } else { part.map_or(&whole.degrees, |part| &part.degrees) };
    let (rewritten, bidders) = shards::run(context, "bid", Input::Run(work), |shard| {
        let mut lists = Lists::open(context.files, whole, left.or(part), shard)?;
        let degrees =
            left.is_none().then(|| Reader::of_shard(context.files, &whole.degrees, shard));
        let mut degrees = degrees.transpose()?;
        let mut inbox = mail.inbox(shard)?;
        let mut waiting = hubs.waiting.outbox();
        // One more than the width tells whether a list is too long.
        let mut rewriter = Rewriter::new(context.files, rule.width + 1)?;
        let mut bidders = Writer::create(context.files, "bidders")?;
        let mut bids = all_bids.feeder();
        let mut pass = pass.clone();
        while let Some(vertex) = lists.next_vertex()? {
            pass.tick();
            if degrees.as_mut().map_or(Ok(false), |degrees| is_hub(degrees, rule, vertex))? {
                lists.skip(vertex)?;
                continue;
            }
            // Only a vertex that has neighbours gets messages, so those without a list here are hubs.
            inbox.forward_before(vertex, &mut waiting)?;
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
        inbox.forward_before(u64::MAX, &mut waiting)?;
        waiting.finish()?;
        bids.finish()?;
        Ok((rewriter.finish()?, bidders.into_run()?))
    })?;
    drop(mail);
    Ok((Subgraph::rewritten(rewritten), Bids { bidders, by_receiver: all_bids.seal()? }))
}

/// Sends the changes that peel the winning bidders. Returns their lists, and their number.
fn remove_winners<'a>(
    context: &Context<'_>,
    Bids { bidders, by_receiver }: Bids,
    changes: &Changes<'a>,
    hubs: &Hubs<'a>,
) -> Result<(Run, u64)> {
    let files = context.files;
    let (winners, count) = shards::run(context, "peel", Input::Run(&bidders), |shard| {
        let mut lists = Reader::of_shard(files, &bidders, shard)?;
        let mut bids = by_receiver.within(shard.keys())?;
        let mut router = hubs.router(changes);
        let mut winners = Writer::create(files, "peeled")?;
        let mut list = Vec::new();
        let mut count = 0u64;
        let mut bid = bids.read()?;
        while let Some(vertex) = lists.read_list(&mut list)? {
            let below = list.pop().map_or(0, |own| own.to);
            let mut is_beaten = false;
            while let Some([receiver, neighbours, wins_tie]) = bid.filter(|bid| bid[0] <= vertex) {
                is_beaten |= receiver == vertex && neighbours < list.len() as u64 + wins_tie;
                bid = bids.read()?;
            }
            if !is_beaten {
                count += 1;
                list.iter().try_for_each(|&adjacent| winners.push(adjacent))?;
                remove_vertex(vertex, &list, below, &mut router)?;
            }
        }
        router.finish()?;
        Ok((winners.into_run()?, count))
    })?;
    files.remove(&bidders)?;
    Ok((winners, count))
}

/// Sends the changes that peel `vertex`, which has the neighbours `list`, and `below` vertices under it.
#[inline(always)]
fn remove_vertex(
    vertex: u64,
    list: &[Adjacent],
    below: u64,
    router: &mut Router<'_, '_>,
) -> Result<()> {
    router.to(vertex).remove_vertex(vertex)?;
    for first in list {
        let outbox = router.to(first.neighbour);
        outbox.remove(first.neighbour, vertex, below + 1)?;
        // Even without a path between them, its neighbours become each other's. That is what keeps
        // a row within the width.
        for second in list.iter().filter(|second| second.neighbour != first.neighbour) {
            outbox.join(Adjacent {
                vertex: first.neighbour,
                neighbour: second.neighbour,
                to: first.from.saturating_add(second.to),
                from: second.from.saturating_add(first.to),
            })?;
        }
    }
    Ok(())
}
