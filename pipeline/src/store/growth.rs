//! The state of a build from its first iteration on, and the stages' inputs that follow from it.

use std::ops::Range;

use hopdb_formats::index::Bodies;
use hopdb_formats::labels::{Labels, MAX_LEVEL, TOP_WORDS};
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Length, Rank, Result, Side};
use hopdb_stages::forecast::LabelSizes;
use hopdb_stages::iterate::inputs::{Iteration, Labeling, StepEntries};
use hopdb_stages::iterate::stripes::Stripes;
use hopdb_stages::prepare::emit_edges::Edges;
use hopdb_stages::prepare::ranking::Ranking;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};

use super::layers::{Layer, SideState};
use super::limit::PivotLimit;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Growth {
    pub graph: Graph,
    pub ranking: Ranking,
    pub edges: Edges,
    /// The last finished iteration. Its entries are `prev`.
    pub iteration: u32,
    /// The last iteration that found exactly the entries at the distance of its number, or 0.
    pub last_level: u32,
    /// Whether the iteration under way doubles.
    pub doubling: bool,
    /// By [`Side`].
    pub sides: Vec<SideState>,
    /// What the index's layout depends on, once the labels are final.
    pub totals: Option<Totals>,
    /// Whether the forecast has been tried.
    #[serde(default)]
    pub is_forecast: bool,
    #[serde(default)]
    pub limit: PivotLimit,
    /// The entries that the last sweep has left.
    #[serde(default)]
    pub swept_to: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub longest_entry: Length,
    pub top_pivot_entries: [u64; TOP_WORDS],
    /// An earlier release chose by the weights alone, which is the default.
    #[serde(default)]
    pub bodies: Bodies,
}

impl Growth {
    /// The state before the first iteration.
    pub fn new(graph: Graph, ranking: Ranking, edges: Edges, doubling: bool) -> Self {
        Growth {
            sides: vec![SideState::default(); graph.sides().len()],
            graph,
            ranking,
            edges,
            iteration: 0,
            last_level: 0,
            doubling,
            totals: None,
            is_forecast: false,
            limit: PivotLimit::default(),
            swept_to: 0,
        }
    }

    /// Drops the labels, and goes back to before the first iteration.
    pub fn begin_again(&mut self) {
        self.sides.fill(SideState::default());
        self.iteration = 0;
        self.last_level = 0;
        self.doubling = false;
        self.swept_to = 0;
        self.is_forecast = true;
        self.limit.needs_cut = self.lacks_pivots();
        self.limit.before_cut = None;
    }

    /// The pivots whose entries are grown.
    pub fn grown_pivots(&self) -> Range<Rank> {
        0..self.vertices().min(self.limit.pivots.unwrap_or(Rank::MAX))
    }

    /// The pivots whose entries the layers have whole.
    pub fn held_pivots(&self) -> Rank {
        self.limit.before_cut.unwrap_or(self.grown_pivots().end)
    }

    /// Whether some vertices of the core are no pivots.
    pub fn lacks_pivots(&self) -> bool {
        self.grown_pivots().end < self.vertices()
    }

    /// Whether the forecast is still to come, which the choice of pivots waits for.
    pub fn awaits_forecast(&self) -> bool {
        self.iteration == 1 && !self.is_forecast && self.totals.is_none()
    }

    /// What the forecast expects of the labels that are grown.
    pub fn expected_labels(&self) -> Option<LabelSizes> {
        Some(self.limit.outlook.as_ref()?.at(self.limit.pivots))
    }

    /// Whether any labels have been packed as records.
    pub fn is_packed(&self) -> bool {
        self.sides.iter().any(|side| !side.packed.is_empty())
    }

    /// The vertices that get labels.
    pub fn vertices(&self) -> Rank {
        self.ranking.core
    }

    pub fn side(&self, side: Side) -> &SideState {
        &self.sides[side as usize]
    }

    pub fn side_mut(&mut self, side: Side) -> &mut SideState {
        &mut self.sides[side as usize]
    }

    /// The layers of all sides.
    pub fn layers(&self) -> impl Iterator<Item = &Layer> {
        self.sides.iter().flat_map(|side| &side.layers)
    }

    /// The entries in the layers that `wanted` picks.
    pub fn entries(&self, wanted: impl Fn(&Layer) -> bool) -> u64 {
        self.layers().filter(|layer| wanted(layer)).map(|layer| layer.run.entries).sum()
    }

    /// The longest link, if all iterations so far have grown the labels by distance.
    fn longest_step(&self) -> Option<u32> {
        self.edges.longest_step.filter(|_| self.last_level == self.iteration)
    }

    /// Whether a layer may have entries that are still to be extended. By distance, an entry is
    /// extended along the links of length 1 first, and along the longest last.
    pub fn is_prev(&self, layer: &Layer) -> bool {
        let is_swept = *layer.iterations.start() == 0;
        !is_swept && layer.iterations.end() + self.longest_step().unwrap_or(1) > self.iteration
    }

    /// Whether some links have not yet been candidates themselves.
    pub fn has_links_to_try(&self) -> bool {
        self.longest_step().is_some_and(|longest| self.iteration < longest)
    }

    /// Whether another iteration may find entries.
    pub fn is_growing(&self) -> bool {
        self.has_links_to_try() || self.layers().any(|layer| self.is_prev(layer))
    }

    /// The distance of all candidates of the iteration under way, if they have one.
    fn level(&self) -> Option<u8> {
        let level = self.iteration + 1;
        let steps = self.longest_step().is_some() && (level == 1 || !self.doubling);
        (steps && Length::from(level) <= MAX_LEVEL).then_some(level as u8)
    }

    /// Makes the wave's survivors `prev`.
    pub fn close_iteration(&mut self) {
        let has_level = self.level().is_some();
        // Along links of length 1, stepping finds only canonical entries even past the last level.
        let counts_hops = self.edges.longest_step == Some(1)
            && !self.doubling
            && self.layers().all(|layer| layer.settled);
        self.iteration += 1;
        if has_level {
            self.last_level = self.iteration;
        }
        let iterations = self.iteration..=self.iteration;
        for side in &mut self.sides {
            side.add_layers(side.layers.len(), &iterations, has_level || counts_hops);
        }
    }

    /// Whether a sweep tests this layer. One that comes before the last iteration leaves `prev` alone.
    pub fn is_to_sweep(&self, layer: &Layer) -> bool {
        !layer.settled && !self.is_prev(layer)
    }

    /// Puts the wave's survivors in the place of the layers that were swept.
    pub fn close_sweep(&mut self) {
        let is_last = !self.is_growing();
        let iterations = 0..=self.iteration - u32::from(!is_last);
        let mut sides = std::mem::take(&mut self.sides);
        for side in &mut sides {
            side.layers.retain(|layer| !self.is_to_sweep(layer));
            let first_prev = side.layers.partition_point(|layer| !self.is_prev(layer));
            side.add_layers(first_prev, &iterations, is_last);
        }
        self.sides = sides;
        self.swept_to = self.entries(|_| true);
    }

    /// Opens those layers of `side` that `wanted` picks.
    pub fn open(
        &self,
        files: &RunFiles,
        side: Side,
        wanted: impl Fn(&Layer) -> bool,
    ) -> Result<Labels> {
        let layers = self.side(side).layers.iter().filter(|layer| wanted(layer));
        Labels::open(files, layers.map(|layer| &layer.run))
    }

    pub fn open_layers(
        &self,
        files: &RunFiles,
        side: Side,
        layers: Range<usize>,
    ) -> Result<Labels> {
        Labels::open(files, self.side(side).layers[layers].iter().map(|layer| &layer.run))
    }

    pub fn labeling(&self, files: &RunFiles, side: Side, owners: Stripes) -> Result<Labeling> {
        let own = self.open(files, side, |_| true)?;
        let opposite = if self.graph.directed {
            self.open(files, side.opposite(true), |_| true)?
        } else {
            own.clone()
        };
        Ok(Labeling { own, opposite, vertices: self.vertices(), owners })
    }

    /// The inputs of the iteration under way.
    pub fn next_iteration(
        &self,
        files: &RunFiles,
        side: Side,
        owners: Stripes,
    ) -> Result<Iteration> {
        let labeling = self.labeling(files, side, owners)?;
        let edges = &self.edges.neighbours[side as usize];
        let links = if self.doubling {
            // Every edge must stay a link, but a sweep may drop one that leads on at length 0.
            let swept_edges = Some(edges).filter(|_| self.swept_to > 0);
            let others = self.side(side).reverse_links.iter().chain(swept_edges);
            labeling.own.and(&Labels::open(files, others)?)
        } else {
            Labels::open(files, [edges])?
        };
        let mut prev = self.open(files, side, |layer| self.is_prev(layer))?;
        let level = self.level();
        let mut steps = Vec::new();
        if let Some((level, longest_step)) = level.zip(self.longest_step()) {
            let seeds = Labels::open(files, self.edges.seeds.get(side as usize))?;
            for length in (1..level).take(longest_step as usize) {
                let distance = level - length;
                let has_it = |layer: &Layer| layer.iterations.contains(&distance.into());
                let far_ends = (length > 1).then(|| (length, seeds.clone()));
                steps.push(StepEntries {
                    runs: self.open(files, side, has_it)?,
                    distance,
                    far_ends,
                });
            }
            if self.has_links_to_try() {
                prev = prev.and(&seeds);
                steps.push(StepEntries { runs: seeds, distance: level, far_ends: None });
            }
        }
        let longest_path = self.graph.scale.longest_path;
        Ok(Iteration { labeling, prev, links, level, steps, longest_path })
    }
}
