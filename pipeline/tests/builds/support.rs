//! Builds a [`Graph`] in a directory of its own.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use hopdb_formats::graph::ReadOptions;
use hopdb_formats::{Bytes, Result};
use hopdb_pipeline::record::Record;
use hopdb_pipeline::{
    Amendments, Extent, Isa, Limits, Options, RankBy, Request, Resources, Source, Strategy, Tuning,
};

use crate::graphs::Graph;

pub const STRATEGIES: [Strategy; 3] = [Strategy::Stepping, Strategy::Doubling, Strategy::Hybrid];

pub struct Site {
    directory: tempfile::TempDir,
    pub options: Options,
}

impl Site {
    pub fn new(graph: &Graph) -> Self {
        Site::with_names(graph, |vertex| vertex.to_string())
    }

    pub fn with_names(graph: &Graph, name: impl Fn(usize) -> String) -> Self {
        // Thousands of syncs are quicker where there is no disk.
        let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        std::fs::write(directory.path().join("graph.txt"), text_of(&graph.rows, name)).unwrap();
        let read = ReadOptions {
            directed: Some(graph.directed),
            weighted: Some(graph.weighted),
            header: Some(false),
            ..ReadOptions::default()
        };
        Site { directory, options: Options { read, ..Options::default() } }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    /// Ranks `highest_first` above all other vertices, by a file.
    pub fn rank_by(&mut self, highest_first: impl Iterator<Item = usize>) {
        let rows: String = highest_first.map(|vertex| format!("{vertex}\n")).collect();
        std::fs::write(self.path("ranks"), rows).unwrap();
        self.options.rank = RankBy::File(self.path("ranks"));
    }

    pub fn request<'a>(&self, mut resources: Resources<'a>) -> Request<'a> {
        resources.memory.get_or_insert(Bytes::mib(64));
        Request {
            if_changed: false,
            source: Source::Files(vec![self.path("graph.txt")]),
            output: self.path("index"),
            work_dir: self.path("work"),
            restart: false,
            rebuild: None,
            options: self.options.clone(),
            resources,
        }
    }

    pub fn try_build(&self, resources: Resources<'_>) -> Result<Record> {
        hopdb_pipeline::build(self.request(resources), &mut |_| {})
    }

    /// Goes on with the stopped build from its work directory alone.
    pub fn resume(&self, extent: Option<Extent>, resources: Resources<'_>) -> Result<Record> {
        let amendments = Amendments { extent, output: None };
        hopdb_pipeline::resume(&self.path("work"), amendments, resources, &mut |_| {})
    }

    /// The index's bytes and the record of a build that must succeed, and leave nothing else.
    #[track_caller]
    pub fn build(&self, resources: Resources<'_>) -> (Vec<u8>, Record) {
        let record = self.try_build(resources).unwrap();
        (self.index_alone(), record)
    }

    /// The index's bytes. No file of the work may be left.
    #[track_caller]
    pub fn index_alone(&self) -> Vec<u8> {
        let strays: Vec<_> = files_in(self.directory.path())
            .into_iter()
            .filter(|file| file.to_string_lossy().contains("hopdb-"))
            .collect();
        assert_eq!((strays, files_in(&self.path("work"))), (vec![], vec![]));
        std::fs::read(self.path("index")).unwrap()
    }
}

pub fn text_of(rows: &[(usize, usize, u64)], name: impl Fn(usize) -> String) -> String {
    let mut text = String::new();
    for &(a, b, length) in rows {
        writeln!(text, "{} {} {length}", name(a), name(b)).unwrap();
    }
    text
}

pub fn files_in(directory: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> =
        directory.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// Thresholds so low that a graph of some `vertices` needs many bands, spills, merges and pieces.
pub fn squeezed<'a>(rng: &mut Rng, vertices: usize) -> Resources<'a> {
    let mut pick = |choices: &[usize]| choices[rng.usize(..choices.len())];
    let isas = Isa::available();
    let mut limits = Limits {
        table_bytes: pick(&[8 * vertices, 40 * vertices, 200 * vertices, usize::MAX, usize::MAX]),
        piece_entries: pick(&[0, 1, 5, 4096]).max(1),
        band_work: pick(&[4 * vertices, usize::MAX, usize::MAX]) as u64,
        round_bytes: pick(&[30 * vertices, 1 << 27, 1 << 27]) as u64,
        rows_from: pick(&[0, 0, usize::MAX]) as u64,
        long_label: pick(&[0, 0, 24]) as u64,
        always_spill: pick(&[0, 0, 0, 1]) == 1,
        isa: isas[pick(&[0, 1, 2]) % isas.len()],
        ..Limits::default()
    };
    // Rows for the shortest labels go with rows for every block.
    if limits.long_label == 0 {
        limits.least_row_blocks = usize::MAX;
    }
    let tuning = Tuning {
        limits,
        block_bytes: pick(&[32, 200, 16_384]),
        most_runs: pick(&[1, 3, 24]),
        sweep_ratio: pick(&[0, 3]) as u64,
        pack_entries: pick(&[2 * vertices, 1 << 31]) as u64,
        ..Tuning::default()
    };
    Resources { threads: Some(pick(&[1, 2, 3])), tuning, ..Resources::default() }
}

/// Gives even a tiny graph packing tasks of its own. Small blocks make their runs span several.
pub fn packing_apart(mut resources: Resources<'_>) -> Resources<'_> {
    resources.tuning.pack_entries = 20;
    resources.tuning.block_bytes = 64;
    resources
}
