//! Which runs the state names. Every other file of the build is deleted.
//!
//! Each list takes its struct apart without `..`, so a new field does not compile until it is
//! known here.

use std::collections::{BTreeMap, BTreeSet};

use hopdb_formats::labels::LabelRun;
use hopdb_formats::run::Run;
use hopdb_stages::finish::pack::PackedRecords;
use hopdb_stages::prepare::emit_edges::Edges;
use hopdb_stages::prepare::list_arcs::EncodedArcs;
use hopdb_stages::prepare::name::Dictionary;
use hopdb_stages::prepare::outside::Outside;
use hopdb_stages::prepare::ranking::Ranking;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::reduce::{Reduction, Subgraph};
use hopdb_stages::prepare::simplify::Graph;

use super::growth::Growth;
use super::layers::{Layer, Piece, SideState};
use super::state::{Phase, State};

/// Something that names runs.
pub(crate) trait HasRuns {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>);

    fn runs(&self) -> Vec<&Run> {
        let mut runs = Vec::new();
        self.list_runs(&mut runs);
        runs
    }

    /// The file of each run.
    fn files(&self) -> BTreeSet<String> {
        self.runs().into_iter().map(|run| run.file.clone()).collect()
    }

    /// The size of the runs.
    fn bytes(&self) -> u64 {
        self.runs().iter().map(|run| run.bytes).sum()
    }

    fn has_file(&self, file: &str) -> bool {
        self.runs().iter().any(|run| run.file == file)
    }
}

/// Implements [`HasRuns`] from a struct's fields: first those with runs, and then the others.
macro_rules! has_runs {
    ($type:ident { $($with:ident),* ; $($without:ident),* }) => {
        impl HasRuns for $type {
            fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
                let $type { $($with,)* $($without: _,)* } = self;
                $($with.list_runs(runs);)*
            }
        }
    };
}

has_runs!(LabelRun { parts; entries, longest, pivots });
has_runs!(Rows { rows, texts; report, edges, loops, text_ids, numbers_end, magnitudes, digest });
has_runs!(Dictionary { texts, keys; keys_end });
has_runs!(Graph {
    degrees, texts, neighbours;
    numbers_end, keys_end, vertices, arcs, adjacencies, most_neighbours, directed, bipartite, weighted,
    scale, rounding_warning, busiest
});
has_runs!(Ranking { ranks, positions; core, twins });
has_runs!(Subgraph { degrees, neighbours; vertices, adjacencies, longest });
has_runs!(Reduction { core, twins, rows; longest });
has_runs!(Edges { neighbours, seeds, outside, lists; longest_step });
has_runs!(EncodedArcs { lists; bytes });
has_runs!(PackedRecords { records; entries });
has_runs!(Layer { run; iterations, settled });
has_runs!(Piece { run; layers, band, place, first_owner });
has_runs!(SideState { layers, reverse_links, pieces, packed; });
has_runs!(Growth {
    graph, ranking, edges, sides;
    iteration, last_level, doubling, totals, is_forecast, limit, swept_to
});
has_runs!(State { phase, spare_rows; });

impl HasRuns for Phase {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        let parts: &[&'a dyn HasRuns] = match self {
            Phase::Start | Phase::Done { iterations: _ } => &[],
            Phase::Read { rows } => &[rows],
            Phase::Named { rows, dictionary } => &[rows, dictionary],
            Phase::Simplified { graph, reduction } => &[graph, reduction],
            Phase::Ranked { graph, reduction, ranking } => &[graph, reduction, ranking],
            Phase::Labeling(growth) => &[&**growth],
        };
        parts.iter().for_each(|part| part.list_runs(runs));
    }
}

impl HasRuns for Outside {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        match self {
            Outside::Nothing => {}
            Outside::Rows(run) | Outside::Leaves { arcs: run, count: _ } => runs.push(run),
        }
    }
}

impl HasRuns for Run {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        runs.push(self);
    }
}

impl<T: HasRuns> HasRuns for Option<T> {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        self.iter().for_each(|item| item.list_runs(runs));
    }
}

impl<T: HasRuns> HasRuns for Vec<T> {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        self.iter().for_each(|item| item.list_runs(runs));
    }
}

impl<K, T: HasRuns> HasRuns for BTreeMap<K, T> {
    fn list_runs<'a>(&'a self, runs: &mut Vec<&'a Run>) {
        self.values().for_each(|item| item.list_runs(runs));
    }
}
