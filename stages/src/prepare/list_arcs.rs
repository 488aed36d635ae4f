//! List arcs: encodes each vertex's arcs, for an index that stores them.
//!
//! The lists hold the whole graph, without shortcuts, and the same for any number of pivots.

use hopdb_formats::Result;
use hopdb_formats::index::GapEncoder;
use hopdb_formats::run::{BLOCK_BYTES, Run, RunWriter};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::prepare::ranking::Ranking;
use crate::prepare::relabel::{KeyedArcs, RankRuns, relabel};
use crate::prepare::simplify::Graph;
use crate::runtime::shards::{self, Input};

/// The lists of one side.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EncodedArcs {
    /// Each vertex's list, in pieces.
    pub lists: Run,
    /// Their size in the index.
    pub bytes: u64,
}

/// Runs the stage.
pub fn list_arcs(
    context: &Context<'_>,
    graph: &Graph,
    ranking: &Ranking,
) -> Result<Vec<EncodedArcs>> {
    let ranks = RankRuns { vertices: &graph.degrees, ranks: &ranking.ranks, end: graph.vertices };
    let ranked = relabel(context, graph, &KeyedArcs::of(graph, None), ranks)?;
    let sides = shards::run(context, "list arcs", Input::Sorted(&ranked.sorted), |shard| {
        let create = |_| -> Result<_> {
            let run = context.files.create("lists", shard.durable())?;
            Ok(ListWriter {
                run,
                bytes: 0,
                encoder: GapEncoder::new(graph.weighted),
                piece: vec![],
            })
        };
        let mut writers = graph.sides().iter().map(create).collect::<Result<Vec<_>>>()?;
        let mut arcs = ranked.of_shard(shard)?;
        let mut next = arcs.read()?;
        while let Some(vertex) = next.map(|arc| arc.vertex) {
            while let Some(arc) = next.filter(|arc| arc.vertex == vertex) {
                let writer = &mut writers[arc.side as usize];
                writer.encoder.push(arc.neighbour, arc.length, &mut writer.piece);
                if writer.piece.len() >= BLOCK_BYTES / 2 {
                    writer.write_piece(vertex)?;
                }
                next = arcs.read()?;
            }
            for writer in &mut writers {
                writer.encoder.end_list(&mut writer.piece);
                writer.write_piece(vertex)?;
            }
        }
        Ok(Vec::from_iter(writers.into_iter().map(|writer| (writer.run, writer.bytes))))
    })?;
    Ok(sides.into_iter().map(|(lists, bytes)| EncodedArcs { lists, bytes }).collect())
}

struct ListWriter {
    run: RunWriter,
    bytes: u64,
    encoder: GapEncoder,
    /// What is encoded and not yet written.
    piece: Vec<u8>,
}

impl ListWriter {
    fn write_piece(&mut self, vertex: u32) -> Result<()> {
        if !self.piece.is_empty() {
            self.run.push(vertex, &self.piece)?;
            self.bytes += self.piece.len() as u64;
            self.piece.clear();
        }
        Ok(())
    }
}
