//! The report as one page, with no script and nothing to fetch.

use hopdb::{IndexStats, IterationStats, Measures, StageStats};

use super::markup::{self, escape, figure};
use super::plot::{Axis, Plot, short};
use super::report::StatsReport;
use crate::cli::human::{count, percent};
use crate::cli::measure;

const STYLE: &str = include_str!("page.css");

pub fn render(report: &StatsReport, measures: Option<Measures>) -> String {
    let record = report.record.as_ref();
    let iterations = record.map_or(&[][..], |record| &record.iterations);
    let stages = record.map_or(&[][..], |record| &record.stages);
    let mut figures = String::new();
    let mut appendix = String::new();
    if !iterations.is_empty() {
        figures += &by_iteration(iterations);
        appendix = format!("<h2>Iterations</h2>{}", markup::table(&report.iterations(), &[]));
    }
    if let Some(index) = &report.index {
        figures += &(label_sizes(index) + &coverage(index));
    }
    figures.extend(measures.filter(|it| !it.histogram.is_empty()).map(|it| distances(&it)));
    if !stages.is_empty() {
        figures += &by_stage(report, stages);
    }
    if let Some(index) = &report.index {
        let entries = index.top_hubs.iter().map(|hub| hub.entries as f64).collect();
        let table = markup::table(&report.hubs(), &[("entries", entries)]);
        figures +=
            &figure("Top hubs", &table, "The pivots of the most entries. Rank 0 is the top.");
    }
    let name = escape(&report.name);
    let facts = markup::facts(&report.facts());
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>hopdb: {name}</title>
<style>
{STYLE}</style>
<h1>{name}</h1>
{facts}<main>
{figures}</main>
{appendix}
</html>
"#
    )
}

fn largest<'a>(points: impl IntoIterator<Item = &'a (f64, f64)>) -> f64 {
    points.into_iter().map(|point| point.1).fold(0.0, f64::max)
}

fn by_iteration(iterations: &[IterationStats]) -> String {
    let series = |value: &mut dyn FnMut(&IterationStats) -> f64| -> Vec<_> {
        iterations.iter().map(|stats| (f64::from(stats.iteration), value(stats))).collect()
    };
    // Without candidates, neither factor means anything.
    let with_candidates = |value: fn(&IterationStats) -> f64| -> Vec<_> {
        let with = iterations.iter().filter(|stats| stats.candidates > 0);
        with.map(|stats| (f64::from(stats.iteration), value(stats))).collect()
    };
    let plot = |y| Plot::new(Axis::places(iterations.len(), |place| place.to_string()), y);
    let single = |title, points: Vec<_>, unit, caption| {
        let y = Axis::linear(if unit == "%" { 100.0 } else { largest(&points) }, unit);
        figure(title, &plot(y).line(title, &points).render("iteration"), caption)
    };
    let candidates = series(&mut |stats| stats.candidates as f64);
    let mut total = 0.0;
    let entries = series(&mut |stats| {
        total += stats.kept as f64;
        total
    });
    let sizes = plot(Axis::linear(largest(candidates.iter().chain(&entries)), ""))
        .line("candidates", &candidates)
        .line("kept", &series(&mut |stats| stats.kept as f64))
        .line("entries so far", &entries);
    [
        single(
            "Growth factor",
            with_candidates(|stats| stats.growth_factor),
            "",
            "Distinct candidates for each entry that the iteration extended.",
        ),
        single(
            "Pruning factor",
            with_candidates(|stats| 100.0 * stats.pruning_factor),
            "%",
            "The share of the candidates that were pruned.",
        ),
        figure("Candidates and entries", &sizes.render("iteration"), ""),
        single("Time", series(&mut |stats| stats.seconds), " s", "Of each iteration's tasks."),
    ]
    .concat()
}

fn by_stage(report: &StatsReport, stages: &[StageStats]) -> String {
    let column = |value: fn(&StageStats) -> f64| stages.iter().map(value).collect();
    let bars = [
        ("time", column(|stage| stage.seconds)),
        ("read", column(|stage| stage.bytes_read as f64)),
        ("written", column(|stage| stage.bytes_written as f64)),
    ];
    let caption = "All iterations together. Reads include those from the page cache.";
    figure("Time and I/O by stage", &markup::table(&report.stages(), &bars), caption)
}

fn label_sizes(index: &IndexStats) -> String {
    let bins = &index.label_sizes.histogram;
    let columns = bins.iter().map(|bin| {
        (bin.labels as f64, format!("{} labels of {} to {}", count(bin.labels), bin.from, bin.to))
    });
    let x = Axis::places(bins.len(), |place| short(bins[place - 1].from as f64));
    let y = Axis::linear(bins.iter().map(|bin| bin.labels).max().unwrap_or(0) as f64, "");
    let plot = Plot::new(x, y).columns(&columns.collect::<Vec<_>>());
    let caption = "Stored labels, from each size up to the next.";
    figure("Label sizes", &plot.render("entries in a label"), caption)
}

fn coverage(index: &IndexStats) -> String {
    let curve = index.coverage_curve.iter();
    let curve: Vec<_> = curve.map(|at| (at.top_vertices as f64, 100.0 * at.entry_share)).collect();
    let plot = Plot::new(Axis::log(index.vertices as f64), Axis::linear(100.0, "%"));
    let caption = "The share of the entries whose pivot is among the top vertices.";
    figure("Pivot coverage", &plot.line("coverage", &curve).render("top vertices"), caption)
}

fn distances(measures: &Measures) -> String {
    let bins = &measures.histogram;
    let columns = bins.iter().map(|bin| {
        (100.0 * bin.share, format!("{} at {}", percent(bin.share), measure::distances_of(bin)))
    });
    let x = Axis::places(bins.len(), |place| short(bins[place - 1].from.to_f64()));
    let y = Axis::linear(bins.iter().map(|bin| 100.0 * bin.share).fold(0.0, f64::max), "%");
    let plot = Plot::new(x, y).columns(&columns.collect::<Vec<_>>());
    let facts =
        measure::facts(measures).into_iter().map(|(name, value)| format!("{name}: {value}"));
    let caption =
        format!("The share of the joined pairs; {}.", facts.collect::<Vec<_>>().join("; "));
    figure("Distances", &plot.render("distance"), &caption)
}
