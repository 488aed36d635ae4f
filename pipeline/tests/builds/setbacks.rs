//! The coordinator under workers whose storage fails for a while, and under very many tasks.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use hopdb_formats::Result;
use hopdb_formats::disk::{Change, Disk};
use hopdb_pipeline::cluster::{Cluster, work};
use hopdb_pipeline::record::Record;
use hopdb_pipeline::{Event, Resources};

use crate::graphs::Graph;
use crate::support::{Site, files_in};

/// Runs the orders in turn, each through `worker`.
struct Queue<F> {
    orders: VecDeque<String>,
    worker: F,
}

impl<F: FnMut(&str) -> String> Cluster for Queue<F> {
    fn slots(&mut self) -> Result<usize, String> {
        Ok(64)
    }

    fn run_everywhere(&mut self, _: &str) -> Result<Vec<(String, String)>, String> {
        Ok(Vec::new())
    }

    fn submit(&mut self, order: String) -> Result<(), String> {
        self.orders.push_back(order);
        Ok(())
    }

    fn wait(&mut self, _: Duration) -> Result<Option<String>, String> {
        Ok(Some((self.worker)(&self.orders.pop_front().unwrap())))
    }
}

fn resources<'a>(worker: impl FnMut(&str) -> String + 'a) -> Resources<'a> {
    let cluster = Box::new(Queue { orders: VecDeque::new(), worker });
    let mut resources = Resources { cluster: Some(cluster), ..Resources::default() };
    resources.tuning.retry_pause = Duration::from_micros(100);
    resources
}

/// The record of a build with `worker`, and its warnings.
fn build(site: &Site, worker: impl FnMut(&str) -> String) -> (Result<Record>, Vec<String>) {
    let mut warnings = Vec::new();
    let record = hopdb_pipeline::build(site.request(resources(worker)), &mut |event| {
        if let Event::Warning(text) = event {
            warnings.push(text.to_owned());
        }
    });
    (record, warnings)
}

fn site() -> (Site, Vec<u8>) {
    let mut site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 300, 1500, true));
    site.options.no_reduce = true;
    let (expected, _) = site.build(Resources::default());
    (site, expected)
}

fn failing_to_sync(kind: ErrorKind) -> Disk {
    Disk::default().watched(Arc::new(move |step, _| match step {
        Change::Sync => Err(kind.into()),
        _ => Ok(()),
    }))
}

#[test]
fn a_passing_error_is_tried_again_and_its_files_are_freed() {
    let (site, expected) = site();
    let mut orders = 0;
    let (record, warnings) = build(&site, |order| {
        orders += 1;
        if orders > 4 {
            return work(order, Disk::default());
        }
        let report = work(order, failing_to_sync(ErrorKind::StaleNetworkFileHandle));
        let is_label_run = |file: &std::path::PathBuf| file.extension().unwrap() == "labels";
        let label_runs = files_in(&site.path("work")).into_iter().filter(is_label_run);
        assert_eq!(label_runs.count(), 2, "only the first iteration's are there");
        report
    });
    record.unwrap();
    assert!(site.index_alone() == expected);
    assert_eq!(warnings.iter().filter(|text| text.contains("trying its task again")).count(), 4);
}

#[test]
fn a_lasting_error_ends_the_build_and_a_full_disk_does_at_once() {
    let (site, expected) = site();
    // The wave has a task for each side, and they take turns.
    for (kind, expected_orders) in [(ErrorKind::TimedOut, 5..=9), (ErrorKind::StorageFull, 1..=1)] {
        let mut orders = 0;
        let (record, _) = build(&site, |order| {
            orders += 1;
            work(order, failing_to_sync(kind))
        });
        let error = record.unwrap_err().to_string();
        assert!(error.contains("a worker failed: cannot sync"), "{error}");
        assert!(expected_orders.contains(&orders), "{orders} orders");
        assert!(site.build(Resources::default()).0 == expected);
    }
}

#[test]
fn a_file_that_only_a_worker_misses_is_not_made_again() {
    let (site, expected) = site();
    let tasks = build(&site, |order| work(order, Disk::default())).0.unwrap().tasks_done;
    for kind in ["labels", "briefing"] {
        let mut orders = 0;
        let (record, warnings) = build(&site, |order| {
            orders += 1;
            if orders != 3 {
                return work(order, Disk::default());
            }
            let mut hidden = files_in(&site.path("work"));
            hidden.retain(|file| file.extension().unwrap() == kind);
            hidden.iter().for_each(|file| std::fs::rename(file, file.with_extension("")).unwrap());
            let report = work(order, Disk::default());
            hidden.iter().for_each(|file| std::fs::rename(file.with_extension(""), file).unwrap());
            report
        });
        assert_eq!(record.unwrap().tasks_done, tasks);
        assert!(site.index_alone() == expected);
        assert!(
            matches!(&warnings[..], [text] if text.contains("missing") && text.contains("trying"))
        );
    }
}

#[test]
fn a_file_that_the_coordinator_finds_damaged_too_is_made_again() {
    let (site, expected) = site();
    for kind in ["edges", "briefing"] {
        let mut orders = 0;
        let (record, warnings) = build(&site, |order| {
            orders += 1;
            let files = files_in(&site.path("work"));
            for file in files.iter().filter(|file| orders == 1 && file.extension().unwrap() == kind)
            {
                let mut bytes = std::fs::read(file).unwrap();
                bytes[40] ^= 1;
                std::fs::write(file, bytes).unwrap();
            }
            work(order, Disk::default())
        });
        record.unwrap();
        assert!(site.index_alone() == expected);
        assert!(
            matches!(&warnings[..], [text] if text.contains("making it again")),
            "{warnings:?}"
        );
    }
}

#[test]
#[ignore = "takes a while"]
fn neither_an_order_nor_the_writing_of_the_manifest_grows_with_the_tasks() {
    let (site, expected) = site();
    let mut longest_order = 0;
    let mut resources = resources(|order| {
        longest_order = longest_order.max(order.len());
        work(order, Disk::default())
    });
    resources.tuning.block_bytes = 32;
    let commits = Arc::new(AtomicUsize::new(0));
    let seen = commits.clone();
    resources.disk = Disk::default().watched(Arc::new(move |step, _| {
        seen.fetch_add(matches!(step, Change::RenameTo(_)).into(), Relaxed);
        Ok(())
    }));
    let (bytes, record) = site.build(resources);
    assert!(bytes == expected);
    assert!(longest_order < 1000, "{longest_order}");
    let commits = commits.load(Relaxed) as u64;
    assert!(commits < record.tasks_done / 4, "{commits} for {} tasks", record.tasks_done);
}
