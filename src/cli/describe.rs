//! A build's facts in words, for its log, its dry run and `stats`.

use hopdb::{
    BuildRecord, BusiestVertex, EdgeAsRead, Forecast, GraphSummary, IterationStats, PivotChoice,
    Strategy,
};

use super::human::{count, counted, percent, printable, size, time};

/// A name and its value.
pub type Fact = (&'static str, String);

/// One fact on each line, with the values lined up.
pub fn fact_lines(facts: &[Fact]) -> String {
    let width = facts.iter().map(|(name, _)| name.len() + 1).max().unwrap_or(0);
    let line =
        |(name, value): &Fact| format!("{:width$} {}\n", format!("{name}:"), printable(value));
    facts.iter().map(line).collect()
}

pub fn direction(directed: bool) -> &'static str {
    if directed { "directed" } else { "undirected" }
}

/// What the input was understood to be, without the notices.
pub fn graph(graph: &GraphSummary) -> Vec<Fact> {
    let unit = &graph.resolution;
    let lengths = match &graph.error_bound {
        _ if !graph.weighted => "unweighted, distances count hops".into(),
        None => format!("weighted, exact in units of {unit}"),
        Some(bound) => {
            format!("weighted, rounded to units of {unit}; no distance is off by more than {bound}")
        }
    };
    let mut dropped =
        format!("{}, {}", counted(graph.loops, "loop"), counted(graph.repeats, "repeat"));
    for (rows, kind) in [(graph.infinite_weights, "infinite weight"), (graph.bad_rows, "bad row")] {
        if rows > 0 {
            dropped += &format!(", {}", counted(rows, kind));
        }
    }
    let edge = |EdgeAsRead { source, target, weight, .. }: &EdgeAsRead| {
        let weight = weight.as_ref().map_or(String::new(), |weight| format!(" ({weight})"));
        format!("{source:?} {} {target:?}{weight}", if graph.directed { "->" } else { "--" })
    };
    let busiest = |BusiestVertex { name, neighbours, .. }: &BusiestVertex| {
        format!("{name:?}, with {}", counted(*neighbours, "neighbour"))
    };
    let mut facts = vec![
        ("format", graph.format.clone()),
        ("columns", graph.columns.clone()),
        ("direction", format!("{} ({})", direction(graph.directed), graph.direction_reason)),
        ("lengths", lengths),
        ("vertices", count(graph.vertices)),
        ("edges", count(graph.edges)),
        ("dropped", dropped),
        ("first", Vec::from_iter(graph.first_edges.iter().map(edge)).join(", ")),
        ("busiest", graph.busiest.as_ref().map(busiest).unwrap_or_default()),
    ];
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

pub fn forecast(forecast: &Forecast) -> String {
    let pivots = forecast.pivots.map(|pivots| format!(" with {}", counted(pivots, "pivot")));
    format!(
        "about {} entries, an index of {}{}, and {} of disk at the peak",
        count(forecast.entries),
        size(forecast.index_bytes),
        pivots.unwrap_or_default(),
        size(forecast.peak_disk_bytes),
    )
}

/// The partial indexes that the forecast has sizes for, if any.
pub fn choices(forecast: &Forecast) -> Option<String> {
    let choice =
        |it: &PivotChoice| format!("--pivots {} about {}", it.pivots, size(it.index_bytes));
    let choices: Vec<_> = forecast.choices.iter().map(choice).collect();
    (!choices.is_empty()).then(|| choices.join(", "))
}

/// The entries of the finished iterations, before any become bit-parallel tuples.
pub fn entries(record: &BuildRecord) -> u64 {
    let kept: u64 = record.iterations.iter().map(|iteration| iteration.kept).sum();
    kept.saturating_sub(record.swept + record.cut)
}

pub fn strategy(strategy: Strategy) -> &'static str {
    if strategy == Strategy::Doubling { "doubling" } else { "stepping" }
}

pub fn iteration(stats: &IterationStats) -> String {
    format!(
        "iteration {} ({}): {} candidates, {} pruned, {} kept, {} written, {}",
        stats.iteration,
        strategy(stats.strategy),
        count(stats.candidates),
        percent(stats.pruning_factor),
        count(stats.kept),
        size(stats.bytes_written),
        time(stats.seconds),
    )
}
