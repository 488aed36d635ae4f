//! A build in a log: a `tracing` event for all that is finished, and for progress at intervals.

use std::time::{Duration, Instant};

use hopdb::{Event, Forecast, GraphSummary, IterationStats, Progress};
use tracing::{info, warn};

use super::pace::{Speedometer, overall, stage_title};
use super::{BuiltIndex, Reporter, UpdatedIndex};
use crate::cli::describe;
use crate::cli::human::printable;

const INTERVAL: Duration = Duration::from_secs(10);

pub struct LogReporter {
    last_progress: Instant,
    speedometer: Speedometer,
}

impl LogReporter {
    pub fn new() -> Self {
        LogReporter { last_progress: Instant::now(), speedometer: Speedometer::default() }
    }

    fn progress(&mut self, progress: &Progress) {
        let pace = self.speedometer.pace(progress);
        if self.last_progress.elapsed() < INTERVAL {
            return;
        }
        self.last_progress = Instant::now();
        let done = progress.fraction.map(|fraction| format!("{:.0}%", 100.0 * fraction));
        let words: Vec<_> = [stage_title(progress)]
            .into_iter()
            .chain(done)
            .chain(pace.words())
            .chain(overall(progress))
            .collect();
        info!(
            event = "progress",
            stage = progress.stage,
            iteration = progress.iteration,
            fraction = progress.fraction,
            build_fraction = progress.build_fraction,
            tasks_done = progress.tasks_done,
            bytes_read = progress.bytes_read,
            bytes_written = progress.bytes_written,
            bytes_per_second = pace.bytes_per_second,
            seconds_left = pace.seconds_left,
            "{}",
            words.join(", ")
        );
    }
}

fn graph(graph: &GraphSummary) {
    let facts = describe::graph(graph).into_iter().map(|(name, value)| format!("{name}: {value}"));
    info!(
        event = "graph",
        format = graph.format,
        columns = printable(&graph.columns),
        directed = graph.directed,
        direction_reason = printable(&graph.direction_reason),
        weighted = graph.weighted,
        resolution = graph.resolution,
        error_bound = graph.error_bound,
        vertices = graph.vertices,
        edges = graph.edges,
        loops = graph.loops,
        repeats = graph.repeats,
        infinite_weights = graph.infinite_weights,
        bad_rows = graph.bad_rows,
        "{}",
        printable(&facts.collect::<Vec<_>>().join("; "))
    );
}

fn forecast(forecast: &Forecast) {
    // Scripts take the last event of a dry run for its forecast.
    if let Some(choices) = describe::choices(forecast) {
        info!(event = "notice", "choices: {choices}");
    }
    info!(
        event = "forecast",
        entries = forecast.entries,
        index_bytes = forecast.index_bytes,
        peak_disk_bytes = forecast.peak_disk_bytes,
        pivots = forecast.pivots,
        "forecast: {}",
        describe::forecast(forecast)
    );
}

fn iteration(stats: &IterationStats) {
    info!(
        event = "iteration",
        iteration = stats.iteration,
        strategy = describe::strategy(stats.strategy),
        candidates = stats.candidates,
        pruned = stats.pruned,
        kept = stats.kept,
        growth_factor = stats.growth_factor,
        pruning_factor = stats.pruning_factor,
        bands = stats.bands,
        spilled_bands = stats.spilled_bands,
        seconds = stats.seconds,
        bytes_read = stats.bytes_read,
        bytes_written = stats.bytes_written,
        "{}",
        describe::iteration(stats)
    );
}

impl Reporter for LogReporter {
    fn tell(&mut self, event: Event<'_>) {
        match event {
            Event::Graph(summary) => graph(summary),
            Event::Notice(text) => info!(event = "notice", "{}", printable(text)),
            Event::Warning(text) => warn!(event = "warning", "{}", printable(text)),
            Event::Iteration(stats) => iteration(stats),
            Event::Forecast(expected) => forecast(expected),
            Event::Progress(progress) => self.progress(progress),
        }
    }

    fn built(&mut self, built: &BuiltIndex) {
        let BuiltIndex { index, entries, index_bytes, seconds } = built;
        let index = printable(&index.to_string_lossy());
        let message = printable(&built.to_string());
        info!(event = "built", index, entries, index_bytes, seconds, "{message}");
    }

    fn updated(&mut self, updated: &UpdatedIndex) {
        let UpdatedIndex { index, summary, seconds } = updated;
        info!(
            event = "updated",
            index = printable(&index.to_string_lossy()),
            added = summary.added,
            removed = summary.removed,
            absent = summary.absent,
            rebuilt = summary.rebuilt,
            rebuild_due = summary.is_rebuild_due,
            seconds,
            "{}",
            printable(&updated.to_string())
        );
    }
}
