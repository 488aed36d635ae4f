//! What a build found and what it cost.

use std::path::Path;

use hopdb_pipeline::record::{Iteration, Record, Summary};
use serde::Serialize;

use super::{EdgeAsRead, Forecast, Strategy};
use crate::{Distance, Result};

/// The statistics of one build, across its resumptions. Tasks that did not finish are not counted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildRecord {
    /// What the input was understood to be, once it has been read.
    pub graph: Option<GraphSummary>,
    /// What the build was last expected to cost.
    pub forecast: Option<Forecast>,
    /// The finished iterations. The first makes an entry of each edge.
    pub iterations: Vec<IterationStats>,
    /// The entries that sweeps removed.
    pub swept: u64,
    /// The entries that were dropped with their pivots, for a partial index.
    pub cut: u64,
    /// The cost of each stage.
    pub stages: Vec<StageStats>,
    /// The time of all the tasks.
    pub seconds: f64,
    /// The last memory cap, in bytes.
    pub memory: u64,
    /// The last number of threads.
    pub threads: usize,
    /// How often the build was resumed.
    pub resumes: u32,
    /// Whether [`if_changed`](crate::Builder::if_changed) has left the index alone. The record is
    /// then the earlier build's.
    #[serde(skip)]
    pub was_current: bool,
}

/// The vertex of highest degree. Of several, it is the first by name.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BusiestVertex {
    /// Its name, cut short after 200 characters.
    pub name: String,
    /// The vertices that it has an edge with, in either direction.
    pub neighbours: u64,
}

/// What an input was understood to be.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GraphSummary {
    /// The format, in words.
    pub format: String,
    /// Which columns were taken for what, in words.
    pub columns: String,
    /// Whether it is stored as directed.
    pub directed: bool,
    /// Why, in words.
    pub direction_reason: String,
    /// Whether edges have lengths.
    pub weighted: bool,
    /// The unit in which lengths are held, as a decimal such as `0.01`.
    pub resolution: String,
    /// If weights had to be rounded to that unit: no distance is off by more than this decimal.
    pub error_bound: Option<String>,
    /// The vertices.
    pub vertices: u64,
    /// The distinct edges, without loops.
    pub edges: u64,
    /// The first three rows, as they were read.
    pub first_edges: Vec<EdgeAsRead>,
    /// The vertex of highest degree, if there is an edge.
    pub busiest: Option<BusiestVertex>,
    /// The loops that were dropped.
    pub loops: u64,
    /// The repeated edges that were dropped.
    pub repeats: u64,
    /// The rows whose weight was `inf`, which means no edge.
    pub infinite_weights: u64,
    /// The bad rows that were skipped.
    pub bad_rows: u64,
    /// What was assumed, ignored or skipped: one line each.
    pub notices: Vec<String>,
    /// The signs that the input was misread, or lost weights to rounding: one line each.
    pub warnings: Vec<String>,
}

/// One iteration, both sides of the labels together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct IterationStats {
    /// Its number, from 1.
    pub iteration: u32,
    /// Stepping or doubling.
    pub strategy: Strategy,
    /// The distinct candidates.
    pub candidates: u64,
    /// The candidates that were pruned, or were entries already.
    pub pruned: u64,
    /// The candidates that became entries.
    pub kept: u64,
    /// The candidates for each entry that it extended. 1 in the first.
    pub growth_factor: f64,
    /// The share of the candidates that were pruned, from 0 to 1.
    pub pruning_factor: f64,
    /// The bands of pivots that it was cut into.
    pub bands: u32,
    /// Those of them whose candidates went through the external sort.
    pub spilled_bands: u32,
    /// The time of its tasks.
    pub seconds: f64,
    /// The bytes that they read, from the disk or the page cache.
    pub bytes_read: u64,
    /// The bytes that they wrote.
    pub bytes_written: u64,
}

/// The cost of one stage, in all iterations together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageStats {
    /// Its name, such as `read` or `pack`.
    pub stage: &'static str,
    /// Its tasks.
    pub tasks: u64,
    /// Their time.
    pub seconds: f64,
    /// The bytes that they read.
    pub bytes_read: u64,
    /// The bytes that they wrote.
    pub bytes_written: u64,
}

impl BuildRecord {
    /// The record that the build left beside `index`, unless it is missing or another index's.
    pub fn of_index(index: impl AsRef<Path>) -> Result<Option<Self>> {
        Ok(Record::of_index(index.as_ref())?.as_ref().map(BuildRecord::new))
    }

    pub(super) fn new(record: &Record) -> Self {
        let stages = record.stages.iter().map(|stage| StageStats {
            stage: stage.stage.name(),
            tasks: stage.tasks,
            seconds: stage.cost.seconds,
            bytes_read: stage.cost.bytes_read,
            bytes_written: stage.cost.bytes_written,
        });
        BuildRecord {
            graph: record.graph.as_ref().map(GraphSummary::new),
            forecast: record.forecast.as_ref().map(Forecast::new),
            iterations: (1..=record.iterations.len())
                .map(|count| IterationStats::last_of(&record.iterations[..count]))
                .collect(),
            swept: record.swept,
            cut: record.cut,
            stages: stages.collect(),
            seconds: record.stages.iter().fold(0.0, |sum, stage| sum + stage.cost.seconds),
            memory: record.memory,
            threads: record.threads,
            resumes: record.resumes,
            was_current: record.was_current,
        }
    }
}

impl GraphSummary {
    pub(super) fn new(summary: &Summary) -> Self {
        let units = |count| Distance::new(count, summary.decimals).map(|length| length.to_string());
        GraphSummary {
            format: summary.format.clone(),
            columns: summary.columns.clone(),
            directed: summary.directed,
            direction_reason: summary.direction_reason.clone(),
            weighted: summary.weighted,
            resolution: units(1).unwrap_or_default(),
            // Each edge of a path is off by less than one unit.
            error_bound: units(summary.vertices.saturating_sub(1)).filter(|_| summary.rounded),
            vertices: summary.vertices,
            edges: summary.edges,
            first_edges: summary.first_edges.clone(),
            busiest: summary
                .busiest
                .clone()
                .map(|(name, neighbours)| BusiestVertex { name, neighbours }),
            loops: summary.loops,
            repeats: summary.repeats,
            infinite_weights: summary.infinite_weights,
            bad_rows: summary.bad_rows,
            notices: summary.notices.clone(),
            warnings: summary.warnings.clone(),
        }
    }
}

impl IterationStats {
    pub(super) fn last_of(iterations: &[Iteration]) -> Self {
        let (last, earlier) = iterations.split_last().expect("an iteration has finished");
        let pruned = last.candidates.saturating_sub(last.kept);
        let ratio = |part: u64, whole: u64| part as f64 / whole.max(1) as f64;
        let extended = last.extended.or(earlier.last().map(|before| before.kept));
        IterationStats {
            iteration: last.iteration,
            strategy: last.strategy,
            candidates: last.candidates,
            pruned,
            kept: last.kept,
            growth_factor: extended.map_or(1.0, |extended| ratio(last.candidates, extended)),
            pruning_factor: ratio(pruned, last.candidates),
            bands: last.banded + last.spilled,
            spilled_bands: last.spilled,
            seconds: last.cost.seconds,
            bytes_read: last.cost.bytes_read,
            bytes_written: last.cost.bytes_written,
        }
    }
}
