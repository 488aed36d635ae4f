//! Reads the manifests of earlier formats.

use hopdb_formats::Rank;
use hopdb_formats::labels::LabelRun;
use hopdb_formats::run::Run;
use hopdb_stages::prepare::emit_edges::Edges;
use hopdb_stages::prepare::name::Dictionary;
use hopdb_stages::prepare::outside::Outside;
use hopdb_stages::prepare::ranking::Ranking;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::simplify::Graph;
use serde::Deserialize;
use serde_json::{Map, Value, from_value, to_value};

use super::growth::{Growth, Totals};
use super::layers::SideState;
use super::limit::PivotLimit;
use super::state::{Phase, State};
use crate::stage::Stage;
use crate::store::wave::Wave;

/// In formats 1 and 2, the state is one flat record with its wave in it.
#[derive(Deserialize)]
struct FlatState {
    stage: Stage,
    pending: Vec<Value>,
    planned: usize,
    rows: Option<Rows>,
    dictionary: Option<Dictionary>,
    graph: Option<Graph>,
    ranking: Option<OldRanking>,
    edges: Option<OldEdges>,
    iteration: u32,
    doubling: bool,
    sides: Vec<SideState>,
    totals: Option<Totals>,
}

#[derive(Deserialize)]
struct OldRanking {
    ranks: Run,
    positions: Run,
}

/// Only leaves were folded, and they kept their ranks among the other vertices.
#[derive(Deserialize)]
struct OldEdges {
    neighbours: Vec<LabelRun>,
    leaves: Run,
    folded: Rank,
}

/// Rewrites the fields of an old manifest as those of today's.
pub(super) fn migrate(format: u32, manifest: &mut Map<String, Value>) -> serde_json::Result<()> {
    if format < 3 {
        unflatten(manifest)?;
    }
    // Format 3 reduces a large graph in several tasks. An unfinished reduction begins again.
    let state = manifest.get_mut("state");
    let reduction = state.and_then(|state| state.pointer_mut("/phase/simplified/reduction"));
    if let Some(unfinished) = reduction.filter(|reduction| reduction["rows"].is_null()) {
        *unfinished = Value::Null;
    }
    Ok(())
}

fn unflatten(manifest: &mut Map<String, Value>) -> serde_json::Result<()> {
    let mut flat: FlatState = from_value(manifest.remove("state").unwrap_or_default())?;
    // A task that is only a name is the one task of its wave, which is planned again.
    let tasks = flat.pending.drain(..).filter(Value::is_object).map(from_value);
    let pending = tasks.collect::<Result<_, _>>()?;
    let wave = Wave { stage: flat.stage, pending, planned: flat.planned };
    manifest.insert("defaults_to_product".into(), true.into());
    manifest.insert("wave".into(), to_value(wave)?);
    manifest.insert("state".into(), to_value(flat.into_state())?);
    Ok(())
}

impl FlatState {
    fn into_state(self) -> State {
        let FlatState { rows, iteration, doubling, sides, totals, .. } = self;
        let Some(graph) = self.graph else {
            let phase = match (rows, self.dictionary) {
                _ if self.stage == Stage::Done => Phase::Done { iterations: iteration },
                (Some(rows), Some(dictionary)) => Phase::Named { rows, dictionary },
                (Some(rows), None) => Phase::Read { rows },
                (None, _) => Phase::Start,
            };
            return State { phase, spare_rows: None };
        };
        let (Some(OldRanking { ranks, positions }), Some(edges)) = (self.ranking, self.edges)
        else {
            // A ranking without edges is made again, after the reduction that now comes before it.
            return State { phase: Phase::Simplified { graph, reduction: None }, spare_rows: rows };
        };
        let ranking = Ranking { ranks, positions, core: graph.vertices, twins: 0 };
        let edges = Edges {
            neighbours: edges.neighbours,
            longest_step: (!graph.weighted).then_some(1),
            seeds: Vec::new(),
            outside: Outside::Leaves { arcs: edges.leaves, count: edges.folded },
            lists: Vec::new(),
        };
        let has_stepped = sides.iter().flat_map(|side| &side.layers).all(|layer| layer.settled);
        let last_level = if has_stepped && !graph.weighted { iteration } else { 0 };
        let growth = Growth {
            graph,
            ranking,
            edges,
            iteration,
            last_level,
            doubling,
            sides,
            totals,
            is_forecast: false,
            limit: PivotLimit::default(),
            swept_to: 0,
        };
        let phase = Phase::Labeling(Box::new(growth));
        State { phase, spare_rows: rows }
    }
}
