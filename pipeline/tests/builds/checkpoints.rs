//! A build that is stopped within its stages goes on from there, and ends on the same bytes.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use hopdb_formats::disk::{Change, Disk};
use hopdb_formats::{Error, Result};
use hopdb_pipeline::record::Record;
use hopdb_pipeline::{Event, Extent, RankBy, Resources, Stage};

use crate::graphs::Graph;
use crate::support::{Site, files_in, squeezed};

/// Takes a checkpoint at every chance, and has many. It waits for each, so a stop comes at a known one.
fn eager(mut resources: Resources<'_>) -> Resources<'_> {
    resources.tuning.checkpoint_interval = Duration::ZERO;
    resources.tuning.limits.round_bytes = 600;
    resources.tuning.waits_for_commits = true;
    resources
}

fn small_blocks<'a>() -> Resources<'a> {
    let mut resources = Resources::default();
    resources.tuning.block_bytes = 100;
    eager(resources)
}

/// Builds until the manifest was written `commits` more times. Also returns what was said.
fn build_for(site: &Site, commits: usize, resources: Resources<'_>) -> (Result<Record>, String) {
    let stop = Arc::new(AtomicBool::new(false));
    let (flag, seen) = (stop.clone(), AtomicUsize::new(0));
    let disk = Disk::new(stop).watched(Arc::new(move |step, _| {
        // A build writes it once as it starts.
        let is_commit = matches!(step, Change::RenameTo(to) if to.ends_with("hopdb-manifest.json"));
        flag.fetch_or(is_commit && seen.fetch_add(1, Relaxed) == commits, Relaxed);
        Ok(())
    }));
    let mut said = String::new();
    let result =
        hopdb_pipeline::build(site.request(Resources { disk, ..resources }), &mut |event| {
            if let Event::Notice(text) | Event::Warning(text) = event {
                said += text;
            }
        });
    (result, said)
}

fn stage(site: &Site) -> Stage {
    hopdb_pipeline::status(&site.path("work")).unwrap().stage
}

/// Stops the build at the first checkpoint of `wanted`.
fn stop_within(site: &Site, wanted: Stage, mut resources: impl FnMut() -> Resources<'static>) {
    for _ in 0..1000 {
        assert!(matches!(build_for(site, 1, resources()).0, Err(Error::Cancelled)));
        let manifest = fs::read_to_string(site.path("work/hopdb-manifest.json")).unwrap();
        if stage(site) == wanted && manifest.contains(r#""begun":{"#) {
            return;
        }
    }
    panic!("it never gets to a checkpoint of {wanted:?}");
}

/// Stops the build after every few commits. Returns how often it went on from a checkpoint of each
/// stage, and its record.
fn limp(
    site: &Site,
    mut turn: impl FnMut() -> (usize, Resources<'static>),
    may_misfit: bool,
) -> (BTreeMap<Stage, usize>, Record) {
    let mut resumed = BTreeMap::new();
    let mut stopped_in = Stage::Read;
    for _ in 0..2000 {
        let (commits, resources) = turn();
        let (result, said) = build_for(site, commits, resources);
        assert!(!said.contains("damaged") && (may_misfit || !said.contains("not fit")), "{said}");
        *resumed.entry(stopped_in).or_default() += usize::from(said.contains("s of the next"));
        match result {
            Ok(record) => return (resumed, record),
            Err(Error::Cancelled) => stopped_in = stage(site),
            Err(error) => panic!("in {stopped_in:?}: {error}"),
        }
    }
    panic!("it makes no progress in {stopped_in:?}");
}

fn named_site(seed: u64) -> Site {
    let graph = Graph::skewed(&mut Rng::with_seed(seed), 70, 220, true);
    Site::with_names(&graph, |vertex| format!("v{vertex}"))
}

#[test]
#[ignore = "takes a while"]
fn a_build_that_never_gets_past_its_next_checkpoint_ends() {
    let mut site = named_site(1);
    site.options.paths = true;
    site.options.switch_after = Some(2);
    let merging = || {
        let mut resources = small_blocks();
        resources.tuning.most_runs = 2;
        resources
    };
    let (expected, whole) = site.build(merging());
    let (resumed, record) = limp(&site, || (1, merging()), false);
    assert!(site.index_alone() == expected);
    let facts = |record: Record| {
        let candidates = Vec::from_iter(record.iterations.iter().map(|it| it.candidates));
        (record.tasks_done, record.forecast.as_ref().unwrap().index_bytes, candidates)
    };
    assert_eq!(facts(record), facts(whole));
    use Stage::*;
    for (stage, least) in [
        (Read, 1),
        (Name, 30),
        (Simplify, 4),
        (Reduce, 20),
        (Rank, 8),
        (EmitEdges, 8),
        (Forecast, 2),
        (Merge, 5),
        (Link, 5),
        (Grow, 10),
        (Sweep, 2),
        (Assemble, 10),
    ] {
        assert!(resumed[&stage] >= least, "{resumed:?}");
    }
}

#[test]
#[ignore = "takes a while"]
fn a_partial_build_goes_on_from_the_checkpoints_of_its_own_stages() {
    let mut site = named_site(1);
    site.options.extent = Extent::Pivots(9);
    let (expected, _) = site.build(Resources::default());
    let (resumed, _) = limp(&site, || (1, small_blocks()), false);
    assert!(site.index_alone() == expected);
    assert!(resumed[&Stage::ListArcs] >= 4 && resumed[&Stage::Cut] >= 4, "{resumed:?}");
}

/// As shipped: the task goes on changing its files while a checkpoint is on its way to the disk.
#[test]
fn checkpoints_that_are_committed_in_the_background_fit() {
    let site = named_site(5);
    let (expected, whole) = site.build(Resources::default());
    let turn = || {
        let mut resources = small_blocks();
        resources.tuning.waits_for_commits = false;
        (5, resources)
    };
    let (resumed, record) = limp(&site, turn, false);
    assert!(site.index_alone() == expected);
    assert_eq!(record.tasks_done, whole.tasks_done);
    assert!(resumed.values().sum::<usize>() >= 10, "{resumed:?}");
}

#[test]
fn each_attempt_may_have_other_resources() {
    limp_on_random_graphs(0..2);
}

#[test]
#[ignore = "takes a while"]
fn many_more_attempts_with_other_resources() {
    limp_on_random_graphs(2..40);
}

fn limp_on_random_graphs(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::with_periphery(rng);
        let mut site = match rng.bool() {
            true => Site::new(&graph),
            false => Site::with_names(&graph, |vertex| format!("{vertex}{}", &"x"[..vertex % 2])),
        };
        site.options.no_reduce = rng.u8(..5) == 0;
        site.options.paths = rng.bool();
        site.options.rank = if rng.bool() { RankBy::Sampled } else { RankBy::Degree };
        let even = graph.rows.iter().map(|row| row.0).find(|vertex| vertex % 2 == 0);
        if even.is_some() && rng.u8(..4) == 0 {
            site.rank_by(even.into_iter());
        }
        let (expected, _) = site.build(Resources::default());
        // A checkpoint may not fit the next attempt, so some must be long enough for a whole task.
        let turn = || {
            let mut resources = eager(squeezed(rng, graph.vertices));
            resources.tuning.waits_for_commits = seed % 2 == 0;
            (1 << rng.u32(..10), resources)
        };
        limp(&site, turn, true);
        assert!(site.index_alone() == expected, "seed {seed}");
    }
}

/// It is contracted before it is ranked.
#[test]
#[ignore = "takes a while"]
fn a_long_path_is_ranked_through_checkpoints() {
    let mut site = Site::new(&Graph::path(13_000, false));
    site.options.no_reduce = true;
    let (expected, _) = site.build(Resources::default());
    let resources = || {
        let mut resources = eager(Resources::default());
        resources.tuning.limits.round_bytes = 1 << 27;
        resources
    };
    stop_within(&site, Stage::Rank, resources);
    let mut turns = 0..;
    let turn = || match turns.next() < Some(12) {
        true => (1, resources()),
        false => (usize::MAX, Resources::default()),
    };
    assert!(limp(&site, turn, false).0[&Stage::Rank] > 8);
    assert!(site.index_alone() == expected);
}

#[test]
#[ignore = "takes a while"]
fn a_checkpoint_whose_files_are_lost_costs_only_its_stage() {
    let site = named_site(2);
    let (expected, whole) = site.build(Resources::default());
    for wanted in [Stage::Read, Stage::Assemble] {
        stop_within(&site, wanted, small_blocks);
        let is_lost = |name: &str| [".rows", ".index"][usize::from(wanted != Stage::Read)] == name;
        for file in files_in(&site.path("work")).into_iter().chain(files_in(&site.path(""))) {
            let name = file.to_str().unwrap();
            if name.rfind('.').is_some_and(|dot| is_lost(&name[dot..])) {
                fs::write(file, "").unwrap();
            }
        }
        let (record, said) = build_for(&site, usize::MAX, Resources::default());
        assert!(said.contains(" again"), "{said}");
        assert_eq!(record.unwrap().tasks_done, whole.tasks_done);
        assert!(site.index_alone() == expected);
    }
}

#[test]
fn a_graph_that_changes_while_it_is_partly_read_is_read_from_its_start() {
    let (site, other) = (named_site(3), named_site(4));
    let (expected, _) = other.build(Resources::default());
    stop_within(&site, Stage::Read, small_blocks);
    fs::copy(other.path("graph.txt"), site.path("graph.txt")).unwrap();
    site.resume(None, Resources::default()).unwrap();
    assert!(site.index_alone() == expected);
}

#[test]
fn a_piped_rank_file_counts_as_it_was_last_sent() {
    let mut site = Site::new(&Graph::path(30, false));
    site.options.no_reduce = true;
    site.rank_by([7, 20].into_iter());
    let (expected, _) = site.build(Resources::default());
    let send = |list: &str| {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(list.as_bytes()).unwrap();
        fs::remove_file(site.path("ranks")).unwrap();
        symlink(format!("/dev/fd/{}", reader.as_raw_fd()), site.path("ranks")).unwrap();
        reader
    };
    let mut pipe = None;
    stop_within(&site, Stage::Rank, || {
        pipe = Some(send("3\n12\n"));
        small_blocks()
    });
    let _pipe = send("7\n20\n");
    site.resume(None, Resources::default()).unwrap();
    assert!(site.index_alone() == expected);
}
