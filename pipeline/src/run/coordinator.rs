//! Runs the tasks wave by wave, and is the only one to change the manifest.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use hopdb_formats::disk::Disk;
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::{Journal, Meter, Remarks};

use crate::budget::Budget;
use crate::plan::task::{Ledger, Planner};
use crate::plan::waves::Outcome;
use crate::report::advice;
use crate::report::event::Event;
use crate::report::record::{Cost, Record};
use crate::request::{Resources, Source, Tuning};
use crate::run::dispatcher::{Dispatcher, News};
use crate::run::execute::{Stopwatch, without_panic};
use crate::run::recorder::Recorder;
use crate::run::spans::Spans;
use crate::run::watch::{TICK, progress, watch};
use crate::run::{repair, room};
use crate::stage::Stage;
use crate::store::inputs::Inputs;
use crate::store::live_runs::HasRuns;
use crate::store::manifest::{BegunTask, Manifest};
use crate::store::output;
use crate::store::state::Phase;
use crate::store::wave::{Task, Wave};
use crate::store::work_dir::{WorkDir, fresh_prefix};

/// A disk that damages this many files while the build runs is not worth another try.
const MOST_FRESH_DAMAGE: u32 = 3;

pub(crate) struct Coordinator<'a> {
    pub manifest: Manifest,
    /// The hash of the rows of which the index is already built, if it is then to be left alone.
    pub current_rows: Option<u64>,
    recorder: Recorder,
    /// The input, unless it has been used up or was not given again.
    source: Option<Source<'a>>,
    disk: Disk,
    tuning: Tuning,
    dispatcher: Option<Dispatcher<'a>>,
    files: RunFiles,
    meter: Meter,
    spans: Spans,
    /// Whether the disk has been warned of since the last forecast.
    has_warned_of_room: bool,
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
        let files = RunFiles::new(disk.clone(), &directory.path, fresh_prefix(&manifest.id))
            .with_block_bytes(tuning.block_bytes)
            .synced_later();
        let dispatcher =
            cluster.map(|cluster| Dispatcher::new(cluster, &directory.path)).transpose()?;
        Ok(Coordinator {
            recorder: Recorder::new(directory, &manifest, tuning.waits_for_commits),
            spans: Spans::new(&manifest),
            manifest,
            current_rows: None,
            has_warned_of_room: false,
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
        (self.recorder.directory, self.manifest, self.disk)
    }

    /// Whether the graph has turned out to be that of the index.
    pub fn is_needless(&self) -> bool {
        self.current_rows.is_some() && self.current_rows == self.manifest.inputs.digest
    }

    /// Runs until the stage `until` is next, or the build is needless.
    pub fn run(&mut self, until: Stage) -> Result<()> {
        let result = self.run_waves(until);
        result.and(self.recorder.wait())
    }

    fn run_waves(&mut self, until: Stage) -> Result<()> {
        self.commit()?;
        self.recorder.remove_strays()?;
        if self.manifest.has_progress() {
            let done = self.manifest.record.tasks_done;
            let begun = self.manifest.begun.as_ref().map_or(String::new(), |begun| {
                format!(", and {:.0} s of the next", begun.cost.seconds)
            });
            (self.listener)(Event::Notice(&format!("resuming after {done} finished tasks{begun}")));
            self.introduce_graph()?;
            self.announce_forecast();
        }
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.check_workers(&self.manifest)?;
        }
        let inherited = self.recorder.committed.clone();
        let mut fresh_damage = 0;
        while self.manifest.wave.stage < until && !self.is_needless() {
            match self.advance() {
                Err(Error::Damaged { path, problem, .. })
                    if path.parent() == Some(&self.recorder.directory.path)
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
    fn advance(&mut self) -> Result<()> {
        let Some(task) = self.manifest.wave.pending.first().cloned() else {
            self.plan()?;
            return self.commit();
        };

        self.spans.open_stage(&self.manifest);
        let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| task.is_shared()) else {
            self.spans.open_task(self.manifest.wave.stage);
            return self.run_and_absorb(&task);
        };
        let progress =
            progress(&self.manifest, &self.recorder.recorded_tasks, &self.disk, Some(0.0));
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
            Ok(News::Nothing) if self.recorder.uncommitted_tasks > 0 && self.is_commit_due() => {
                self.commit()
            }
            Ok(News::Nothing) => Ok(()),
            Err(error) if self.recorder.uncommitted_tasks > 0 => self.commit().and(Err(error)),
            Err(error) => Err(error),
        }
    }

    /// Runs `task` here, from its checkpoint if it has one, and records its further checkpoints.
    fn run_and_absorb(&mut self, task: &Task) -> Result<()> {
        let (budget, source) = self.prepare(task)?;
        let BegunTask { checkpoint, cost: before, share } =
            self.manifest.begun.clone().unwrap_or_default();
        let files = &self.files.for_task(&checkpoint.files);
        let Coordinator { manifest, recorder, tuning, meter, listener, .. } = self;
        let recorded_tasks = recorder.recorded_tasks.clone();
        let stopwatch = Stopwatch::start(files.disk());
        let recording = Mutex::new((recorder, manifest.begun.clone()));
        let record = |checkpoint| {
            let (recorder, last) = &mut *recording.lock().unwrap_or_else(PoisonError::into_inner);
            let share = share.max(meter.fraction());
            *last = Some(BegunTask { checkpoint, cost: before + stopwatch.cost(), share });
            recorder.commit(&Manifest { begun: last.clone(), ..manifest.clone() }, files)
        };
        // A stream cannot be read on from a checkpoint, so reading one takes none.
        let is_stream = *task == Task::READ && !manifest.inputs.can_be_reread();
        let interval = if is_stream { Duration::MAX } else { tuning.checkpoint_interval };
        let journal = Journal::new(checkpoint, &record, interval);
        let context = budget.context(files, tuning, meter, &journal);
        let result = watch(task, manifest, context, source, meter, &recorded_tasks, listener);
        let is_misfit = journal.is_misfit();
        manifest.begun = recording.into_inner().unwrap_or_else(PoisonError::into_inner).1;
        match result {
            Ok(outcome) => self.absorb(task, outcome, before + stopwatch.cost()),
            Err(_) if is_misfit => {
                let stage = manifest.wave.stage.name();
                listener(Event::Notice(&format!(
                    "the checkpoint in {stage} does not fit these options or this release, so that stage begins again"
                )));
                self.drop_checkpoint()
            }
            Err(error) => Err(error),
        }
    }

    /// What a task that runs here gets.
    fn prepare(&mut self, task: &Task) -> Result<(Budget, Option<Source<'a>>)> {
        let budget = match &mut self.dispatcher {
            Some(dispatcher) => self.manifest.budget.while_idle(dispatcher.slots()?),
            None => self.manifest.budget,
        };
        Ok((budget, (*task == Task::READ).then(|| self.take_source()).transpose()?))
    }

    fn take_source(&mut self) -> Result<Source<'a>> {
        self.source.take().or_else(|| self.manifest.inputs.source()).ok_or_else(|| {
            Error::Refused("the graph came from a stream and must be sent again: repeat the command that began the build".into())
        })
    }

    /// Reads `inputs` again to get their digest. A terminal or an empty stream has none.
    pub fn read_again(&mut self, inputs: &Inputs) -> Result<Option<u64>> {
        let from_terminal = inputs.files.iter().any(|file| file.path.as_os_str() == "-")
            && std::io::IsTerminal::is_terminal(&std::io::stdin());
        if from_terminal {
            return Ok(None);
        }
        let before = self.disk.bytes_read();
        let is_stream = !inputs.files.is_empty() && !inputs.can_be_reread();
        let (budget, source) = self.prepare(&Task::READ)?;
        let Coordinator { manifest, recorder, files, tuning, meter, listener, .. } = self;
        let journal = Journal::default();
        let context = budget.context(files, tuning, meter, &journal);
        let recorded_tasks = &recorder.recorded_tasks;
        let result = watch(&Task::READ, manifest, context, source, meter, recorded_tasks, listener);
        let digest = match result {
            Ok(Outcome::Read(rows)) => {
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
        self.recorder.remove_strays()?;
        digest
    }

    /// Replaces the stored rows with `rows`, which are the same rows read again. Their provisional ids
    /// may differ, so a dictionary of the old ones is dropped.
    fn replace_rows(&mut self, rows: Rows) {
        let Manifest { state, wave, .. } = &mut self.manifest;
        if state.graph().is_some() {
            state.spare_rows = Some(rows);
        } else if wave.stage != Stage::Done {
            state.phase = Phase::Read { rows };
            self.manifest.abandon_wave();
        }
    }

    /// Records a finished task, and plans the next wave if it was its wave's last.
    fn absorb(&mut self, task: &Task, outcome: Outcome, cost: Cost) -> Result<()> {
        let stage = self.manifest.wave.stage;
        self.spans.close_task(stage, &outcome, cost);
        self.manifest.record.count_task(stage, cost);
        match &outcome {
            Outcome::Read(rows) => self.manifest.inputs.digest = Some(rows.digest),
            Outcome::Assemble(_) => {
                output::publish(&mut self.manifest, &self.disk.uncancellable())?
            }
            _ => {}
        }
        self.update(|_, ledger| task.absorb(outcome, ledger))?;
        self.manifest.finish_task(task);
        self.recorder.uncommitted_tasks += 1;
        let mut planned = Ok(());
        if self.manifest.wave.pending.is_empty() {
            // Closing may drop files that no manifest has named.
            self.recorder.uncommitted.extend(self.manifest.state.files());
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
        let sizes = |record: &Record| {
            record.forecast.as_ref().map(|it| (it.index_bytes, it.peak_disk_bytes))
        };
        let expected = sizes(record);
        let can_reread = inputs.can_be_reread();
        let mut ledger = Ledger { state, record, options, can_reread, remarks: Remarks::default() };
        change(wave, &mut ledger)?;
        let Remarks { notices, warnings } = ledger.remarks;
        notices.iter().for_each(|notice| (self.listener)(Event::Notice(notice)));
        warnings.iter().for_each(|warning| (self.listener)(Event::Warning(warning)));
        if record.iterations.len() > iterations {
            self.spans.close_iteration();
            (self.listener)(Event::Iteration(&record.iterations));
            if sizes(record) != expected {
                self.announce_forecast();
            }
            self.warn_of_room();
        }
        Ok(())
    }

    fn announce_forecast(&mut self) {
        let Manifest { state, record, .. } = &self.manifest;
        if let Some(estimate) = record.forecast.as_ref().filter(|_| state.growth().is_ok()) {
            (self.listener)(Event::Forecast(estimate));
            self.has_warned_of_room = false;
            self.warn_of_room();
        }
    }

    fn warn_of_room(&mut self) {
        if !self.has_warned_of_room {
            let warnings = room::warnings(&self.manifest, &self.recorder.directory.path);
            self.has_warned_of_room = !warnings.is_empty();
            warnings.iter().for_each(|warning| (self.listener)(Event::Warning(warning)));
        }
    }

    /// Plans the next wave that has tasks. If that fails, the last wave stays closed.
    fn plan(&mut self) -> Result<()> {
        self.spans.close_stage();
        loop {
            let workers = self.dispatcher.as_mut().map(Dispatcher::slots).transpose()?;
            let journal = &Journal::default();
            let context =
                &self.manifest.budget.context(&self.files, &self.tuning, &self.meter, journal);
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
        let Manifest { state, record, .. } = &mut self.manifest;
        if repair::roll_back(state, file) {
            record.iterations.truncate(state.iteration() as usize);
            record.under_way = None;
            self.spans.close_iteration();
            self.manifest.abandon_wave();
        }
        self.drop_checkpoint()
    }

    /// Has the next task begin from its start, and deletes what it has left.
    fn drop_checkpoint(&mut self) -> Result<()> {
        self.manifest.begun = None;
        self.commit()?;
        self.recorder.remove_strays()
    }

    fn is_commit_due(&self) -> bool {
        self.recorder.is_due(&self.manifest, self.dispatcher.is_some())
    }

    fn commit(&mut self) -> Result<()> {
        self.recorder.commit(&self.manifest, &self.files)
    }
}
