//! Checks of an index: against itself, and against its graph.

use std::path::{Path, PathBuf};

use hopdb_formats::disk::Disk;
use hopdb_formats::graph::{Decimal, GraphSink, RoundingLoss, read_graph};
use hopdb_formats::index::IndexFile;
use hopdb_formats::{Bytes, Error as Inner, Length, Name, Rank};

use super::Index;
use super::plain_graph::{PlainGraph, ScaledWeight, UNREACHED};
use crate::{ReadOptions, Result};

/// A source is compared with every vertex, or with an even sample of this many.
const MOST_TARGETS: usize = 1 << 20;

const READER_MEMORY: Bytes = Bytes::mib(1024);

impl Index {
    /// Reads the whole file, and checks every checksum and the structure.
    pub fn verify(&self) -> Result<()> {
        Ok(self.file.verify()?)
    }

    /// Checks that this is an index of the graph in `files`, and returns the number of distances
    /// that were compared. A difference is an [`ErrorKind::Input`](crate::ErrorKind::Input) error.
    ///
    /// The two must have the same vertices and as many edges. Then a breadth-first search, or
    /// Dijkstra's, runs from `sources` vertices spread over the ranking, and the index must agree
    /// on the distance to every vertex, or to about a million of them in a larger graph. Direction
    /// and weights are the index's, unless `options` says otherwise.
    ///
    /// The graph is held in memory: up to 16 bytes a row, or 40 with weights, and 20 a vertex.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// # let graph = directory.path().join("graph.txt");
    /// std::fs::write(&graph, "a b\nb c\n")?;
    /// assert_eq!(index.verify_graph([&graph], &hopdb::ReadOptions::new(), 3)?, 9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify_graph(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        sources: usize,
    ) -> Result<u64> {
        self.verify_graph_warning(files, options, sources, &mut |_| {})
    }

    /// As [`verify_graph`](Self::verify_graph), and tells `warn` if the index holds a weight as 0.
    pub(crate) fn verify_graph_warning(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &ReadOptions,
        sources: usize,
        warn: &mut dyn FnMut(&str),
    ) -> Result<u64> {
        let files: Vec<PathBuf> = files.into_iter().map(|file| file.as_ref().into()).collect();
        let (graph, loss) = self.read_plain_graph(&files, options)?;
        let is_exact = graph.is_exact();
        if !is_exact && !self.file.summary().rounded {
            return Err(differs(&self.file, "its weights have more decimals".into()).into());
        }
        let loss = self.file.summary().rounded.then_some(loss);
        if let Some(ruin) = loss.and_then(|loss| loss.ruin()) {
            return Err(differs(&self.file, ruin).into());
        }
        let vertices = self.vertex_count();
        let sources = vertices.min(sources as u64);
        let mut compared = 0;
        for sample in 0..sources {
            let source = ((sample * vertices + vertices / 2) / sources) as Rank;
            // However the build rounded a weight, it lies between these two roundings.
            let least = graph.search(source, ScaledWeight::floor);
            let most = (!is_exact).then(|| graph.search(source, ScaledWeight::ceiling));
            let stride = least.len().div_ceil(MOST_TARGETS);
            let targets: Vec<Rank> =
                (0..vertices as Rank).skip(sample as usize % stride).step_by(stride).collect();
            self.compare(source, &targets, &least, most.as_ref().unwrap_or(&least))?;
            compared += targets.len() as u64;
        }
        loss.and_then(|loss| loss.warning()).iter().for_each(|text| warn(text));
        Ok(compared)
    }

    fn read_plain_graph(
        &self,
        files: &[PathBuf],
        options: &ReadOptions,
    ) -> Result<(PlainGraph, RoundingLoss)> {
        let summary = self.file.summary();
        let mut options = options.inner().clone();
        options.directed.get_or_insert(summary.directed);
        options.weighted.get_or_insert(summary.weighted);
        let seen = vec![false; summary.vertices as usize];
        let mut sink = GraphCollector {
            file: &self.file,
            seen,
            edges: Vec::new(),
            weights: Vec::new(),
            loss: RoundingLoss::new(summary.decimals),
        };
        let report = read_graph(files, &options, READER_MEMORY, &Disk::default(), &mut sink)?;

        let fail = |difference: String| Err(differs(&self.file, difference).into());
        if report.weighted != summary.weighted {
            return fail("one has weights and the other has none".into());
        }
        if let Some(rank) = sink.seen.iter().position(|seen| !seen) {
            let name = self.name(self.handle(rank as Rank))?;
            return fail(format!("the graph has no vertex {name:?}"));
        }
        let graph = PlainGraph::new(sink.seen.len(), sink.edges, sink.weights, report.directed);
        let arcs = summary.edges.saturating_mul(if summary.directed { 1 } else { 2 });
        if graph.arc_count() != arcs {
            let are_edges = !summary.directed && !report.directed;
            let (noun, ways) = if are_edges { ("edges", 2) } else { ("arcs", 1) };
            let ours = arcs / ways;
            let theirs = graph.arc_count() / ways;
            return fail(format!("the graph has {theirs} {noun} and the index {ours}"));
        }
        Ok((graph, sink.loss))
    }

    fn compare(
        &self,
        source: Rank,
        targets: &[Rank],
        least: &[Length],
        most: &[Length],
    ) -> Result<()> {
        let answers = self.batch(targets, |&target| (source, target))?;
        for (&target, answer) in targets.iter().zip(answers) {
            let length = answer.map_or(UNREACHED, |distance| distance.length());
            if !(least[target as usize]..=most[target as usize]).contains(&length) {
                let [ours, theirs] = [length, least[target as usize]].map(|length| {
                    self.in_units(Some(length)).map_or("inf".into(), |found| found.to_string())
                });
                let from = self.name(self.handle(source))?;
                let to = self.name(self.handle(target))?;
                let difference =
                    format!("from {from:?} to {to:?} a search finds {theirs} and the index {ours}");
                return Err(differs(&self.file, difference).into());
            }
        }
        Ok(())
    }
}

fn differs(file: &IndexFile, difference: String) -> Inner {
    Inner::input(file.path(), None, format!("not an index of this graph: {difference}"))
}

/// Collects a graph under the index's ranks.
struct GraphCollector<'a> {
    file: &'a IndexFile,
    seen: Vec<bool>,
    edges: Vec<[Rank; 2]>,
    weights: Vec<ScaledWeight>,
    loss: RoundingLoss,
}

impl GraphCollector<'_> {
    fn rank(&mut self, name: Name<'_>) -> Result<Rank, Inner> {
        let unknown =
            || differs(self.file, format!("the index has no vertex {:?}", name.to_string()));
        let rank = self.file.rank_of(name)?.ok_or_else(unknown)?;
        self.seen[rank as usize] = true;
        Ok(rank)
    }
}

impl GraphSink for GraphCollector<'_> {
    fn vertex(&mut self, name: Name<'_>) -> Result<(), Inner> {
        self.rank(name).map(drop)
    }

    fn edge(&mut self, from: Name<'_>, to: Name<'_>, length: Option<Decimal>) -> Result<(), Inner> {
        let edge = [self.rank(from)?, self.rank(to)?];
        if edge[0] != edge[1] {
            self.edges.push(edge);
            length.into_iter().for_each(|length| self.loss.include(length));
            let decimals = self.file.summary().decimals;
            self.weights.extend(length.map(|length| ScaledWeight::new(length, decimals)));
        }
        Ok(())
    }
}
