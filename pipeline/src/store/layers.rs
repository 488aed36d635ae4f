//! One side's entries: the runs that hold them, and the pieces that a wave has added.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use hopdb_formats::Rank;
use hopdb_formats::labels::LabelRun;
use hopdb_stages::finish::pack::PackedRecords;
use hopdb_stages::iterate::inputs::Survivors;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SideState {
    /// All the entries, oldest first.
    pub layers: Vec<Layer>,
    /// The links of rule 1 or 4, while doubling.
    pub reverse_links: Option<LabelRun>,
    /// What the finished tasks of the wave under way have written.
    pub pieces: Vec<Piece>,
    /// The packed records, by their first owner.
    pub packed: BTreeMap<Rank, PackedRecords>,
}

/// One stripe's part of a run. The pieces with the same `layers`, `band` and `place` make one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Piece {
    /// The layers that it replaces, in a merge.
    pub layers: Range<usize>,
    /// The first pivot of its task.
    pub band: Rank,
    /// Its place among its stripe's runs.
    pub place: usize,
    pub first_owner: Rank,
    pub run: LabelRun,
}

/// A run of entries.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Layer {
    pub run: LabelRun,
    /// The iterations that found them.
    pub iterations: RangeInclusive<u32>,
    /// Whether they are known to be canonical. The sweep tests the others.
    pub settled: bool,
}

impl SideState {
    /// Drops all that was made of the layers.
    pub fn keep_only_layers(&mut self) {
        *self = SideState { layers: std::mem::take(&mut self.layers), ..SideState::default() };
    }

    /// Takes in what a task has found in the band that starts at the pivot `band`.
    pub fn add_survivors(&mut self, band: Rank, survivors: Survivors) {
        for (first_owner, runs) in survivors.runs {
            self.add_pieces(0..0, band, first_owner, runs);
        }
    }

    pub fn add_pieces(
        &mut self,
        layers: Range<usize>,
        band: Rank,
        first_owner: Rank,
        runs: Vec<LabelRun>,
    ) {
        let piece = |(place, run)| Piece { layers: layers.clone(), band, place, first_owner, run };
        self.pieces.extend(runs.into_iter().enumerate().map(piece));
    }

    /// Makes layers of the pieces, from the place `at` on.
    pub fn add_layers(&mut self, at: usize, iterations: &RangeInclusive<u32>, settled: bool) {
        self.reverse_links = None;
        let layer = |(_, run)| Layer { run, iterations: iterations.clone(), settled };
        let layers = self.take_runs().into_iter().map(layer);
        self.layers.splice(at..at, layers);
    }

    /// Joins the pieces into runs, each with the layers that it replaces. An owner's pivots rise
    /// from one run to the next.
    pub fn take_runs(&mut self) -> Vec<(Range<usize>, LabelRun)> {
        let run_of = |piece: &Piece| (piece.layers.start, piece.band, piece.place);
        let mut pieces = std::mem::take(&mut self.pieces);
        pieces.sort_by_key(|piece| (run_of(piece), piece.first_owner));
        let join = |pieces: &[Piece]| {
            let run = pieces.iter().map(|piece| piece.run.clone()).reduce(LabelRun::followed_by)?;
            (run.entries > 0).then(|| (pieces[0].layers.clone(), run))
        };
        pieces.chunk_by(|a, b| run_of(a) == run_of(b)).filter_map(join).collect()
    }

    /// Puts each merged run in the place of its layers.
    pub fn finish_merges(&mut self) {
        for (layers, run) in self.take_runs().into_iter().rev() {
            let parts: Vec<_> = self.layers.drain(layers.clone()).collect();
            let iterations = (parts.iter().map(|part| part.iterations.clone()))
                .reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end()))
                .expect("a merge has inputs");
            let settled = parts.iter().all(|part| part.settled);
            self.layers.insert(layers.start, Layer { run, iterations, settled });
        }
    }
}
