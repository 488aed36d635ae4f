//! Everything that the finished tasks have left, and the tasks of the wave under way.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use hopdb_formats::index::Shape;
use hopdb_formats::labels::{LabelRun, Labels, MAX_LEVEL, TOP_WORDS};
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Error, Length, Rank, Result, Side};
use hopdb_stages::finish::pack::Packed;
use hopdb_stages::finish::roots::choose_roots;
use hopdb_stages::iterate::iteration::{Iteration, Labeling};
use hopdb_stages::iterate::stripes::Stripes;
use hopdb_stages::prepare::emit_edges::Edges;
use hopdb_stages::prepare::name::Dictionary;
use hopdb_stages::prepare::rank::Ranking;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Options;
use crate::plan::task::{Outcome, Stage, Task};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    /// The stage of the wave under way.
    pub stage: Stage,
    /// Its unfinished tasks.
    pub pending: Vec<Task>,
    /// How many it began with.
    pub planned: usize,
    pub rows: Option<Rows>,
    pub dictionary: Option<Dictionary>,
    pub graph: Option<Graph>,
    pub ranking: Option<Ranking>,
    pub edges: Option<Edges>,
    /// The last finished iteration. Its entries are `prev`.
    pub iteration: u32,
    /// Whether the iteration under way doubles.
    pub doubling: bool,
    /// By [`Side`].
    pub sides: Vec<SideState>,
    /// What the index's layout depends on, once the labels are final.
    pub totals: Option<Totals>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SideState {
    /// All the entries, oldest first.
    pub layers: Vec<Layer>,
    /// The links of rule 1 or 4, while doubling.
    pub reverse_links: Option<LabelRun>,
    /// What the finished tasks of the wave under way have written.
    pub pieces: Vec<Piece>,
    /// The packed records, by their first owner.
    pub packed: BTreeMap<Rank, Packed>,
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub longest_entry: Length,
    pub top_pivot_entries: [u64; TOP_WORDS],
}

/// Something that the stage under way cannot be without.
pub(crate) fn need<T>(part: &Option<T>) -> Result<&T> {
    part.as_ref().ok_or_else(|| {
        Error::Internal(format!("the manifest lacks its {}", std::any::type_name::<T>()))
    })
}

impl State {
    /// The state of a build that has done nothing.
    pub fn start() -> Self {
        State { pending: vec![Task::Read], planned: 1, ..State::default() }
    }

    /// Takes `rows` for the same rows, read again. Their provisional ids may differ, so a
    /// dictionary of the old ones goes too.
    pub fn replace_rows(&mut self, rows: Rows) {
        if self.stage != Stage::Done {
            if self.graph.is_none() {
                *self = State::default();
            }
            self.rows = Some(rows);
        }
    }

    /// Takes in a finished task.
    pub fn absorb(&mut self, task: &Task, outcome: Outcome) -> Result<()> {
        match (task, outcome) {
            (Task::Read, Outcome::Rows(rows)) => self.rows = Some(rows),
            (Task::Name, Outcome::Dictionary(dictionary)) => self.dictionary = Some(dictionary),
            (Task::Simplify, Outcome::Graph(graph)) => self.graph = Some(graph),
            (Task::Rank, Outcome::Ranking(ranking, _)) => self.ranking = Some(ranking),
            (Task::EmitEdges, Outcome::Edges(edges, entries)) => {
                self.edges = Some(edges);
                self.sides = vec![SideState::default(); entries.len()];
                self.sides
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(side, run)| side.add_pieces(0..0, 0, 0, vec![run]));
            }
            (Task::Merge { side, layers, owners }, Outcome::Run(run)) => {
                self.sides[*side as usize].add_pieces(layers.clone(), 0, owners.start, vec![run]);
            }
            (Task::Link { side }, Outcome::Run(run)) => {
                self.sides[*side as usize].reverse_links = Some(run)
            }
            (
                Task::Grow { side, pivots, .. } | Task::Sweep { side, pivots, .. },
                Outcome::Survivors(survivors),
            ) => {
                for (first_owner, runs) in survivors.runs {
                    self.sides[*side as usize].add_pieces(0..0, pivots.start, first_owner, runs);
                }
            }
            (Task::Pack { side, owners }, Outcome::Packed(packed)) => {
                self.sides[*side as usize].packed.insert(owners.start, packed);
            }
            (Task::Assemble, Outcome::Index) => {}
            (task, outcome) => return Err(Error::Internal(format!("{task:?} gave {outcome:?}"))),
        }
        self.pending.retain(|pending| pending != task);
        Ok(())
    }

    /// The iteration under way, or else the last.
    pub fn iteration_shown(&self) -> u32 {
        self.iteration
            + u32::from(matches!(self.stage, Stage::EmitEdges | Stage::Link | Stage::Grow))
    }

    /// The layers of all sides.
    pub fn layers(&self) -> impl Iterator<Item = &Layer> {
        self.sides.iter().flat_map(|side| &side.layers)
    }

    pub fn is_prev(&self, layer: &Layer) -> bool {
        *layer.iterations.start() == self.iteration
    }

    /// Opens those layers of `side` that `wanted` picks.
    pub fn open(
        &self,
        files: &RunFiles,
        side: Side,
        wanted: impl Fn(&Layer) -> bool,
    ) -> Result<Labels> {
        Labels::open(
            files,
            self.sides[side as usize]
                .layers
                .iter()
                .filter(|layer| wanted(layer))
                .map(|layer| &layer.run),
        )
    }

    pub fn open_layers(
        &self,
        files: &RunFiles,
        side: Side,
        layers: Range<usize>,
    ) -> Result<Labels> {
        Labels::open(files, self.sides[side as usize].layers[layers].iter().map(|layer| &layer.run))
    }

    pub fn labeling(&self, files: &RunFiles, side: Side, owners: Stripes) -> Result<Labeling> {
        let (graph, own) = (need(&self.graph)?, self.open(files, side, |_| true)?);
        let opposite = if graph.directed {
            self.open(files, side.opposite(true), |_| true)?
        } else {
            own.clone()
        };
        Ok(Labeling { own, opposite, vertices: graph.vertices, owners })
    }

    /// The inputs of the iteration under way.
    pub fn next_iteration(
        &self,
        files: &RunFiles,
        side: Side,
        owners: Stripes,
    ) -> Result<Iteration> {
        let (labeling, graph) = (self.labeling(files, side, owners)?, need(&self.graph)?);
        let links = if self.doubling {
            labeling.own.and(&Labels::open(files, &self.sides[side as usize].reverse_links)?)
        } else {
            Labels::open(files, [&need(&self.edges)?.neighbours[side as usize]])?
        };
        let prev = self.open(files, side, |layer| self.is_prev(layer))?;
        let level = Some(self.iteration + 1).filter(|&level| {
            self.finds_only_canonical_entries() && Length::from(level) <= MAX_LEVEL
        });
        Ok(Iteration {
            labeling,
            prev,
            links,
            level: level.map(|level| level as u8),
            longest_path: graph.scale.longest_path,
        })
    }

    /// Whether the iteration under way, and all before it, step on an unweighted graph.
    pub fn finds_only_canonical_entries(&self) -> bool {
        let unweighted = self.graph.as_ref().is_some_and(|graph| !graph.weighted);
        unweighted
            && (self.iteration == 0 || !self.doubling)
            && self.layers().all(|layer| layer.settled)
    }

    pub fn shape(&self, files: &RunFiles, options: &Options) -> Result<Shape> {
        let (graph, edges, totals) = (need(&self.graph)?, need(&self.edges)?, need(&self.totals)?);
        Ok(Shape {
            vertices: graph.vertices.into(),
            edges: graph.edges(),
            directed: graph.directed,
            weighted: graph.weighted,
            decimals: graph.scale.decimals,
            rounded: graph.scale.rounded,
            longest_entry: totals.longest_entry,
            stored_labels: (graph.vertices - edges.folded).into(),
            top_pivot_entries: totals.top_pivot_entries,
            roots: choose_roots(&Labels::open(files, &edges.neighbours[..1])?, options.roots)?,
            paths: options.paths,
        })
    }
}

impl SideState {
    fn add_pieces(
        &mut self,
        layers: Range<usize>,
        band: Rank,
        first_owner: Rank,
        runs: Vec<LabelRun>,
    ) {
        let piece = |(place, run)| Piece { layers: layers.clone(), band, place, first_owner, run };
        self.pieces.extend(runs.into_iter().enumerate().map(piece));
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

/// The file of every run that `holder` names. Going by the serialised form, it cannot miss one.
pub(crate) fn files_of(holder: &impl Serialize) -> Vec<String> {
    let (mut files, mut values) =
        (Vec::new(), vec![serde_json::to_value(holder).expect("the state is plain data")]);
    while let Some(value) = values.pop() {
        match value {
            Value::Array(items) => values.extend(items),
            Value::Object(mut fields) => match fields.remove("file") {
                Some(Value::String(file)) => files.push(file),
                _ => values.extend(fields.into_iter().map(|(_, field)| field)),
            },
            _ => {}
        }
    }
    files
}
