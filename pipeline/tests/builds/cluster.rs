//! The coordinator under an engine that runs orders late, out of order and twice.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;
use hopdb_formats::Bytes;
use hopdb_formats::disk::{Change, Disk};
use hopdb_pipeline::cluster::{Cluster, work};
use hopdb_pipeline::{Extent, Resources, Stage};

use crate::damage::stop_after;
use crate::graphs::Graph;
use crate::partial::weak_hubs;
use crate::support::{STRATEGIES, Site, squeezed};

struct Unruly {
    rng: Rng,
    orders: Vec<String>,
    /// Changes what a worker gets or says.
    garble: fn(&str) -> String,
}

fn unruly(seed: u64, garble: fn(&str) -> String) -> Option<Box<dyn Cluster>> {
    Some(Box::new(Unruly { rng: Rng::with_seed(seed), orders: Vec::new(), garble }))
}

impl Cluster for Unruly {
    fn slots(&mut self) -> Result<usize, String> {
        Ok(3)
    }

    fn run_everywhere(&mut self, probe: &str) -> Result<Vec<(String, String)>, String> {
        Ok(vec![("node-1".into(), (self.garble)(&work(&(self.garble)(probe), Disk::default())))])
    }

    fn submit(&mut self, order: String) -> Result<(), String> {
        if self.rng.u8(..4) == 0 {
            self.orders.push(order.clone());
        }
        self.orders.push(order);
        Ok(())
    }

    fn wait(&mut self, _: Duration) -> Result<Option<String>, String> {
        let order = self.orders.swap_remove(self.rng.usize(..self.orders.len()));
        Ok(Some(work(&order, Disk::default())))
    }
}

#[test]
fn tasks_cut_by_owner_give_the_same_bytes() {
    let mut cut = [Stage::Merge, Stage::Grow, Stage::Sweep, Stage::Pack].map(|stage| (stage, 0));
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::skewed(rng, 150, 600, seed % 2 == 0);
        let mut site = Site::new(&if seed % 5 == 0 { graph.with_weights(rng, 20) } else { graph });
        site.options.strategy = STRATEGIES[seed as usize % 3];
        let (expected, _) = site.build(Resources::default());

        let mut resources = squeezed(rng, 150);
        resources.tuning.block_bytes = 64;
        let (bytes, record) =
            site.build(Resources { cluster: unruly(seed, str::to_owned), ..resources });
        assert!(bytes == expected, "seed {seed}");
        for (stage, tasks) in &mut cut {
            *tasks +=
                record.stages.iter().filter(|cost| cost.stage == *stage && cost.tasks > 2).count();
        }
    }
    assert!(cut.iter().all(|(_, builds)| *builds > 0), "{cut:?}");
}

#[test]
fn a_capped_index_has_the_same_bytes() {
    let mut site = Site::new(&weak_hubs(1, 150));
    let full = site.build(Resources::default()).0.len() as u64;
    site.options.extent = Extent::MaxIndex(Bytes(full * 3 / 4));
    let (expected, _) = site.build(Resources::default());
    let mut resources = Resources { cluster: unruly(1, str::to_owned), ..Resources::default() };
    resources.tuning.block_bytes = 64;
    let (bytes, record) = site.build(resources);
    assert!(bytes == expected);
    assert!(record.stages.iter().any(|cost| cost.stage == Stage::Cut && cost.tasks > 2));
}

/// With so little memory, one band's pivots take several passes, each of which writes every stripe.
#[test]
fn stripes_with_spilling_and_with_several_passes() {
    for (seed, always_spill) in [(1, true), (2, false), (3, true), (4, false)] {
        let graph = Graph::skewed(&mut Rng::with_seed(seed), 150, 600, seed > 2);
        let mut site = Site::new(&graph);
        site.options.no_reduce = true;
        let (expected, _) = site.build(Resources::default());

        let watch = Arc::new(Reports::default());
        let cluster = Watched(unruly(seed, str::to_owned).unwrap(), watch.clone());
        let mut resources = Resources { cluster: Some(Box::new(cluster)), ..Resources::default() };
        resources.tuning.block_bytes = 64;
        resources.tuning.limits.always_spill = always_spill;
        resources.tuning.limits.table_bytes = if always_spill { 3500 } else { 10_000 };
        resources.tuning.limits.piece_entries = 2;
        let (bytes, record) = site.build(resources);
        assert!(bytes == expected, "seed {seed}");
        assert_eq!(record.iterations.iter().any(|done| done.spilled > 0), always_spill);
        assert!(watch.striped_in_passes.load(Relaxed) > 0, "seed {seed}: the squeeze is too loose");
    }
}

#[derive(Default)]
struct Reports {
    /// The tasks that wrote several stripes, and several runs for one band of a stripe.
    striped_in_passes: AtomicUsize,
}

struct Watched(Box<dyn Cluster>, Arc<Reports>);

impl Cluster for Watched {
    fn slots(&mut self) -> Result<usize, String> {
        self.0.slots()
    }

    fn run_everywhere(&mut self, probe: &str) -> Result<Vec<(String, String)>, String> {
        self.0.run_everywhere(probe)
    }

    fn submit(&mut self, order: String) -> Result<(), String> {
        self.0.submit(order)
    }

    fn wait(&mut self, timeout: Duration) -> Result<Option<String>, String> {
        let report = self.0.wait(timeout)?;
        let message: serde_json::Value = serde_json::from_str(report.as_ref().unwrap()).unwrap();
        let survivors = &message["body"]["Finished"][0]["grow"];
        if let Some(stripes) = survivors["runs"].as_object().filter(|stripes| stripes.len() > 1) {
            let bands = ["banded", "spilled"].map(|plan| survivors[plan].as_u64().unwrap());
            let runs = stripes.values().map(|runs| runs.as_array().unwrap().len() as u64).max();
            let has_passes = runs > Some(bands.iter().sum());
            self.1.striped_in_passes.fetch_add(has_passes.into(), Relaxed);
        }
        Ok(report)
    }
}

#[test]
fn a_cluster_repairs_a_run_that_a_local_start_lost() {
    let site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 60, 300, true));
    let (expected, _) = site.build(Resources::default());
    let runs = stop_after(&site, 12).unwrap();
    std::fs::remove_file(runs.iter().rfind(|run| run.extension().unwrap() == "labels").unwrap())
        .unwrap();
    assert!(
        site.build(Resources { cluster: unruly(1, str::to_owned), ..Resources::default() }).0
            == expected
    );
}

#[test]
#[ignore = "takes a while"]
fn a_deletion_that_fails_in_the_background_is_an_error_that_can_be_resumed_from() {
    let site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 60, 300, true));
    let (expected, _) = site.build(Resources::default());
    for bad in 0.. {
        let removals = Arc::new(AtomicUsize::new(0));
        let seen = removals.clone();
        let disk = Disk::default().watched(Arc::new(move |step, _| {
            match step == Change::Remove && seen.fetch_add(1, Relaxed) == bad {
                true => Err(ErrorKind::PermissionDenied.into()),
                false => Ok(()),
            }
        }));
        let cluster = unruly(1, str::to_owned);
        let Err(error) = site.try_build(Resources { disk, cluster, ..Resources::default() }) else {
            assert!(bad > 10 && removals.load(Relaxed) == bad, "deletion {bad} went unnoticed");
            return;
        };
        assert!(error.to_string().contains("cannot delete"), "{error}");
        assert!(site.build(Resources::default()).0 == expected, "deletion {bad}");
    }
}

#[test]
fn a_worker_that_cannot_take_part_is_named_at_the_start() {
    let site = Site::new(&Graph::path(5, true));
    let error = |garble| {
        site.try_build(Resources { cluster: unruly(1, garble), ..Resources::default() })
            .unwrap_err()
            .to_string()
    };
    let elsewhere = error(|message| message.replace("/work\"", "/elsewhere\""));
    assert!(
        elsewhere.contains("node-1") && elsewhere.contains("cannot see the work directory"),
        "{elsewhere}"
    );
    let older = error(|message| message.replace(env!("CARGO_PKG_VERSION"), "0.0.0"));
    assert!(older.contains("node-1") && older.contains("version 0.0.0"), "{older}");
    let rebuilt = error(|message| message.replace("\"format\":", "\"unknown\":"));
    assert!(rebuilt.contains("node-1") && rebuilt.contains("another build"), "{rebuilt}");
}
