//! Contracts the *clusters* of the core: vertices that reach each other by arcs of length 0.
//!
//! A shortest path can wind through a cluster for thousands of hops, and hop-stepping would find many
//! longer ones first. So a cluster's highest vertex, its *top*, takes over the others' arcs, and each of
//! those is joined to the top alone. No distance changes, and so neither do the canonical labels.

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{LabelRun, LabelWriter, Labels};
use hopdb_formats::run::Lifetime;
use hopdb_formats::{Rank, Result};

use crate::Context;

/// The tables of [`ZeroArcs`] and of its search.
const BYTES_A_VERTEX: usize = 28;

/// Contracting is not worth a sort if fewer than one in so many vertices have a top above them.
const LEAST_YIELD: usize = 64;

/// The place of a vertex whose cluster is known.
const CLOSED: u32 = u32::MAX;

/// Each side's `neighbours` with the clusters contracted, unless they are few or do not fit the memory.
pub(super) fn contract(
    context: &Context<'_>,
    neighbours: &[LabelRun],
    core: Rank,
) -> Result<Option<Vec<LabelRun>>> {
    let open = |run| Labels::open(context.files, [run]);
    context.step("contract zeros", || {
        let Some(zeros) = ZeroArcs::load(&open(&neighbours[0])?, core, context.sort_bytes())?
        else {
            return Ok(None);
        };
        let tops = zeros.into_tops()?;
        let members = (0..core).filter(|&vertex| tops[vertex as usize] != vertex).count();
        if members * LEAST_YIELD < tops.len() {
            return Ok(None);
        }
        let context = context.without(tops.bytes());
        let sides = neighbours.iter().map(|side| move_to_tops(&context, &open(side)?, &tops));
        sides.collect::<Result<_>>().map(Some)
    })
}

/// The arcs of length 0.
struct ZeroArcs {
    /// Where each vertex's arcs start, and the end.
    starts: Arena<u32>,
    heads: Arena<Rank>,
}

impl ZeroArcs {
    /// Gives none if there are none, or if `memory` is too little.
    fn load(arcs: &Labels, core: Rank, memory: usize) -> Result<Option<Self>> {
        let Some(room) = memory.checked_sub(BYTES_A_VERTEX * core as usize) else {
            return Ok(None);
        };
        let most = (room / size_of::<Rank>()).min(arcs.histogram().entries() as usize);
        let mut starts = Arena::with_capacity(core as usize + 1)?;
        let mut heads = Arena::with_capacity(most.min(u32::MAX as usize))?;
        let mut cursor = arcs.cursor(0)?;
        let mut fits = true;
        for vertex in 0..core {
            starts.push(heads.len() as u32);
            cursor.read_entries(vertex, |head, length| {
                fits &= length > 0 || !heads.is_full();
                if length == 0 && fits {
                    heads.push(head);
                }
                Ok(())
            })?;
        }
        starts.push(heads.len() as u32);
        Ok((fits && !heads.is_empty()).then_some(ZeroArcs { starts, heads }))
    }

    /// The top of each vertex, by the path-based search for strong components (Gabow, 2000).
    fn into_tops(self) -> Result<Arena<Rank>> {
        let count = self.starts.len() - 1;
        let mut tops = Arena::<Rank>::zeroed(count)?;
        // The vertices that were seen and have no top yet, and each one's place among them from 1.
        let mut open = Arena::<Rank>::with_capacity(count)?;
        let mut places = Arena::<u32>::zeroed(count)?;
        // The places at which a cluster may begin.
        let mut firsts = Arena::<u32>::with_capacity(count)?;
        // Each vertex on the path, and its next arc.
        let mut path = Arena::<[u32; 2]>::with_capacity(count)?;
        for root in 0..count as Rank {
            let mut unseen = Some(root).filter(|&root| places[root as usize] == 0);
            loop {
                if let Some(vertex) = unseen.take() {
                    open.push(vertex);
                    places[vertex as usize] = open.len() as u32;
                    firsts.push(open.len() as u32);
                    path.push([vertex, self.starts[vertex as usize]]);
                }
                let Some([vertex, arc]) = path.last_mut() else { break };
                if *arc < self.starts[*vertex as usize + 1] {
                    let head = self.heads[*arc as usize];
                    *arc += 1;
                    match places[head as usize] {
                        0 => unseen = Some(head),
                        place => firsts.truncate(firsts.partition_point(|&first| first <= place)),
                    }
                    continue;
                }
                let place = places[*vertex as usize];
                path.truncate(path.len() - 1);
                if firsts.last() == Some(&place) {
                    firsts.truncate(firsts.len() - 1);
                    let cluster = &open[place as usize - 1..];
                    let top = cluster.iter().copied().fold(Rank::MAX, Rank::min);
                    for &member in cluster {
                        tops[member as usize] = top;
                        places[member as usize] = CLOSED;
                    }
                    open.truncate(place as usize - 1);
                }
            }
        }
        Ok(tops)
    }
}

fn move_to_tops(context: &Context<'_>, arcs: &Labels, tops: &[Rank]) -> Result<LabelRun> {
    let count = tops.len() as u64;
    let mut sorter = context.sorter([count, count, arcs.longest()], 1)?;
    let mut cursor = arcs.cursor(0)?;
    for (vertex, &top) in (0..).zip(tops) {
        if vertex != top {
            sorter.push([vertex.into(), top.into(), 0])?;
            sorter.push([top.into(), vertex.into(), 0])?;
        }
        cursor.read_entries(vertex, |neighbour, length| match tops[neighbour as usize] {
            same if same == top => Ok(()),
            other => sorter.push([top.into(), other.into(), length]),
        })?;
    }
    let mut sorted = sorter.finish()?;
    let mut writer = LabelWriter::create(context.files, "edges", Lifetime::Durable)?;
    let mut last = None;
    while let Some([vertex, neighbour, length]) = sorted.read()? {
        if last.replace((vertex, neighbour)) != Some((vertex, neighbour)) {
            writer.push(vertex as Rank, neighbour as Rank, length)?;
        }
    }
    writer.finish()
}
