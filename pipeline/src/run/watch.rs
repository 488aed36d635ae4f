//! Runs a task in this process, and tells the listener how far it is.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use hopdb_formats::Result;
use hopdb_formats::disk::Disk;
use hopdb_stages::{Context, Meter};

use crate::plan::task::Job;
use crate::plan::waves::Outcome;
use crate::report::event::Event;
use crate::report::progress::Progress;
use crate::request::Source;
use crate::run::execute::execute;
use crate::store::manifest::Manifest;
use crate::store::output;
use crate::store::wave::Task;

/// How often the listener hears of the progress.
pub(super) const TICK: Duration = Duration::from_millis(100);

/// Runs `task` on a thread of its own, while this one reports its progress.
pub(super) fn watch(
    task: &Task,
    manifest: &Manifest,
    context: Context<'_>,
    source: Option<Source<'_>>,
    meter: &Meter,
    recorded_tasks: &AtomicU64,
    listener: &mut dyn FnMut(Event<'_>),
) -> Result<Outcome> {
    let disk = context.files.disk();
    let read_before = disk.bytes_read();
    let finished = std::thread::scope(|scope| {
        let (done, outcome) = crossbeam_channel::bounded(1);
        scope.spawn(move || {
            let draft = output::draft(manifest, "index");
            let job = Job {
                context: &context,
                options: &manifest.options,
                state: &manifest.state,
                source: source.into(),
                draft: Some(&draft),
            };
            done.send(execute(task, &job)).is_ok()
        });
        loop {
            let share = match task {
                Task::Read(_) => manifest
                    .inputs
                    .size()
                    .map(|size| (disk.bytes_read() - read_before) as f32 / size as f32),
                _ => Some(meter.fraction()),
            };
            listener(Event::Progress(progress(manifest, recorded_tasks, disk, share)));
            match outcome.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) => {}
                received => break received.expect("the task sends its result, even after a panic"),
            }
        }
    })?;
    // Ctrl-C also ends the program that sends the graph. The task may see the end of the pipe
    // before this thread has handled the signal, and must not be taken for finished.
    if *task == Task::READ && !manifest.inputs.can_be_reread() {
        disk.check_cancelled()?;
    }
    Ok(finished)
}

/// The wave's progress, given the running tasks' `share` of one task.
pub(super) fn progress(
    manifest: &Manifest,
    recorded_tasks: &AtomicU64,
    disk: &Disk,
    share: Option<f32>,
) -> Progress {
    let wave = &manifest.wave;
    let fraction = share.map(|share| manifest.wave_share(share));
    Progress {
        stage: wave.stage.name(),
        iteration: manifest.iteration_shown(),
        fraction: fraction.map(f64::from),
        build_fraction: manifest.share_done(fraction.unwrap_or(0.0)).map(f64::from),
        tasks_done: recorded_tasks.load(Relaxed),
        bytes_read: disk.bytes_read(),
        bytes_written: disk.bytes_written(),
    }
}
