//! Peels a graph in rounds.
//!
//! Each vertex that the rule admits sends a *bid* to its neighbours. It is peeled if it beats all
//! the bids that it gets: by fewer neighbours, and then by a hash of its key and the round. So no
//! two neighbours go in one round, and the result depends on the graph alone.

use hopdb_formats::run::{Run, RunFiles};
use hopdb_formats::sort::{Sorted, Sorter};
use hopdb_formats::{Length, Rank, Result};

use super::changes::{Change, Changes, Inbox, MOST_BELOW};
use super::{PeelRule, Subgraph};
use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Reader, Writer};
use crate::runtime::random::scramble;

pub(crate) struct Peeler<'a> {
    /// What is left.
    pub graph: Subgraph,
    /// For each round, the lists of the vertices that it has peeled, in a scratch run.
    pub rounds: Vec<Run>,
    whole: &'a Graph,
    rule: PeelRule,
    /// None once peeling has ended.
    bids: Option<Bids>,
}

struct Bids {
    /// The lists of the vertices that have made one, each followed by its count of those below it.
    bidders: Run,
    /// The vertex that gets a bid, the bidder's number of neighbours, and whether its hash wins.
    by_receiver: Sorted,
}

impl<'a> Peeler<'a> {
    /// Starts on the whole graph, after `changes`.
    pub(super) fn start(
        context: &Context<'_>,
        whole: &'a Graph,
        rule: PeelRule,
        changes: Changes<'_>,
    ) -> Result<Self> {
        let lists = Lists { run: &whole.neighbours, vertices: whole.vertices };
        let rewriter = Rewriter::new(context, whole, rule, 0)?;
        let (graph, bids) =
            rewriter.run(context, lists, |it| whole.scaled(it), changes.deliver()?)?;
        Ok(Peeler { graph, rounds: Vec::new(), whole, rule, bids: Some(bids) })
    }

    /// Goes on with a copy of `part`, which `rounds` have left.
    pub fn resume(
        context: &Context<'_>,
        whole: &'a Graph,
        rule: PeelRule,
        part: &Subgraph,
        rounds: Vec<Run>,
    ) -> Result<Self> {
        let context = &context.during(0.0..0.0);
        let no_changes = Changes::new(context, whole, 0)?.deliver()?;
        let rewriter = Rewriter::new(context, whole, rule, rounds.len())?;
        let (graph, bids) = rewriter.run(context, Lists::of(part), |it| it, no_changes)?;
        Ok(Peeler { graph, rounds, whole, rule, bids: Some(bids) })
    }

    /// Starts on the whole graph, twins and all.
    pub fn on_whole(context: &Context<'_>, whole: &'a Graph, rule: PeelRule) -> Result<Self> {
        Peeler::start(context, whole, rule, Changes::new(context, whole, 0)?)
    }

    /// Does one round. Returns whether another is worth it.
    pub fn peel(&mut self, context: &Context<'_>) -> Result<bool> {
        let Some(bids) = self.bids.take() else { return Ok(false) };
        let mut changes = Changes::new(context, self.whole, 2 * self.graph.longest)?;
        let (round, peeled) = remove_winners(context.files, bids, &mut changes)?;
        if peeled == 0 {
            return context.files.remove(&round).map(|()| false);
        }
        self.rounds.push(round);
        let was_worthwhile = peeled * self.rule.least_yield >= self.graph.vertices.into();

        let rewriter = Rewriter::new(context, self.whole, self.rule, self.rounds.len())?;
        let (graph, bids) =
            rewriter.run(context, Lists::of(&self.graph), |it| it, changes.deliver()?)?;
        std::mem::replace(&mut self.graph, graph).remove(context.files)?;
        self.bids = Some(bids);
        Ok(was_worthwhile && self.rounds.len() < self.rule.most_rounds)
    }

    /// Frees what was prepared for the next round.
    pub fn drop_bids(&mut self, files: &RunFiles) -> Result<()> {
        self.bids.take().map_or(Ok(()), |bids| files.remove(&bids.bidders))
    }
}

/// Sends the changes that peel the winning bidders. Returns their lists, and their number.
fn remove_winners(files: &RunFiles, bids: Bids, changes: &mut Changes<'_>) -> Result<(Run, u64)> {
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

/// Lists of neighbours, and how many there are.
struct Lists<'a> {
    run: &'a Run,
    vertices: Rank,
}

impl<'a> Lists<'a> {
    fn of(part: &'a Subgraph) -> Self {
        Lists { run: &part.neighbours, vertices: part.vertices }
    }
}

/// Merges the changes into the lists, and makes the next round's bids on the way.
struct Rewriter<'a> {
    rule: PeelRule,
    seed: u64,
    degrees: Writer<Degrees>,
    neighbours: Writer<Adjacent>,
    bidders: Writer<Adjacent>,
    bids: Sorter<'a>,
    vertices: Rank,
    adjacencies: u64,
    longest: Length,
    /// The start of the list at hand: enough of it to tell whether it is too long.
    first_few: Vec<Adjacent>,
}

impl<'a> Rewriter<'a> {
    fn new(context: &Context<'a>, whole: &Graph, rule: PeelRule, round: usize) -> Result<Self> {
        Ok(Rewriter {
            rule,
            seed: scramble(round as u64 + 1),
            degrees: Writer::create(context.files, "degrees")?,
            neighbours: Writer::create(context.files, "neighbours")?,
            bidders: Writer::create(context.files, "bidders")?,
            bids: context.sorter([whole.keys_end, rule.width as u64, 1], 2)?,
            vertices: 0,
            adjacencies: 0,
            longest: 0,
            first_few: Vec::new(),
        })
    }

    fn run(
        mut self,
        context: &Context<'_>,
        lists: Lists<'_>,
        scaled: impl Fn(Adjacent) -> Adjacent,
        mut inbox: Inbox,
    ) -> Result<(Subgraph, Bids)> {
        let mut old = Reader::<Adjacent>::open(context.files, lists.run)?;
        let mut pass = context.meter.pass(0.3..1.0, lists.vertices.into());
        // Only a vertex that has neighbours gets messages.
        while let Some(Adjacent { vertex, .. }) = old.peek()? {
            let mut degrees = Degrees::none(vertex);
            let mut below = 0;
            self.first_few.clear();
            let is_gone = inbox.take_removal(vertex)?;
            loop {
                // Most neighbours come before the next one that a message is about.
                let changed = inbox.new_pair_before((vertex + 1, 0));
                let end = changed.map_or(u64::MAX, |changed| changed.neighbour);
                let is_listed = |next: &Adjacent| next.vertex == vertex && next.neighbour != vertex;
                old.read_while(
                    |next| is_listed(next) && next.neighbour < end,
                    #[inline(always)]
                    |next| if is_gone { Ok(()) } else { self.keep(scaled(next), &mut degrees) },
                )?;
                let Some(new) = changed else { break };
                let known = old.read_if(|next| is_listed(next) && next.neighbour == end)?;
                let adjacent = known.map_or(new, &scaled);
                match inbox.apply(adjacent)? {
                    _ if is_gone => {}
                    Change::Joined(adjacent) => self.keep(adjacent, &mut degrees)?,
                    Change::Gone { below: more } => below += more,
                }
            }
            below += old.read_if(|own| own.vertex == vertex)?.map_or(0, |own| own.to);
            pass.tick();
            self.end_list(degrees, below.min(MOST_BELOW))?;
        }
        drop(inbox);
        let graph = Subgraph {
            degrees: self.degrees.finish()?,
            neighbours: self.neighbours.finish()?,
            vertices: self.vertices,
            adjacencies: self.adjacencies,
            longest: self.longest.saturating_sub(1),
        };
        Ok((graph, Bids { bidders: self.bidders.finish()?, by_receiver: self.bids.finish()? }))
    }

    #[inline(always)]
    fn keep(&mut self, adjacent: Adjacent, degrees: &mut Degrees) -> Result<()> {
        degrees.count(adjacent);
        // Plus one, so that a missing arc counts as the shortest.
        self.longest = self.longest.max(adjacent.to.wrapping_add(1));
        if self.first_few.len() <= self.rule.width {
            self.first_few.push(adjacent);
        }
        self.neighbours.push(adjacent)
    }

    fn end_list(&mut self, degrees: Degrees, below: u64) -> Result<()> {
        let Degrees { vertex, neighbours, .. } = degrees;
        if neighbours == 0 {
            return Ok(());
        }
        self.vertices += 1;
        self.adjacencies += neighbours;
        self.degrees.push(degrees)?;
        let own = Adjacent { vertex, neighbour: vertex, to: below, from: NO_ARC };
        if below > 0 {
            self.neighbours.push(own)?;
        }
        if self.rule.admits(&self.first_few, below) {
            let luck = |key: u64| scramble(key ^ self.seed);
            for adjacent in &self.first_few {
                let wins_tie = luck(vertex) < luck(adjacent.neighbour);
                self.bids.push([adjacent.neighbour, neighbours, wins_tie.into()])?;
                self.bidders.push(*adjacent)?;
            }
            self.bidders.push(own)?;
        }
        Ok(())
    }
}
