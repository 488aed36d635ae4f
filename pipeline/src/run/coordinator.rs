//! Runs the tasks wave by wave, and alone writes the manifest.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use hopdb_formats::arena::release_freed_memory;
use hopdb_formats::disk::Disk;
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::Meter;

use crate::plan::planner::{self, Planner};
use crate::plan::task::{Outcome, Task};
use crate::report::advice;
use crate::report::record::{Cost, Summary};
use crate::run::cluster::Dispatcher;
use crate::run::deleter::Deleter;
use crate::run::execute::{Stopwatch, assemble, execute, without_panic};
use crate::run::repair;
use crate::store::inputs::Inputs;
use crate::store::manifest::Manifest;
use crate::store::output;
use crate::store::state::{State, files_of, need};
use crate::store::work_dir::{WorkDir, fresh_prefix};
use crate::{Event, Progress, Resources, Source, Stage, Tuning};

const TICK: Duration = Duration::from_millis(100);

const MANY_ITERATIONS: u32 = 200;

/// A disk that damages this many files while the build runs is not worth another try.
const MOST_FRESH_DAMAGE: u32 = 3;

pub(crate) struct Coordinator<'a> {
    pub manifest: Manifest,
    directory: WorkDir,
    /// The files that the manifest on the disk names.
    committed: Vec<String>,
    /// The files of finished tasks that it does not name yet.
    uncommitted: BTreeSet<String>,
    /// When it was written, and how long that took.
    last_commit: (Instant, Duration),
    deleter: Deleter,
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
        let (Resources { disk, tuning, cluster, .. }, committed) =
            (resources, files_of(&manifest.state));
        let files = RunFiles::new(disk.clone(), &directory.path, fresh_prefix(&manifest.id))
            .with_block_bytes(tuning.block_bytes);
        let dispatcher =
            cluster.map(|cluster| Dispatcher::new(cluster, &directory.path)).transpose()?;
        Ok(Coordinator {
            manifest,
            directory,
            committed,
            uncommitted: BTreeSet::new(),
            last_commit: (Instant::now(), Duration::ZERO),
            deleter: Deleter::default(),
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
        result.and(self.deleter.wait())
    }

    fn run_waves(&mut self, until: Stage) -> Result<()> {
        self.commit()?;
        self.directory.remove_strays(&self.committed)?;
        if let done @ 1.. = self.manifest.record.tasks_done {
            (self.listener)(Event::Notice(&format!("resuming after {done} finished tasks")));
            self.introduce_graph()?;
        }
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.check_workers(&self.manifest)?;
        }
        let (inherited, mut fresh_damage) = (self.committed.clone(), 0);
        while self.manifest.state.stage < until {
            match self.step() {
                Err(Error::Damaged { path, problem, .. })
                    if path.parent() == Some(&self.directory.path)
                        && fresh_damage < MOST_FRESH_DAMAGE =>
                {
                    let file = path.file_name().unwrap_or_default().to_string_lossy();
                    fresh_damage += u32::from(!inherited.iter().any(|old| *old == file));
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
        let Some(task) = self.manifest.state.pending.first().cloned() else {
            self.plan()?;
            return self.commit();
        };
        let is_shared = (Stage::Merge..=Stage::Pack).contains(&self.manifest.state.stage);
        let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| is_shared) else {
            let (outcome, cost) = self.run_here(&task)?;
            return self.absorb(&task, outcome, cost);
        };
        (self.listener)(Event::Progress(progress(&self.manifest, &self.disk, Some(0.0))));
        self.disk.check_cancelled()?;
        dispatcher.send(&self.manifest, self.tuning.block_bytes)?;
        let Some((task, outcome, cost)) = dispatcher.receive(&self.directory.path, TICK)? else {
            return Ok(());
        };
        self.disk.note_elsewhere(cost.bytes_read, cost.bytes_written);
        self.absorb(&task, outcome, cost)
    }

    /// Runs `task` on a thread of its own, while this one reports its progress.
    fn run_here(&mut self, task: &Task) -> Result<(Outcome, Cost)> {
        let budget = match &mut self.dispatcher {
            Some(dispatcher) => self.manifest.budget.while_idle(dispatcher.slots()?),
            None => self.manifest.budget,
        };
        let source = if *task == Task::Read { Some(self.take_source()?) } else { None };
        let Coordinator { manifest, disk, tuning, files, meter, listener, .. } = self;
        let stopwatch = Stopwatch::start(disk);
        let (manifest, context) = (&*manifest, budget.context(files, tuning, meter));
        meter.set(0.0);
        let outcome = std::thread::scope(|scope| {
            let (done, outcome) = crossbeam_channel::bounded(1);
            scope.spawn(move || {
                let result = without_panic(|| match (source, task) {
                    (Some(source), _) => {
                        source.read(&context, &manifest.options).map(Outcome::Rows)
                    }
                    (_, Task::Assemble) => assemble(
                        &context,
                        &manifest.options,
                        &manifest.state,
                        &output::draft(manifest, "index"),
                    ),
                    _ => execute(&context, &manifest.options, &manifest.state, task),
                });
                done.send(result).is_ok()
            });
            loop {
                let share = match task {
                    Task::Read => manifest
                        .inputs
                        .size()
                        .map(|size| stopwatch.cost().bytes_read as f32 / size as f32),
                    _ => Some(meter.fraction()),
                };
                listener(Event::Progress(progress(manifest, disk, share)));
                match outcome.recv_timeout(TICK) {
                    Err(RecvTimeoutError::Timeout) => {}
                    received => {
                        break received.expect("the task sends its result, even after a panic");
                    }
                }
            }
        });
        release_freed_memory();

        Ok((outcome?, stopwatch.cost()))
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
        let result = self.run_here(&Task::Read);
        let digest = match result {
            Ok((Outcome::Rows(rows), _)) => {
                let digest = rows.digest;
                if Some(digest) == self.manifest.inputs.digest && !inputs.can_be_reread() {
                    // The stream is used up now, and the rows from before may turn out to be damaged.
                    self.manifest.state.replace_rows(rows);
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

    /// Records a finished task, and plans the next wave if it was its wave's last.
    fn absorb(&mut self, task: &Task, outcome: Outcome, cost: Cost) -> Result<()> {
        let Manifest { state, record, inputs, .. } = &mut self.manifest;
        record.count_task(state.stage, cost);
        match &outcome {
            Outcome::Rows(rows) => inputs.digest = Some(rows.digest),
            Outcome::Graph(graph) => record.graph = Some(Summary::new(need(&state.rows)?, graph)),
            Outcome::Ranking(_, notices) => {
                notices.iter().for_each(|notice| (self.listener)(Event::Notice(notice)))
            }
            Outcome::Edges(_, runs) => record.count_edges(runs.iter().map(|run| run.entries).sum()),
            Outcome::Survivors(survivors) => record.count_survivors(state.stage, survivors),
            Outcome::Index => output::publish(&mut self.manifest, &self.disk.uncancellable())?,
            _ => {}
        }
        self.manifest.state.absorb(task, outcome)?;
        let mut planned = Ok(());
        if self.manifest.state.pending.is_empty() {
            self.close_wave();
            planned = self.plan();
        }
        if planned.is_err() || self.is_commit_due() {
            self.commit()?;
        } else {
            self.uncommitted.extend(files_of(&self.manifest.state));
        }
        if *task == Task::Simplify {
            self.introduce_graph()?;
        }
        planned
    }

    fn close_wave(&mut self) {
        let Manifest { state, record, inputs, .. } = &mut self.manifest;
        let entries = |state: &State| state.layers().map(|layer| layer.run.entries).sum::<u64>();
        let before = entries(state);
        planner::close_wave(state, !inputs.can_be_reread());
        match state.stage {
            Stage::EmitEdges | Stage::Grow => {
                record.close_iteration(state.doubling);
                (self.listener)(Event::Iteration(&record.iterations));
                let free = fs4::available_space(&self.directory.path).unwrap_or(u64::MAX);
                if let Some(warning) = advice::lacks_disk(state, &record.iterations, Bytes(free)) {
                    (self.listener)(Event::Warning(&warning));
                }
            }
            Stage::Sweep => record.swept = before - entries(state),
            _ => {}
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
            without_panic(|| planner.open_wave(&mut state))?;
            self.manifest.state = state;
            match &mut self.manifest.state {
                state if state.stage == Stage::Done => {
                    *state = State {
                        stage: Stage::Done,
                        iteration: state.iteration,
                        ..State::default()
                    };
                    return Ok(());
                }
                state if state.pending.is_empty() => self.close_wave(),
                _ => return Ok(()),
            }
        }
    }

    /// Says what the graph is and what follows from that, if it is known.
    fn introduce_graph(&mut self) -> Result<()> {
        let Manifest { state, record, options, budget, .. } = &self.manifest;
        let (Some(graph), Some(summary)) = (&state.graph, &record.graph) else { return Ok(()) };
        (self.listener)(Event::Graph(summary));
        if let Some(warning) = advice::lacks_hubs(graph, options) {
            (self.listener)(Event::Warning(&warning));
        }
        advice::check_options(graph, options, *budget, state.ranking.is_some())
    }

    fn roll_back(&mut self, file: &str) -> Result<()> {
        let Manifest { state, record, .. } = &mut self.manifest;
        if repair::roll_back(state, file) {
            record.iterations.truncate(state.iteration as usize);
            record.under_way = None;
        }
        self.commit()?;
        self.deleter.wait()?;
        self.directory.remove_strays(&self.committed)
    }

    /// The manifest grows with the iterations. After very many, tasks that are quicker than writing
    /// it are recorded a few at a time.
    fn is_commit_due(&self) -> bool {
        let (state, (when, took)) = (&self.manifest.state, self.last_commit);
        state.iteration <= MANY_ITERATIONS || state.stage > Stage::Grow || when.elapsed() > 8 * took
    }

    /// Writes the manifest, and only then deletes the runs that it has dropped.
    fn commit(&mut self) -> Result<()> {
        let start = Instant::now();
        self.directory.commit(&self.manifest)?;
        self.last_commit = (Instant::now(), start.elapsed());
        let mut before = std::mem::take(&mut self.uncommitted);
        before.extend(std::mem::replace(&mut self.committed, files_of(&self.manifest.state)));
        let dropped = before.into_iter().filter(|file| !self.committed.contains(file)).collect();
        let removal = self.directory.removal(dropped);
        // A cluster's workers would all wait for this. One machine is better served by the space.
        if self.dispatcher.is_some() { self.deleter.start(removal) } else { removal() }
    }
}

/// The wave's progress, given the running tasks' `share` of one task.
fn progress(manifest: &Manifest, disk: &Disk, share: Option<f32>) -> Progress {
    let state = &manifest.state;
    let finished = (state.planned - state.pending.len()) as f32;
    Progress {
        stage: state.stage,
        iteration: state.iteration_shown(),
        fraction: share.map(|share| ((finished + share) / state.planned.max(1) as f32).min(1.0)),
        tasks_done: manifest.record.tasks_done,
        bytes_read: disk.bytes_read(),
        bytes_written: disk.bytes_written(),
    }
}
