//! Runs the tasks wave by wave, and alone writes the manifest.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use hopdb_formats::disk::{Disk, parent_directory};
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::{Meter, Remarks};

use crate::plan::step::{Job, Ledger, Planner};
use crate::plan::waves::{Outcome, Task, Wave};
use crate::report::advice;
use crate::report::forecast::share_done;
use crate::report::record::Cost;
use crate::run::clerk::Clerk;
use crate::run::dispatcher::{Dispatcher, News};
use crate::run::execute::{execute, without_panic};
use crate::run::repair;
use crate::store::inputs::Inputs;
use crate::store::live_runs::HasRuns;
use crate::store::manifest::Manifest;
use crate::store::output;
use crate::store::state::Phase;
use crate::store::work_dir::{WorkDir, fresh_prefix};
use crate::{Event, Progress, Resources, Source, Stage, Tuning};

const TICK: Duration = Duration::from_millis(100);

const MANY_ITERATIONS: u32 = 200;

/// A cluster's wave is recorded in this many shares, and more often only if it is slow.
const COMMITS_A_WAVE: usize = 8;
const LONGEST_UNRECORDED: Duration = Duration::from_secs(10);

/// A disk that damages this many files while the build runs is not worth another try.
const MOST_FRESH_DAMAGE: u32 = 3;

pub(crate) struct Coordinator<'a> {
    pub manifest: Manifest,
    directory: WorkDir,
    /// The files that the manifest on the disk names.
    committed: BTreeSet<String>,
    /// The files of finished tasks that it does not name yet.
    uncommitted: BTreeSet<String>,
    /// The finished tasks that it does not count yet.
    uncommitted_tasks: usize,
    /// When it was written, and how long that took.
    last_commit: (Instant, Duration),
    /// The finished tasks that the manifest on the disk counts.
    recorded_tasks: Arc<AtomicU64>,
    clerk: Clerk,
    /// The input, unless it has been used up or was not given again.
    source: Option<Source<'a>>,
    disk: Disk,
    tuning: Tuning,
    dispatcher: Option<Dispatcher<'a>>,
    files: RunFiles,
    meter: Meter,
    listener: &'a mut dyn FnMut(Event<'_>),
}

impl<'a> Coordinator<'a> {
    pub fn new<'b: 'a>(
        directory: WorkDir,
        mut manifest: Manifest,
        source: Option<Source<'a>>,
        resources: Resources<'b>,
        listener: &'a mut dyn FnMut(Event<'_>),
    ) -> Result<Self> {
        manifest.budget.host = Bytes(resources.host_memory.0 + manifest.inputs.resident_bytes().0);
        let Resources { disk, tuning, cluster, .. } = resources;
        let committed = manifest.state.files();
        let files = RunFiles::new(disk.clone(), &directory.path, fresh_prefix(&manifest.id))
            .with_block_bytes(tuning.block_bytes)
            .synced_later();
        let dispatcher =
            cluster.map(|cluster| Dispatcher::new(cluster, &directory.path)).transpose()?;
        Ok(Coordinator {
            recorded_tasks: Arc::new(manifest.record.tasks_done.into()),
            manifest,
            directory,
            committed,
            uncommitted: BTreeSet::new(),
            uncommitted_tasks: 0,
            last_commit: (Instant::now(), Duration::ZERO),
            clerk: Clerk::default(),
            source,
            disk,
            tuning,
            dispatcher,
            files,
            meter: Meter::default(),
            listener,
        })
    }

    pub fn into_parts(self) -> (WorkDir, Manifest, Disk) {
        (self.directory, self.manifest, self.disk)
    }

    /// Runs until the stage `until` is next.
    pub fn run(&mut self, until: Stage) -> Result<()> {
        let result = self.run_waves(until);
        result.and(self.clerk.wait())
    }

    fn run_waves(&mut self, until: Stage) -> Result<()> {
        self.commit()?;
        self.clerk.wait()?;
        self.directory.remove_strays(&self.committed)?;
        if let done @ 1.. = self.manifest.record.tasks_done {
            (self.listener)(Event::Notice(&format!("resuming after {done} finished tasks")));
            self.introduce_graph()?;
            self.announce_forecast();
        }
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.check_workers(&self.manifest)?;
        }
        let inherited = self.committed.clone();
        let mut fresh_damage = 0;
        while self.manifest.wave.stage < until {
            match self.step() {
                Err(Error::Damaged { path, problem, .. })
                    if path.parent() == Some(&self.directory.path)
                        && fresh_damage < MOST_FRESH_DAMAGE =>
                {
                    let file = path.file_name().unwrap_or_default().to_string_lossy();
                    fresh_damage += u32::from(!inherited.contains(&*file));
                    (self.listener)(Event::Warning(&format!(
                        "{} is damaged ({problem}): making it again",
                        path.display()
                    )));
                    self.roll_back(&file)?;
                }
                result => result?,
            }
        }
        Ok(())
    }

    /// Runs one task, or waits a moment for the cluster to finish one, and records it.
    fn step(&mut self) -> Result<()> {
        let Some(task) = self.manifest.wave.pending.first().cloned() else {
            self.plan()?;
            return self.commit();
        };

        let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| task.is_shared()) else {
            let (outcome, cost) = self.run_here(&task)?;
            return self.absorb(&task, outcome, cost);
        };
        let progress = progress(&self.manifest, &self.recorded_tasks, &self.disk, Some(0.0));
        (self.listener)(Event::Progress(progress));
        let news = (self.disk.check_cancelled())
            .and_then(|()| dispatcher.exchange(&self.manifest, &self.files, &self.tuning, TICK));
        match news {
            Ok(News::Finished(task, outcome, cost)) => {
                self.disk.note_elsewhere(cost.bytes_read, cost.bytes_written);
                self.absorb(&task, outcome, cost)
            }
            Ok(News::Setback(problem)) => {
                let warning = format!("a worker failed ({problem}): trying its task again");
                (self.listener)(Event::Warning(&warning));
                Ok(())
            }
            Ok(News::Nothing) if self.uncommitted_tasks > 0 && self.is_commit_due() => {
                self.commit()
            }
            Ok(News::Nothing) => Ok(()),
            Err(error) if self.uncommitted_tasks > 0 => self.commit().and(Err(error)),
            Err(error) => Err(error),
        }
    }

    /// Runs `task` on a thread of its own, while this one reports its progress.
    fn run_here(&mut self, task: &Task) -> Result<(Outcome, Cost)> {
        let budget = match &mut self.dispatcher {
            Some(dispatcher) => self.manifest.budget.while_idle(dispatcher.slots()?),
            None => self.manifest.budget,
        };
        let source = if *task == Task::READ { Some(self.take_source()?) } else { None };
        let Coordinator { manifest, disk, tuning, files, meter, listener, recorded_tasks, .. } =
            self;
        let read_before = disk.bytes_read();
        let manifest = &*manifest;
        let context = budget.context(files, tuning, meter);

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
                    received => {
                        break received.expect("the task sends its result, even after a panic");
                    }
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

    fn take_source(&mut self) -> Result<Source<'a>> {
        let inputs = &self.manifest.inputs;
        let again = || {
            inputs
                .can_be_reread()
                .then(|| Source::Files(inputs.given.iter().map(|path| path.0.clone()).collect()))
        };
        self.source.take().or_else(again).ok_or_else(|| {
            Error::Refused("the graph came from a stream and must be sent again: repeat the command that began the build".into())
        })
    }

    /// Reads `inputs` only for their digest. There is none if they are a stream that holds nothing.
    pub fn read_again(&mut self, inputs: &Inputs) -> Result<Option<u64>> {
        let from_terminal = inputs.files.iter().any(|file| file.path.as_os_str() == "-")
            && std::io::IsTerminal::is_terminal(&std::io::stdin());
        if from_terminal {
            return Ok(None);
        }
        let before = self.disk.bytes_read();
        let is_stream = !inputs.files.is_empty() && !inputs.can_be_reread();
        let result = self.run_here(&Task::READ);
        let digest = match result {
            Ok((Outcome::Read(rows), _)) => {
                let digest = rows.digest;
                if Some(digest) == self.manifest.inputs.digest && !inputs.can_be_reread() {
                    // The stream is used up now, and the rows from before may turn out to be damaged.
                    self.replace_rows(*rows);
                    return Ok(Some(digest));
                }
                Ok(Some(digest))
            }
            Err(Error::Input { .. }) if is_stream && self.disk.bytes_read() == before => Ok(None),
            other => other.map(|_| None),
        };
        self.directory.remove_strays(&self.committed)?;
        digest
    }

    /// Takes `rows` for the same rows, read again. Their provisional ids may differ, so a
    /// dictionary of the old ones goes too.
    fn replace_rows(&mut self, rows: Rows) {
        let Manifest { state, wave, .. } = &mut self.manifest;
        if state.graph().is_some() {
            state.spare_rows = Some(rows);
        } else if wave.stage != Stage::Done {
            state.phase = Phase::Read { rows };
            wave.pending.clear();
        }
    }

    /// Records a finished task, and plans the next wave if it was its wave's last.
    fn absorb(&mut self, task: &Task, outcome: Outcome, cost: Cost) -> Result<()> {
        let stage = self.manifest.wave.stage;
        self.manifest.record.count_task(stage, cost);
        match &outcome {
            Outcome::Read(rows) => self.manifest.inputs.digest = Some(rows.digest),
            Outcome::Assemble(_) => {
                output::publish(&mut self.manifest, &self.disk.uncancellable())?
            }
            _ => {}
        }
        self.update(|_, ledger| task.absorb(outcome, ledger))?;
        self.uncommitted_tasks += 1;
        let pending = &mut self.manifest.wave.pending;
        if let Some(place) = pending.iter().position(|pending| pending == task) {
            pending.remove(place);
        }
        let mut planned = Ok(());
        if pending.is_empty() {
            // Closing may drop files that no manifest has named.
            self.uncommitted.extend(self.manifest.state.files());
            self.update(Wave::close)?;
            planned = self.plan();
        }
        if planned.is_err() || self.is_commit_due() {
            self.commit()?;
        }
        if stage == Stage::Simplify {
            self.introduce_graph()?;
        }
        if stage == Stage::Forecast {
            self.announce_forecast();
        }
        planned
    }

    /// Lets a stage change the state and the record, and tells the listener what is new.
    fn update(&mut self, change: impl FnOnce(&Wave, &mut Ledger<'_>) -> Result<()>) -> Result<()> {
        let Manifest { state, wave, record, options, inputs, .. } = &mut self.manifest;
        let iterations = record.iterations.len();
        let can_reread = inputs.can_be_reread();
        let mut ledger = Ledger { state, record, options, can_reread, remarks: Remarks::default() };
        change(wave, &mut ledger)?;
        let Remarks { notices, warnings } = ledger.remarks;
        notices.iter().for_each(|notice| (self.listener)(Event::Notice(notice)));
        warnings.iter().for_each(|warning| (self.listener)(Event::Warning(warning)));
        if record.iterations.len() > iterations {
            self.announce_iteration()?;
        }
        Ok(())
    }

    fn announce_iteration(&mut self) -> Result<()> {
        let iterations = &self.manifest.record.iterations;
        (self.listener)(Event::Iteration(iterations));
        let growth = self.manifest.state.growth()?;
        let stored = growth.layers().map(|layer| layer.run.bytes()).sum();
        let prev = growth.layers().filter(|layer| growth.is_prev(layer));
        let prev = prev.map(|layer| layer.run.bytes()).sum();
        let free = Bytes(fs4::available_space(&self.directory.path).unwrap_or(u64::MAX));
        if let Some(warning) = advice::lacks_disk(stored, prev, iterations, free) {
            (self.listener)(Event::Warning(&warning));
        }
        Ok(())
    }

    fn announce_forecast(&mut self) {
        let Manifest { state, record, options, output, .. } = &self.manifest;
        let Some(estimate) = record.forecast.filter(|_| state.growth().is_ok()) else { return };
        (self.listener)(Event::Forecast(estimate));
        let to_come = estimate.peak_disk_bytes.saturating_sub(state.bytes());
        let work_dir = &*self.directory.path;
        let index_dir = parent_directory(output);
        let device = |path: &Path| path.metadata().map(|found| found.dev()).ok();
        let apart = if device(work_dir) == device(index_dir) { 0 } else { estimate.index_bytes };
        for (what, option, directory, needed) in [
            ("the build", "`work_dir`", work_dir, to_come.saturating_sub(apart)),
            ("the index", "`index`", index_dir, apart),
        ] {
            let free = Bytes(fs4::available_space(directory).unwrap_or(u64::MAX));
            if let Some(warning) = advice::outgrows_disk(what, option, Bytes(needed), free, options)
            {
                (self.listener)(Event::Warning(&warning));
            }
        }
    }

    /// Plans the next wave that has tasks. If that fails, the last wave stays closed.
    fn plan(&mut self) -> Result<()> {
        loop {
            let workers = self.dispatcher.as_mut().map(Dispatcher::slots).transpose()?;
            let context = &self.manifest.budget.context(&self.files, &self.tuning, &self.meter);
            let planner =
                Planner { context, options: &self.manifest.options, tuning: &self.tuning, workers };
            let mut state = self.manifest.state.clone();
            self.manifest.wave = without_panic(|| Wave::plan(&planner, &mut state))?;
            self.manifest.state = state;
            if self.manifest.wave.stage == Stage::Done || !self.manifest.wave.pending.is_empty() {
                return Ok(());
            }
            self.update(Wave::close)?;
        }
    }

    /// Says what the graph is and what follows from that, if it is known.
    fn introduce_graph(&mut self) -> Result<()> {
        let Manifest { state, record, options, .. } = &self.manifest;
        let (Some(graph), Some(summary)) = (state.graph(), &record.graph) else { return Ok(()) };
        (self.listener)(Event::Graph(summary));
        if let Some(warning) = advice::lacks_hubs(graph, options) {
            (self.listener)(Event::Warning(&warning));
        }
        advice::check_options(graph, options)
    }

    fn roll_back(&mut self, file: &str) -> Result<()> {
        let Manifest { state, wave, record, .. } = &mut self.manifest;
        if repair::roll_back(state, file) {
            wave.pending.clear();
            record.iterations.truncate(state.iteration() as usize);
            record.under_way = None;
        }
        self.commit()?;
        self.clerk.wait()?;
        self.directory.remove_strays(&self.committed)
    }

    /// The manifest grows with the iterations. After very many, tasks that are quicker than writing
    /// it are recorded a few at a time. It grows with a cluster's many tasks too, so those are
    /// recorded a share of the wave at a time.
    fn is_commit_due(&self) -> bool {
        let Manifest { state, wave, .. } = &self.manifest;
        let (when, took) = self.last_commit;
        if self.dispatcher.is_some() && wave.pending.len() < wave.planned {
            return self.uncommitted_tasks * COMMITS_A_WAVE >= wave.planned
                || when.elapsed() > LONGEST_UNRECORDED.max(8 * took);
        }
        state.iteration() <= MANY_ITERATIONS
            || wave.stage > Stage::Grow
            || when.elapsed() > 8 * took
    }

    /// Starts to sync the new runs, then to write the manifest, and only then to delete the runs that
    /// it has dropped. The next task need not wait for any of that.
    fn commit(&mut self) -> Result<()> {
        let start = Instant::now();
        self.clerk.wait()?;
        let named = self.manifest.state.files();
        // A cluster's workers sync their own runs.
        let new_runs = named.difference(&self.committed).filter(|file| self.files.has_made(file));
        let write = self.directory.committing(&self.manifest, new_runs.cloned().collect())?;
        self.last_commit = (Instant::now(), start.elapsed());
        self.uncommitted_tasks = 0;
        let mut before = std::mem::take(&mut self.uncommitted);
        before.extend(std::mem::replace(&mut self.committed, named));
        let dropped = before.into_iter().filter(|file| !self.committed.contains(file)).collect();
        let removal = self.directory.removal(dropped);
        let recorded_tasks = self.recorded_tasks.clone();
        let tasks_done = self.manifest.record.tasks_done;
        self.clerk.start(move || {
            write()?;
            recorded_tasks.store(tasks_done, Relaxed);
            removal()
        })?;
        if self.tuning.waits_for_commits { self.clerk.wait() } else { Ok(()) }
    }
}

/// The wave's progress, given the running tasks' `share` of one task.
fn progress(
    manifest: &Manifest,
    recorded_tasks: &AtomicU64,
    disk: &Disk,
    share: Option<f32>,
) -> Progress {
    let wave = &manifest.wave;
    let finished = (wave.planned - wave.pending.len()) as f32;
    let fraction = share.map(|share| ((finished + share) / wave.planned.max(1) as f32).min(1.0));
    Progress {
        stage: wave.stage,
        iteration: manifest.iteration_shown(),
        fraction,
        build_fraction: share_done(&manifest.record, wave.stage, fraction.unwrap_or(0.0)),
        tasks_done: recorded_tasks.load(Relaxed),
        bytes_read: disk.bytes_read(),
        bytes_written: disk.bytes_written(),
    }
}
