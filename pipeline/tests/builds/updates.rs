//! Random histories of changes, against a plain search and against fresh builds.

use std::fs;

use fastrand::Rng;
use hopdb::{Index, Update, UpdateSummary};
use hopdb_formats::{Bytes, Length};
use hopdb_pipeline::{Extent, RankBy, Resources};

use crate::answers::assert_exact;
use crate::graphs::Graph;
use crate::support::{Site, text_of};

type Row = (usize, usize, Length);

/// An index, and the graph that it should be of.
struct History {
    site: Site,
    graph: Graph,
    /// The rows that were removed, which may come back.
    gone: Vec<Row>,
    longest: Length,
}

impl History {
    /// Builds `graph` without some of its vertices, and then adds those.
    fn begin(graph: Graph, rng: &mut Rng) -> Self {
        let is_late = |vertex: usize| vertex % 7 == 3;
        let (late, rows) = graph.rows.iter().partition(|&&(a, b, _)| is_late(a) || is_late(b));
        let mut site = Site::new(&Graph { rows, ..graph.clone() });
        site.options.updatable = true;
        site.options.rank = rng.choice([RankBy::Sampled, RankBy::Degree, RankBy::Product]).unwrap();
        site.options.no_reduce = rng.u8(..5) == 0;
        site.options.compact = !site.options.no_reduce && rng.u8(..4) == 0;
        site.options.extent = match rng.u8(..8) {
            0 | 1 => Extent::Pivots(rng.u64(..6)),
            2 => Extent::MaxIndex(Bytes::mib(1)),
            _ => Extent::All,
        };
        site.build(Resources { threads: Some(1), ..Resources::default() });
        let longest = graph.rows.iter().map(|row| row.2).max().unwrap();
        let history = History { site, graph, gone: Vec::new(), longest };
        let late: Vec<Row> = late;
        assert!(!history.update(&[], &late, false).rebuilt);
        history
    }

    fn update(&self, removals: &[Row], additions: &[Row], rebuild: bool) -> UpdateSummary {
        let update = Update::new(self.site.path("index")).rebuild(rebuild).threads(1);
        let update = update.remove_edges(removals.iter().map(|&(a, b, _)| (a, b)));
        let update = match self.graph.weighted {
            true => update.add_weighted_edges(additions.iter().copied()),
            false => update.add_edges(additions.iter().map(|&(a, b, _)| (a, b))),
        };
        let text = text_of(&self.graph.rows, |vertex| vertex.to_string());
        fs::write(self.site.path("graph.txt"), text).unwrap();
        update.run().unwrap()
    }

    #[track_caller]
    fn assert_pairs(&self, case: &str) {
        let index = Index::open(self.site.path("index")).unwrap();
        index.verify().unwrap();
        let all: Vec<_> = index.vertices().map(Result::unwrap).collect();
        for (place, expected) in self.graph.distances().into_iter().enumerate() {
            let pairs: Vec<_> = all.iter().map(|&target| (all[place], target)).collect();
            let found = index.distances(&pairs).unwrap().into_iter();
            let found: Vec<_> = found.map(|distance| distance?.to_u64()).collect();
            assert_eq!(found, expected, "{case}: from {place}");
        }
    }

    fn edges(&self) -> u64 {
        let arcs = self.graph.arcs();
        let arcs =
            arcs.iter().enumerate().map(|(a, arcs)| arcs.keys().filter(|&&b| b != a).count());
        arcs.sum::<usize>() as u64 / if self.graph.directed { 1 } else { 2 }
    }

    /// Removes some edges, or all of one vertex. Adds some: new ones, old ones, and new vertices'.
    fn change(&mut self, rng: &mut Rng, rebuild: bool) -> UpdateSummary {
        let edges = self.graph.rows.iter().copied().filter(|&(a, b, _)| a != b);
        let victim = rng.usize(..self.graph.vertices);
        let removals: Vec<_> = match rng.u8(..5) {
            0 => edges.filter(|&(a, b, _)| a == victim || b == victim).collect(),
            count => {
                let edges: Vec<_> = edges.collect();
                (1..count).filter_map(|_| rng.choice(&edges).copied()).collect()
            }
        };
        let before = self.edges();
        let directed = self.graph.directed;
        let is_removed = |&(a, b, _): &Row| {
            removals.iter().any(|&(c, d, _)| (a, b) == (c, d) || !directed && (a, b) == (d, c))
        };
        self.graph.rows.retain(|row| !is_removed(row));
        self.gone.extend(&removals);
        let between = self.edges();

        let mut additions = Vec::new();
        for _ in 0..rng.usize(..5) {
            let vertices = self.graph.vertices;
            let length = if self.graph.weighted { rng.u64(..=self.longest) } else { 1 };
            let [a, b] = [rng.usize(..vertices), rng.usize(..vertices)];
            match (rng.u8(..8), rng.choice(&self.gone)) {
                (0 | 1, Some(&row)) => additions.push(row),
                (2, Some(&(a, b, _))) => additions.push((a, b, length)),
                (3, _) => {
                    let edge =
                        if rng.bool() { (a, vertices, length) } else { (vertices, a, length) };
                    additions.extend([edge, (vertices, vertices, 1)]);
                    self.graph.vertices += 1;
                }
                _ => additions.push((a, b, length)),
            }
        }
        self.graph.rows.extend(&additions);
        let summary = self.update(&removals, &additions, rebuild);
        let expected = (before - between, self.edges() - between, 0);
        assert_eq!((summary.removed, summary.added, summary.absent), expected);
        assert_eq!(Index::open(self.site.path("index")).unwrap().edge_count(), self.edges());
        summary
    }
}

fn any_graph(rng: &mut Rng) -> Graph {
    if rng.u8(..3) == 0 { Graph::with_periphery(rng) } else { Graph::random(rng) }
}

/// All pairs are asked after each update, and every other question at the end of `every` so many histories.
fn check_histories(seeds: std::ops::Range<u64>, steps: usize, every: u64) {
    let mut with_removals = 0;
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let mut history = History::begin(any_graph(rng), rng);
        for step in 0..steps {
            assert!(!history.change(rng, false).rebuilt, "seed {seed}");
            history.assert_pairs(&format!("seed {seed}, step {step}"));
        }
        if seed % every == 1 {
            assert_exact(&history.site, &history.graph, &format!("seed {seed}"));
        }
        with_removals += u64::from(!Index::open(history.site.path("index")).unwrap().has_cover());
    }
    assert!(2 * with_removals > seeds.end - seeds.start, "only {with_removals} had broken entries");
}

#[test]
fn after_any_history_every_answer_is_exact() {
    check_histories(0..30, 5, 10);
}

#[test]
#[ignore = "takes minutes"]
fn after_longer_histories_every_answer_is_exact() {
    check_histories(30..400, 12, 3);
}

#[test]
fn a_rebuild_gives_the_bytes_of_a_fresh_build() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let mut history = History::begin(any_graph(rng), rng);
        history.change(rng, false);
        assert!(history.change(rng, true).rebuilt);
        let rebuilt = history.site.index_alone();
        let (fresh, _) = history.site.build(Resources::default());
        assert!(rebuilt == fresh, "seed {seed}");
    }
}
