//! A damaged or missing file of the work directory never becomes a wrong index.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use hopdb_formats::Error;
use hopdb_formats::disk::Disk;
use hopdb_pipeline::{Event, Extent, Resources, Stage, Strategy};

use crate::graphs::Graph;
use crate::support::{Site, files_in, packing_apart};

fn resources<'a>() -> Resources<'a> {
    let mut resources = Resources::default();
    resources.tuning.limits.band_work = 60;
    resources.tuning.most_runs = 3;
    resources.tuning.waits_for_commits = true;
    resources
}

/// Runs the build until about `tasks` have finished. Returns its runs, unless it got to its end.
pub fn stop_after(site: &Site, tasks: u64) -> Option<Vec<PathBuf>> {
    stop_with(site, tasks, resources())
}

pub fn stop_with(site: &Site, tasks: u64, mut resources: Resources<'_>) -> Option<Vec<PathBuf>> {
    resources.tuning.waits_for_commits = true;
    let stop = Arc::new(AtomicBool::new(false));
    let request = site.request(Resources { disk: Disk::new(stop.clone()), ..resources });
    let result = hopdb_pipeline::build(request, &mut |event| {
        if matches!(event, Event::Progress(progress) if progress.tasks_done >= tasks) {
            stop.store(true, Ordering::Relaxed);
        }
    });
    assert!(matches!(result, Ok(_) | Err(Error::Cancelled)), "{result:?}");
    let is_run =
        |file: &PathBuf| file.extension().is_some_and(|kind| kind != "json" && kind != "lock");
    result.err().map(|_| files_in(&site.path("work")).into_iter().filter(is_run).collect())
}

#[test]
fn each_run_at_some_stages_is_made_again() {
    damage_each_run(true, Extent::All, 6);
}

#[test]
#[ignore = "takes minutes"]
fn each_run_at_each_stage_is_made_again() {
    damage_each_run(false, Extent::All, 1);
    damage_each_run(true, Extent::All, 1);
    damage_each_run(false, Extent::Pivots(5), 1);
}

/// Stops the build after every `stride`th task.
fn damage_each_run(packs_apart: bool, extent: Extent, stride: usize) {
    let resources = || if packs_apart { packing_apart(resources()) } else { resources() };
    let rng = &mut Rng::with_seed(1);
    let mut site =
        Site::with_names(&Graph::skewed(rng, 24, 100, true), |vertex| format!("v{vertex}"));
    site.options.strategy = Strategy::Hybrid;
    site.options.switch_after = Some(3);
    site.options.paths = true;
    site.options.extent = extent;
    let (expected, whole) = site.build(resources());
    assert_eq!(whole.stages.iter().any(|cost| cost.stage == Stage::Pack), packs_apart);
    let mut repairs = 0;
    for tasks in (1..whole.tasks_done).step_by(stride) {
        for victim in 0.. {
            let Some(runs) = stop_with(&site, tasks, resources()) else { break };
            if let Some(run) = runs.get(victim) {
                let mut bytes = fs::read(run).unwrap();
                let at = rng.usize(..bytes.len());
                bytes[at] ^= 1 << rng.u8(..8);
                match rng.u8(..4) {
                    0 => fs::remove_file(run).unwrap(),
                    1 => fs::write(run, &bytes[..at]).unwrap(),
                    _ => fs::write(run, bytes).unwrap(),
                }
            }
            let (bytes, record) = site.build(resources());
            assert!(bytes == expected, "{:?} after {tasks} tasks", runs.get(victim));
            assert!(
                record
                    .iterations
                    .iter()
                    .map(|iteration| iteration.kept)
                    .eq(whole.iterations.iter().map(|iteration| iteration.kept))
            );
            repairs += u32::from(record.tasks_done > whole.tasks_done);
            if victim >= runs.len() {
                break;
            }
        }
    }
    assert!(repairs > 100 / stride as u32, "only {repairs} builds had anything to repair");
}

#[test]
fn a_build_that_lost_all_its_runs_starts_again_from_the_input() {
    let site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 40, 200, true));
    let (expected, _) = site.build(resources());
    stop_after(&site, 12).unwrap().iter().for_each(|run| fs::remove_file(run).unwrap());
    site.resume(None, resources()).unwrap();
    assert!(site.index_alone() == expected);
}

#[test]
fn a_changed_manifest_is_refused_until_restart() {
    let site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 40, 200, true));
    let (expected, _) = site.build(resources());
    stop_after(&site, 12).unwrap();
    let path = site.path("work/hopdb-manifest.json");
    let intact = fs::read(&path).unwrap();
    let rng = &mut Rng::with_seed(1);
    assert!(hopdb_pipeline::parse_manifest(&intact).unwrap() >= 12);
    for at in 0..intact.len() {
        let mut changed = intact.clone();
        changed[at] ^= 1 << rng.u8(..8);
        assert!(hopdb_pipeline::parse_manifest(&changed).is_err(), "byte {at}");
        assert!(hopdb_pipeline::parse_manifest(&intact[..at]).is_err(), "{at} bytes");
    }

    fs::write(&path, &intact[..100]).unwrap();
    assert!(site.try_build(resources()).unwrap_err().to_string().contains("`restart=true`"));
    let request = hopdb_pipeline::Request { restart: true, ..site.request(resources()) };
    hopdb_pipeline::build(request, &mut |_| {}).unwrap();
    assert!(site.index_alone() == expected);
}
