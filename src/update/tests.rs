//! Updates that fail, that are short of room, and that meet readers and each other.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use hopdb_formats::disk::{Change, Disk};
use tempfile::TempDir;

use super::spool::RankedEdges;
use super::{Limits, Update};
use crate::query::tests::seal::reseal;
use crate::{Builder, Distance, ErrorKind, Event, Index, Resume, Side};

const VERTICES: u32 = 60;

/// The patches are written after every few, and a rebuild is never quicker.
const CRAMPED: Limits = Limits { nanoseconds: u64::MAX, share: 5000 };

type Answers = Vec<Vec<Option<Distance>>>;

struct Site {
    directory: TempDir,
    index: PathBuf,
}

impl Site {
    /// A cycle with chords.
    fn new() -> Self {
        let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let index = directory.path().join("index");
        let edges =
            (0..VERTICES).flat_map(|at| [(at, (at + 1) % VERTICES), (at, at * at % VERTICES)]);
        Builder::from_edges(edges).updatable(true).threads(1).build(&index).unwrap();
        Site { directory, index }
    }

    fn update(&self) -> Update<'static> {
        let update = Update::new(&self.index).threads(1).remove_edges([(0, 1), (30, 31), (7, 49)]);
        let update = update.add_edges([(3, 40), (41, 2), (17, 5)]).add_edges([("new", 9)]);
        Update { limits: Some(CRAMPED), ..update }
    }

    /// Removes an edge and adds it again, in two updates.
    fn toggle(&self) {
        assert_eq!(Update::new(&self.index).remove_edges([(0, 1)]).run().unwrap().removed, 1);
        assert_eq!(Update::new(&self.index).add_edges([(0, 1)]).run().unwrap().added, 1);
    }

    fn answers(&self) -> Answers {
        answers(&Index::open(&self.index).unwrap()).unwrap()
    }

    fn size(&self) -> u64 {
        self.index.metadata().unwrap().len()
    }

    fn files(&self) -> usize {
        self.directory.path().read_dir().unwrap().count()
    }
}

fn answers(index: &Index) -> crate::Result<Answers> {
    let all = index.vertices().collect::<crate::Result<Vec<_>>>()?;
    let row =
        |&source| index.distances(&Vec::from_iter(all.iter().map(|&target| (source, target))));
    all.iter().step_by(3).map(row).collect()
}

/// Fails the steps from one on, and knows what a disk would have kept of the index.
struct Outage {
    steps_left: usize,
    /// Whether only one step fails, as on a full disk.
    recovers: bool,
    has_failed: bool,
    index: PathBuf,
    /// The index as of its last sync.
    durable: Vec<u8>,
}

impl Outage {
    fn see(&mut self, step: Change<'_>, path: &Path) -> io::Result<()> {
        if self.steps_left == 0 && !(self.recovers && self.has_failed) {
            self.has_failed = true;
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        let syncs_index = match step {
            Change::Sync => path == self.index,
            // A new file's name counts from here on.
            Change::SyncDirectory => Some(path) == self.index.parent(),
            _ => false,
        };
        if syncs_index {
            self.durable = fs::read(&self.index)?;
        }
        Ok(())
    }

    /// What the index may be after a power cut: each sector that was not synced is old, new or garbled.
    fn remains(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        let written = fs::read(&self.index).unwrap();
        if written.len() < self.durable.len() {
            return rng.choice([written, self.durable.clone()]).unwrap();
        }
        let mut remains = self.durable.clone();
        remains.resize(rng.usize(remains.len()..=written.len()), 0);
        for (old, new) in remains.chunks_mut(512).zip(written.chunks(512)) {
            match rng.u8(..3) {
                _ if *old == new[..old.len()] => {}
                0 => old.copy_from_slice(&new[..old.len()]),
                1 => old.iter_mut().take(64).for_each(|byte| *byte = rng.u8(..)),
                _ => {}
            }
        }
        remains
    }
}

/// Fails `update` at each step in turn. Returns how many it has.
fn fail_at_each_step(site: &Site, update: impl Fn() -> Update<'static>, recovers: bool) -> usize {
    let rng = &mut fastrand::Rng::with_seed(24);
    let original = fs::read(&site.index).unwrap();
    let old = site.answers();
    update().run().unwrap();
    let new = site.answers();
    assert!(old != new);
    for steps_left in 0.. {
        fs::write(&site.index, &original).unwrap();
        let index = site.index.canonicalize().unwrap();
        let outage =
            Outage { steps_left, recovers, has_failed: false, index, durable: original.clone() };
        let outage = Arc::new(Mutex::new(outage));
        let watcher = outage.clone();
        let mut failing = update();
        failing.resources.tuning.waits_for_commits = true;
        failing.resources.disk = Disk::default()
            .watched(Arc::new(move |step, path| watcher.lock().unwrap().see(step, path)));
        let result = failing.run();
        let outage = outage.lock().unwrap();
        let mut states = vec![fs::read(&site.index).unwrap()];
        states.extend((0..4).filter(|_| !recovers).map(|_| outage.remains(rng)));
        for state in states {
            fs::write(&site.index, state).unwrap();
            let found = site.answers();
            assert!(found == new || (found == old && result.is_err()), "step {steps_left}");
        }
        update().run().unwrap();
        assert!(site.answers() == new, "step {steps_left}");
        Index::open(&site.index).unwrap().verify().unwrap();
        assert_eq!(site.files(), 2, "step {steps_left}: only the index and its record may be left");
        if !outage.has_failed {
            return steps_left;
        }
    }
    unreachable!("some step is the last")
}

#[test]
fn a_power_cut_or_a_full_disk_at_any_step_leaves_the_old_graph_or_the_new() {
    for recovers in [false, true] {
        let site = Site::new();
        assert!(fail_at_each_step(&site, || site.update(), recovers) > 8);
    }
}

#[test]
fn the_same_holds_while_the_file_is_written_anew() {
    for recovers in [false, true] {
        let site = Site::new();
        let update = || Update::new(&site.index).remove_edges([(0, 1)]);
        loop {
            let before = fs::read(&site.index).unwrap();
            update().run().unwrap();
            let has_shrunk = site.size() < before.len() as u64;
            fs::write(&site.index, before).unwrap();
            if has_shrunk {
                break;
            }
            Update::new(&site.index).add_edges([(site.size(), site.size())]).run().unwrap();
        }
        assert!(fail_at_each_step(&site, update, recovers) > 12);
    }
}

#[test]
#[ignore = "takes a while"]
fn the_same_holds_in_a_rebuild() {
    let site = Site::new();
    assert!(fail_at_each_step(&site, || site.update().rebuild(true), true) > 100);
}

#[test]
fn an_update_that_fails_leaves_the_bytes_as_they_were() {
    let site = Site::new();
    let original = fs::read(&site.index).unwrap();
    let error = site.update().add_edges([("", "nameless")]).run().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    let mut cancelled = site.update();
    let cancel = Arc::new(AtomicBool::new(false));
    cancelled.resources.disk = Disk::new(cancel.clone()).watched(Arc::new(move |step, _| {
        cancel.fetch_or(step == Change::Sync, Relaxed);
        Ok(())
    }));
    assert_eq!(cancelled.run().unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(fs::read(&site.index).unwrap() == original);
}

#[test]
fn a_change_that_outgrows_its_time_or_its_memory_is_made_by_a_rebuild() {
    let site = Site::new();
    let original = fs::read(&site.index).unwrap();
    assert!(!site.update().run().unwrap().rebuilt);
    let expected = site.answers();
    for (limits, reason) in [
        (Limits { nanoseconds: 20_000, ..CRAMPED }, "quicker"),
        (Limits { share: 300, ..CRAMPED }, "`memory`"),
    ] {
        fs::write(&site.index, &original).unwrap();
        let mut notices = String::new();
        let update = Update { limits: Some(limits), ..site.update() }.on_event(|event| {
            if let Event::Notice(text) = event {
                notices += text;
            }
        });
        let summary = update.run().unwrap();
        assert_eq!((summary.rebuilt, summary.added, summary.removed), (true, 4, 3));
        assert!(notices.contains(reason) && site.answers() == expected, "{notices}");
    }
}

#[test]
fn removing_and_adding_one_edge_again_and_again_does_not_grow_the_file() {
    let site = Site::new();
    let (built, expected) = (site.size(), site.answers());
    for _ in 0..100 {
        site.toggle();
        assert!(site.size() < built + (80 << 10));
    }
    let index = Index::open(&site.index).unwrap();
    assert!(index.has_cover() && site.answers() == expected);
    assert_eq!(index.stats().unwrap().changes, 200);
}

#[test]
fn an_open_index_keeps_its_graph_and_a_new_one_sees_a_whole_update() {
    let site = Site::new();
    site.update().run().unwrap();
    let without = site.answers();
    let early = [Index::open, Index::open_on_disk].map(|open| open(&site.index).unwrap());
    let pair = [(0, 1), (30, 31)];
    Update::new(&site.index).add_edges(pair).run().unwrap();
    let with = site.answers();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for round in 0..30 {
                Update::new(&site.index).remove_edges(pair).rebuild(round == 20).run().unwrap();
                Update::new(&site.index).add_edges(pair).run().unwrap();
            }
        });
        while !writer.is_finished() {
            let found = site.answers();
            assert!(found == with || found == without);
        }
    });
    for index in early {
        index.verify().unwrap();
        assert!(answers(&index).unwrap() == without);
    }
}

#[test]
fn writers_take_turns() {
    let site = &Site::new();
    let edges = Index::open(&site.index).unwrap().edge_count();
    std::thread::scope(|scope| {
        for writer in 0..3 {
            scope.spawn(move || {
                for turn in 0..12 {
                    let update =
                        Update::new(&site.index).add_edges([(format!("{writer}-{turn}"), turn)]);
                    update.rebuild(turn == 5).run().unwrap();
                }
            });
        }
    });
    let index = Index::open(&site.index).unwrap();
    index.verify().unwrap();
    assert_eq!((index.vertex_count(), index.edge_count()), (u64::from(VERTICES) + 36, edges + 36));
}

fn stop_a_rebuild(site: &Site) {
    let stop = Arc::new(AtomicBool::new(false));
    let update = site.update().rebuild(true).cancel_on(stop.clone()).on_event(|event| {
        stop.fetch_or(matches!(event, Event::Iteration(_)), Relaxed);
    });
    assert_eq!(update.run().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_stopped_rebuild_goes_on_unless_the_index_has_changed_since() {
    let site = Site::new();
    let work_dir = site.directory.path().join("index.work");
    let original = fs::read(&site.index).unwrap();
    site.update().rebuild(true).run().unwrap();
    let expected = fs::read(&site.index).unwrap();
    let resumes = || crate::BuildRecord::of_index(&site.index).unwrap().unwrap().resumes;
    for is_repeated in [false, true] {
        fs::write(&site.index, &original).unwrap();
        stop_a_rebuild(&site);
        assert!(fs::read(&site.index).unwrap() == original);
        match is_repeated {
            true => drop(site.update().rebuild(true).run().unwrap()),
            false => drop(Resume::new(&work_dir).run().unwrap()),
        }
        assert!(fs::read(&site.index).unwrap() == expected && resumes() == 1);
    }

    stop_a_rebuild(&site);
    Update::new(&site.index).add_edges([("later", 1)]).run().unwrap();
    let error = Resume::new(&work_dir).run().unwrap_err();
    assert!(error.to_string().contains("has changed since this rebuild began"), "{error}");
    Update::new(&site.index).rebuild(true).run().unwrap();
    assert!(Index::open(&site.index).unwrap().vertex("later").is_ok() && resumes() == 0);
}

#[test]
#[ignore = "takes a while"]
fn a_cut_or_flipped_change_gives_an_error_or_the_new_graph() {
    let site = Site::new();
    let built = site.size() as usize;
    Update { limits: None, ..site.update() }.run().unwrap();
    let (sound, expected) = (fs::read(&site.index).unwrap(), site.answers());
    for len in (built - 9000..sound.len()).step_by(97).chain([built, sound.len() - 1]) {
        fs::write(&site.index, &sound[..len]).unwrap();
        assert_eq!(Index::open(&site.index).unwrap_err().kind(), ErrorKind::Damaged, "{len} bytes");
    }
    let mut errors = 0;
    let commits = [built - 8192, built - 4096].into_iter().flat_map(|start| start..start + 90);
    for at in commits.chain((built - 8200..sound.len()).step_by(23)) {
        let mut bytes = sound.clone();
        bytes[at] ^= 1 << (at % 8);
        fs::write(&site.index, bytes).unwrap();
        let index =
            if at % 2 == 0 { Index::open(&site.index) } else { Index::open_on_disk(&site.index) };
        match answers(index.as_ref().unwrap()) {
            Ok(found) => assert!(found == expected, "byte {at}"),
            Err(error) => errors += usize::from(error.kind() == ErrorKind::Damaged),
        }
        assert!(index.unwrap().verify().is_err(), "byte {at}");
    }
    assert!(errors > 20, "{errors}");
}

#[test]
#[ignore = "takes a while"]
fn forged_changes_with_right_checksums_cause_no_panic() {
    let rng = &mut fastrand::Rng::with_seed(3);
    let site = Site::new();
    let built = site.size() as usize;
    Update { limits: None, ..site.update() }.run().unwrap();
    let sound = fs::read(&site.index).unwrap();
    let used = sound.iter().rposition(|&byte| byte != 0).unwrap();
    let mut answered = 0;
    for _ in 0..400 {
        let mut bytes = sound.clone();
        let value = [0, 1, 0xFF, rng.u8(..)][rng.usize(..4)];
        match rng.usize(..400) {
            at @ ..80 => {
                [built - 8192, built - 4096].iter().for_each(|start| bytes[start + at] = value)
            }
            _ => bytes[rng.usize(built..used)] = value,
        }
        reseal(&mut bytes);
        fs::write(&site.index, bytes).unwrap();
        let Ok(index) = Index::open(&site.index) else { continue };
        answered += usize::from(answers(&index).is_ok());
        for vertex in index.vertices().flatten().step_by(7) {
            let last = index.vertices().next_back().unwrap().unwrap_or(vertex);
            let _ = (index.name(vertex), index.within(vertex, 9), index.path(vertex, last));
            let _ = (index.label(vertex, Side::In), index.distances_from(vertex));
        }
        let _ = (index.verify(), index.stats());
        let _ = Update::new(&site.index).remove_edges([(3, 40)]).add_edges([(0, 1), (99, 4)]).run();
    }
    assert!(answered > 100, "only {answered} forgeries got past the checks");
}

#[test]
fn removals_come_in_order_and_once_however_little_room_there_is() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let directory = tempfile::tempdir().unwrap();
    for (count, memory) in
        [(0, 64), (1, 0), (300, 0), (300, 100), (40_000, 8000), (40_000, 1 << 20)]
    {
        let mut spool = RankedEdges::new(directory.path());
        let edges: Vec<_> =
            (0..count).map(|_| [rng.u32(..40), rng.u32(..count / 20 + 1)]).collect();
        edges.iter().for_each(|&ends| spool.push(ends).unwrap());
        let expected = std::collections::BTreeSet::from_iter(edges);
        assert!(spool.sorted(memory).map(Result::unwrap).eq(expected), "{count} in {memory}");
    }
}
