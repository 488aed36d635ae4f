//! What `stats` has to say, as facts and tables for its text and its page, and as JSON.

use std::path::Path;

use hopdb::{BuildRecord, BuildStatus, GraphSummary, Index, IndexStats};
use serde_json::{Value, json};

use crate::cli::describe::{self, Fact, fact_lines};
use crate::cli::human::{count, percent, printable, size, time};
use crate::cli::spelling::record_with_flags;
use crate::cli::{log, status};

/// A finished index has no status, and an unfinished build no index.
pub struct StatsReport {
    pub name: String,
    pub index: Option<IndexStats>,
    pub status: Option<BuildStatus>,
    pub record: Option<BuildRecord>,
}

/// Rows under their headings. The first column holds words, and the others numbers.
pub struct ReportTable {
    pub headings: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
}

impl StatsReport {
    pub fn of(path: &Path) -> hopdb::Result<Self> {
        let name = path.display().to_string();
        if path.is_dir() {
            let status = BuildStatus::of_work_dir(path)?;
            let record = Some(record_with_flags(status.record.clone()));
            return Ok(StatsReport { name, index: None, status: Some(status), record });
        }
        let index = Some(Index::open(path)?.stats()?);
        let record = BuildRecord::of_index(path).unwrap_or_else(|error| {
            log::plain(&format!("warning: {error}; the build's figures are left out"));
            None
        });
        Ok(StatsReport { name, index, status: None, record: record.map(record_with_flags) })
    }

    pub fn to_json(&self) -> Value {
        let so_far = self.status.as_ref().map(|BuildStatus { record, .. }| {
            let graph = record.graph.as_ref();
            json!({
                "vertices": graph.map(|graph| graph.vertices),
                "edges": graph.map(|graph| graph.edges),
                "directed": graph.map(|graph| graph.directed),
                "weighted": graph.map(|graph| graph.weighted),
                "label_entries": describe::entries(record),
                "index_bytes": null,
            })
        });
        let status = self.status.as_ref().map(status::to_json);
        let parts = [json!(self.index), json!(self.record), json!(so_far), json!(status)];
        Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Clone::clone).collect())
    }

    pub fn to_text(&self) -> String {
        let tables = [self.iterations(), self.stages(), self.hubs()];
        let tables = tables.iter().filter(|table| !table.rows.is_empty());
        tables.fold(fact_lines(&self.facts()), |text, table| text + "\n" + &table.to_text())
    }

    pub fn facts(&self) -> Vec<Fact> {
        let mut facts = self.status.as_ref().map(status::facts).unwrap_or_default();
        let graph = self.record.as_ref().and_then(|record| record.graph.as_ref());
        // The record tells of the graph as it was built.
        let is_current = |graph: &&GraphSummary| {
            self.index.as_ref().is_none_or(|it| it.changes == 0 && it.vertices == graph.vertices)
        };
        match (graph.filter(is_current), &self.index) {
            (Some(graph), _) => facts.extend(describe::graph(graph)),
            (None, Some(index)) => facts.extend([
                ("direction", describe::direction(index.directed).into()),
                ("lengths", lengths(index).into()),
                ("vertices", count(index.vertices)),
                ("edges", count(index.edges)),
            ]),
            (None, None) => {}
        }
        facts.extend(self.index.iter().flat_map(label_facts));
        if let Some(record) = &self.record {
            if self.index.is_none() {
                facts.push(("entries", format!("{} so far", count(describe::entries(record)))));
            }
            if record.swept > 0 {
                facts.push(("swept", format!("{} entries", count(record.swept))));
            }
            if record.cut > 0 {
                facts.push(("cut", format!("{} entries of lower pivots", count(record.cut))));
            }
            let time = time(record.seconds);
            let memory = size(record.memory);
            let BuildRecord { threads, resumes, .. } = record;
            let cost = format!("{time}; memory {memory}, threads {threads}, resumes {resumes}");
            facts.push(("build", cost));
        }
        facts
    }

    pub fn iterations(&self) -> ReportTable {
        let rows = self.record.iter().flat_map(|record| &record.iterations).map(|stats| {
            vec![
                format!("{} {}", stats.iteration, describe::strategy(stats.strategy)),
                count(stats.candidates),
                count(stats.pruned),
                count(stats.kept),
                format!("{:.2}", stats.growth_factor),
                percent(stats.pruning_factor),
                time(stats.seconds),
                size(stats.bytes_read),
                size(stats.bytes_written),
            ]
        });
        const HEADINGS: [&str; 9] = [
            "iteration",
            "candidates",
            "pruned",
            "kept",
            "growth",
            "pruning",
            "time",
            "read",
            "written",
        ];
        ReportTable { headings: &HEADINGS, rows: rows.collect() }
    }

    pub fn stages(&self) -> ReportTable {
        let rows = self.record.iter().flat_map(|record| &record.stages).map(|stage| {
            let read = size(stage.bytes_read);
            let written = size(stage.bytes_written);
            vec![stage.stage.into(), count(stage.tasks), time(stage.seconds), read, written]
        });
        ReportTable {
            headings: &["stage", "tasks", "time", "read", "written"],
            rows: rows.collect(),
        }
    }

    pub fn hubs(&self) -> ReportTable {
        let hubs = self.index.iter().flat_map(|index| &index.top_hubs);
        let rows = hubs.map(|hub| vec![printable(&hub.name), count(hub.rank), count(hub.entries)]);
        ReportTable { headings: &["hub", "rank", "entries"], rows: rows.collect() }
    }
}

fn lengths(index: &IndexStats) -> &'static str {
    match (index.weighted, index.rounded) {
        (false, _) => "unweighted",
        (true, false) => "weighted",
        (true, true) => "weighted, rounded",
    }
}

fn label_facts(index: &IndexStats) -> Vec<Fact> {
    let sizes = &index.label_sizes;
    let [median, p99, largest] = [sizes.median, sizes.p99, sizes.largest].map(count);
    let sizes = format!(
        "mean {:.1}, median {median}, 99th percentile {p99}, largest {largest}",
        sizes.mean
    );
    let mut facts = vec![
        ("index", size(index.index_bytes) + if index.paths { ", with paths" } else { "" }),
        ("entries", count(index.label_entries)),
        ("twins", count(index.twin_vertices)),
        ("peeled vertices", count(index.folded_vertices - index.twin_vertices)),
        ("entries of rows", count(index.row_entries)),
        ("label sizes", sizes),
    ];
    if let Some(pivots) = index.pivots {
        facts.push(("pivots", format!("the top {}; a search finishes each query", count(pivots))));
    }
    if index.updatable {
        facts.push(("changes", format!("{} since the build", count(index.changes))));
    }
    if index.bit_parallel_roots > 0 {
        facts.push(("bit-parallel roots", count(index.bit_parallel_roots)));
    }
    facts.extend(index.coverage.iter().map(|point| {
        let top = count(point.top_vertices);
        let share = percent(point.vertex_share);
        let goal = 100.0 * point.entry_share;
        ("coverage", format!("{goal:.0}% of the entries by the top {top} vertices ({share})"))
    }));
    facts
}

impl ReportTable {
    pub fn to_text(&self) -> String {
        let headings: Vec<_> = self.headings.iter().map(ToString::to_string).collect();
        let rows = || [&headings].into_iter().chain(&self.rows);
        // One very long name must not push every row apart.
        let width = |column: usize| rows().map(|row| row[column].chars().count().min(40)).max();
        let widths: Vec<_> = (0..headings.len()).filter_map(width).collect();
        let line = |row: &Vec<String>| {
            let numbers = row.iter().zip(&widths).skip(1);
            let numbers: String =
                numbers.map(|(cell, width)| format!("  {cell:>width$}")).collect();
            format!("{:1$}{numbers}\n", row[0], widths[0])
        };
        rows().map(line).collect()
    }
}
