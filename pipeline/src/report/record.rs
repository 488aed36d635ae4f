//! The build record: what a build found and what it cost. It grows in the manifest, and ends as
//! `INDEX.build.json`. Timings live here so that the index's bytes do not depend on them.

use std::path::{Path, PathBuf};

use hopdb_formats::graph::EdgeAsRead;
use hopdb_formats::index::{Access, IndexFile};
use hopdb_formats::{Error, IoContext, Result};
use hopdb_stages::iterate::inputs::Survivors;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};

use crate::request::Strategy;
use crate::stage::Stage;

/// The version of the record's format. Fields may be added without changing it.
pub const FORMAT: u32 = 1;

/// One build, across all its resumptions. Tasks that did not finish are not counted.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    /// The version of this format.
    pub format: u32,
    /// The version of hopdb that last worked on the build.
    pub version: String,
    /// The digest of the finished index, in hexadecimal.
    pub index_digest: Option<String>,
    /// The last `--memory`, in bytes.
    pub memory: u64,
    /// The last `--threads`.
    pub threads: usize,
    /// How often the build was resumed.
    pub resumes: u32,
    /// The tasks that finished.
    pub tasks_done: u64,
    /// What the input was understood to be.
    pub graph: Option<Summary>,
    /// What the build was expected to cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forecast: Option<Estimate>,
    /// The finished iterations.
    pub iterations: Vec<Iteration>,
    /// The iteration under way, as far as its tasks have finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub under_way: Option<Iteration>,
    /// The entries that sweeps removed.
    pub swept: u64,
    /// The entries that were dropped with their pivots, for a partial index.
    pub cut: u64,
    /// The cost of each stage, in the order of their first tasks.
    pub stages: Vec<StageCost>,
    /// What the finished index was made of, if that can be told again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    /// Whether it is an earlier build's, whose index was found to be current.
    #[serde(skip)]
    pub was_current: bool,
}

/// Hashes of all that an index depends on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    /// Of the options, and of the rank file's bytes.
    pub options: u64,
    /// Of the files' paths, sizes and times. A stream has none.
    pub files: Option<u64>,
    /// Of the rows that were read.
    pub rows: Option<u64>,
}

/// What the input was understood to be.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    /// The files' format.
    pub format: String,
    /// Which columns were taken for what.
    pub columns: String,
    /// Whether it is stored as directed.
    pub directed: bool,
    /// Why.
    pub direction_reason: String,
    /// Whether edges have lengths.
    pub weighted: bool,
    /// Lengths are held in units of ten to the power of minus this.
    pub decimals: i32,
    /// Whether weights were rounded to that unit.
    pub rounded: bool,
    /// The vertices.
    pub vertices: u64,
    /// The distinct edges, without loops.
    pub edges: u64,
    /// The first few rows.
    pub first_edges: Vec<EdgeAsRead>,
    /// The first vertex of those with the most neighbours, and their number.
    pub busiest: Option<(String, u64)>,
    /// The loops that were dropped.
    pub loops: u64,
    /// The repeated edges that were dropped.
    pub repeats: u64,
    /// The rows whose weight is `inf`.
    pub infinite_weights: u64,
    /// The rows that were skipped.
    pub bad_rows: u64,
    /// What was assumed, ignored or skipped.
    pub notices: Vec<String>,
    /// The signs that the input was misread, or lost weights to rounding: one line each.
    pub warnings: Vec<String>,
}

/// The forecast of one build.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Estimate {
    /// The entries that the index stores.
    pub entries: u64,
    /// The entries that the iterations must find.
    pub grown_entries: u64,
    /// The size of the index.
    pub index_bytes: u64,
    /// The most that the work directory and the index take together.
    pub peak_disk_bytes: u64,
    /// The most that the work directory takes, or 0 if that is not known.
    pub work_bytes: u64,
    /// The pivots that the labels hold, unless that is all.
    pub pivots: Option<u64>,
    /// What the index would take with other numbers of pivots.
    pub choices: Vec<PivotChoice>,
}

/// The expected size of a partial index.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PivotChoice {
    /// The pivots that its labels hold.
    pub pivots: u64,
    /// Its size.
    pub index_bytes: u64,
}

/// One iteration, both sides together. The first makes an entry of each edge.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Iteration {
    /// Its number, from 1.
    pub iteration: u32,
    /// Stepping or doubling.
    pub strategy: Strategy,
    /// The entries that it extended. An earlier release has not counted them.
    pub extended: Option<u64>,
    /// The distinct candidates.
    pub candidates: u64,
    /// The candidates that became entries.
    pub kept: u64,
    /// The bands that held their `prev` entries in memory.
    pub banded: u32,
    /// The bands that went through the external sort.
    pub spilled: u32,
    /// What it cost, with the merges before it.
    #[serde(flatten)]
    pub cost: Cost,
}

/// What one stage cost.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StageCost {
    /// The stage.
    pub stage: Stage,
    /// Its tasks.
    pub tasks: u64,
    /// Their cost.
    #[serde(flatten)]
    pub cost: Cost,
}

/// Time and I/O.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Cost {
    /// The tasks' wall-clock time, added up.
    pub seconds: f64,
    /// The bytes read, from the disk or the page cache.
    pub bytes_read: u64,
    /// The bytes written.
    pub bytes_written: u64,
}

impl std::ops::Add for Cost {
    type Output = Cost;

    fn add(mut self, other: Cost) -> Cost {
        self += other;
        self
    }
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.seconds += other.seconds;
        self.bytes_read += other.bytes_read;
        self.bytes_written += other.bytes_written;
    }
}

impl Record {
    /// Where the record of `index` is.
    pub fn path(index: &Path) -> PathBuf {
        let mut path = index.as_os_str().to_owned();
        path.push(".build.json");
        path.into()
    }

    /// The record beside `index`, if there is one and it is that index's.
    pub fn of_index(index: &Path) -> Result<Option<Record>> {
        let path = Record::path(index);
        let bytes = match std::fs::read(&path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.cannot("read", &path)?,
        };
        let record: Record = serde_json::from_slice(&bytes)
            .map_err(|cause| Error::damaged(&path, cause.to_string()).caused_by(cause))?;
        if record.format > FORMAT {
            return Err(Error::input(
                &path,
                None,
                format!("it is from hopdb {}: upgrade to read it", record.version),
            ));
        }
        Ok((record.index_digest == Some(digest_of(index)?)).then_some(record))
    }

    pub(crate) fn count_task(&mut self, stage: Stage, cost: Cost) {
        let known =
            self.stages.iter().position(|known| known.stage == stage).unwrap_or_else(|| {
                self.stages.push(StageCost { stage, ..StageCost::default() });
                self.stages.len() - 1
            });
        self.stages[known].tasks += 1;
        self.stages[known].cost += cost;
        self.tasks_done += 1;
        if stage.is_part_of_iteration() {
            self.under_way.get_or_insert_default().cost += cost;
        }
    }

    /// The first iteration prunes nothing.
    pub(crate) fn count_edges(&mut self, entries: u64) {
        let iteration = self.under_way.get_or_insert_default();
        iteration.candidates = entries;
        iteration.kept = entries;
    }

    /// The tasks of one band extend the same entries, so only its first counts them.
    pub(crate) fn count_survivors(&mut self, survivors: &Survivors, is_first_of_band: bool) {
        let iteration = self.under_way.get_or_insert_default();
        if is_first_of_band {
            *iteration.extended.get_or_insert(0) += survivors.extended;
        }
        iteration.candidates += survivors.candidates;
        iteration.kept += survivors.entries();
        iteration.banded += survivors.banded;
        iteration.spilled += survivors.spilled;
    }

    /// What the finished iterations have kept, less what was cut.
    pub(crate) fn entries_found(&self) -> u64 {
        self.iterations.iter().map(|iteration| iteration.kept).sum::<u64>().saturating_sub(self.cut)
    }

    /// The iterations begin again. What they have cost stays counted in the stages.
    pub(crate) fn forget_iterations(&mut self) {
        self.iterations.clear();
        self.under_way = None;
        self.swept = 0;
        self.cut = 0;
    }

    pub(crate) fn close_iteration(&mut self, doubling: bool) {
        let strategy = if doubling { Strategy::Doubling } else { Strategy::Stepping };
        let iteration = self.iterations.len() as u32 + 1;
        self.iterations.push(Iteration {
            iteration,
            strategy,
            ..self.under_way.take().unwrap_or_default()
        });
    }
}

/// That of the index as it was built, whatever has changed since.
pub(crate) fn digest_of(index: &Path) -> Result<String> {
    Ok(format!("{:016x}", IndexFile::open(index, Access::Positioned)?.built().digest))
}

impl Summary {
    pub(crate) fn new(rows: &Rows, graph: &Graph) -> Self {
        let report = rows.report.clone();
        let turned_out_symmetric = report.directed && !graph.directed;
        let distinct = if report.directed { graph.arcs } else { graph.edges() + report.mirrored };
        Summary {
            format: report.format,
            columns: report.columns,
            directed: graph.directed,
            direction_reason: if turned_out_symmetric {
                "every arc has its reverse".into()
            } else {
                report.direction_reason
            },
            weighted: graph.weighted,
            decimals: graph.scale.decimals,
            rounded: graph.scale.rounded,
            vertices: graph.vertices.into(),
            edges: graph.edges(),
            first_edges: report.first_edges,
            busiest: graph.busiest.clone().map(|name| (name, graph.most_neighbours)),
            loops: rows.loops,
            repeats: rows.edges - distinct,
            infinite_weights: report.infinite_weights,
            bad_rows: report.bad_rows,
            notices: report.notices,
            warnings: report.warnings.into_iter().chain(graph.rounding_warning.clone()).collect(),
        }
    }
}
