//! Merges changes into lists of neighbours, and writes the lists anew.

use hopdb_formats::run::{Run, RunFiles, RunWriter};
use hopdb_formats::{Length, Rank, Result};
use serde::{Deserialize, Serialize};

use super::Subgraph;
use super::changes::{Change, Inbox, MOST_BELOW};
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, Degrees, NO_ARC, Reader, Writer};
use crate::runtime::output::Tally;
use crate::runtime::shards::Shard;

/// Lists of neighbours that are being read.
pub(super) struct Lists<'a> {
    reader: Reader<Adjacent>,
    /// The graph, if they are its own, whose lengths are still to be scaled.
    whole: Option<&'a Graph>,
}

impl<'a> Lists<'a> {
    /// The run that has those of `part`, or else of `whole`, and how many they are.
    pub fn stored(whole: &'a Graph, part: Option<&'a Subgraph>) -> (&'a Run, Rank) {
        part.map_or((&whole.neighbours, whole.vertices), |part| (&part.neighbours, part.vertices))
    }

    /// One shard of those.
    pub fn open(
        files: &RunFiles,
        whole: &'a Graph,
        part: Option<&'a Subgraph>,
        shard: &Shard,
    ) -> Result<Self> {
        let reader = Reader::of_shard(files, Self::stored(whole, part).0, shard)?;
        Ok(Lists { reader, whole: part.is_none().then_some(whole) })
    }

    /// The vertex whose list is next.
    #[inline(always)]
    pub fn next_vertex(&mut self) -> Result<Option<u64>> {
        Ok(self.reader.peek()?.map(|first| first.vertex))
    }

    #[inline(always)]
    pub fn skip(&mut self, vertex: u64) -> Result<()> {
        self.reader.skip_before(vertex + 1)
    }
}

/// What is counted of a [`Subgraph`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Size {
    vertices: Rank,
    adjacencies: u64,
    longest: Length,
}

impl Tally for Size {
    fn add(&mut self, later: Self) {
        self.vertices += later.vertices;
        self.adjacencies += later.adjacencies;
        self.longest = self.longest.max(later.longest);
    }
}

impl Subgraph {
    /// From what a pass of [`Rewriter`]s has left.
    pub(super) fn rewritten(((degrees, neighbours), size): ((Run, Run), Size)) -> Self {
        let Size { vertices, adjacencies, longest } = size;
        Subgraph { degrees, neighbours, vertices, adjacencies, longest }
    }
}

pub(super) struct Rewriter {
    degrees: Writer<Degrees>,
    neighbours: Writer<Adjacent>,
    size: Size,
    /// The start of the last list: up to `few` neighbours.
    pub first_few: Vec<Adjacent>,
    few: usize,
}

impl Rewriter {
    pub fn new(files: &RunFiles, few: usize) -> Result<Self> {
        Ok(Rewriter {
            degrees: Writer::create(files, "degrees")?,
            neighbours: Writer::create(files, "neighbours")?,
            size: Size::default(),
            first_few: Vec::new(),
            few,
        })
    }

    /// Rewrites the list of `vertex`, which is next in `old` and in `inbox`. Returns the record that
    /// counts the peeled vertices below it.
    #[inline(always)]
    pub fn rewrite(
        &mut self,
        vertex: u64,
        old: &mut Lists<'_>,
        inbox: &mut Inbox,
    ) -> Result<Adjacent> {
        let whole = old.whole;
        let scaled = |adjacent| whole.map_or(adjacent, |whole| whole.scaled(adjacent));
        let old = &mut old.reader;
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
            match inbox.apply(known.map_or(new, scaled))? {
                _ if is_gone => {}
                Change::Joined(adjacent) => self.keep(adjacent, &mut degrees)?,
                Change::Gone { below: more } => below += more,
            }
        }
        below += old.read_if(|own| own.vertex == vertex)?.map_or(0, |own| own.to);
        let own = Adjacent { vertex, neighbour: vertex, to: below.min(MOST_BELOW), from: NO_ARC };
        if degrees.neighbours > 0 {
            self.size.vertices += 1;
            self.size.adjacencies += degrees.neighbours;
            self.degrees.push(degrees)?;
            if below > 0 {
                self.neighbours.push(own)?;
            }
        }
        Ok(own)
    }

    #[inline(always)]
    fn keep(&mut self, adjacent: Adjacent, degrees: &mut Degrees) -> Result<()> {
        degrees.count(adjacent);
        self.size.longest = self.size.longest.max(adjacent.longer_arc());
        if self.first_few.len() < self.few {
            self.first_few.push(adjacent);
        }
        self.neighbours.push(adjacent)
    }

    pub fn finish(self) -> Result<((RunWriter, RunWriter), Size)> {
        Ok(((self.degrees.into_run()?, self.neighbours.into_run()?), self.size))
    }
}
