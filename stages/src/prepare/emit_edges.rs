//! Emit edges: the first iteration. Each edge becomes an entry of its lower end.

use hopdb_formats::labels::{EntryEncoder, LabelRun, LabelWriter};
use hopdb_formats::run::{Lifetime, Run, TupleWriter};
use hopdb_formats::{Rank, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::ranking::Ranking;
use crate::prepare::relabel::{Arc, relabel};
use crate::prepare::simplify::Graph;
use crate::runtime::relay::relay;

/// The graph by ranks, with its leaves set aside.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edges {
    /// For each side, each vertex's neighbours on that side.
    pub neighbours: Vec<LabelRun>,
    /// Each arc of each folded leaf, in order: the leaf, its anchor, the side and the length.
    pub leaves: Run,
    /// The number of folded leaves.
    pub folded: Rank,
}

/// Runs the stage. Returns the edges, and each side's first entries.
pub fn emit_edges(
    context: &Context<'_>,
    graph: &Graph,
    ranking: &Ranking,
    fold_leaves: bool,
) -> Result<(Edges, Vec<LabelRun>)> {
    let writers = |kind| -> Result<Vec<_>> {
        graph
            .sides()
            .iter()
            .map(|_| LabelWriter::create(context.files, kind, Lifetime::Durable))
            .collect()
    };
    let mut neighbours = writers("edges")?;
    let mut entries = writers("labels")?;
    let mut leaves = TupleWriter::create(context.files, "leaves", Lifetime::Durable)?;
    let mut folded = 0;
    let mut last_leaf = None;
    let mut arcs = relabel(context, graph, ranking)?;
    let start = || {
        let encoders = || graph.sides().iter().map(|_| EntryEncoder::new(context.files)).collect();
        Batch { neighbours: encoders(), entries: encoders(), leaves: Vec::new() }
    };
    let split = |batch: &mut Batch, arcs: &[Arc]| {
        arcs.iter().for_each(|&arc| batch.push(arc, fold_leaves && arc.holds_leaf))
    };
    let store = |batch: &mut Batch| {
        for Arc { vertex, neighbour, side, length, .. } in batch.leaves.drain(..) {
            leaves.push([vertex.into(), neighbour.into(), side as u64, length])?;
            folded += Rank::from(last_leaf.replace(vertex) != Some(vertex));
        }
        (neighbours.iter_mut().zip(&mut batch.neighbours))
            .chain(entries.iter_mut().zip(&mut batch.entries))
            .try_for_each(|(writer, encoder)| writer.append(encoder.take_all()))
    };
    relay(context, || arcs.read(), start, split, store)?;
    let finish = |writers: Vec<LabelWriter>| {
        writers.into_iter().map(LabelWriter::finish).collect::<Result<_>>()
    };
    Ok((
        Edges { neighbours: finish(neighbours)?, leaves: leaves.finish()?, folded },
        finish(entries)?,
    ))
}

/// What one thread has made of some arcs. The encoders are by side.
struct Batch {
    neighbours: Vec<EntryEncoder>,
    entries: Vec<EntryEncoder>,
    leaves: Vec<Arc>,
}

impl Batch {
    #[inline(always)]
    fn push(&mut self, arc: Arc, is_folded: bool) {
        let is_lower_end = arc.neighbour < arc.vertex;
        if !is_folded {
            self.neighbours[arc.side as usize].push(arc.vertex, arc.neighbour, arc.length);
            if is_lower_end {
                self.entries[arc.side as usize].push(arc.vertex, arc.neighbour, arc.length);
            }
        } else if is_lower_end {
            self.leaves.push(arc);
        }
    }
}
