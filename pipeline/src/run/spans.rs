//! The `tracing` spans of a build: `build` > `iteration` > `stage` > `task`. Each records the sums
//! of its finished tasks when it closes.

use tracing::field::Empty;
use tracing::span::EnteredSpan;

use crate::plan::waves::Outcome;
use crate::report::record::Cost;
use crate::stage::Stage;
use crate::store::growth::Growth;
use crate::store::manifest::Manifest;

/// Enters a new span that has the fields of [`Counts`] beside the given ones.
macro_rules! open {
    ($name:literal, $($fields:tt)*) => {
        CountingSpan {
            span: tracing::info_span!(
                target: "hopdb", $name, $($fields)*,
                tasks = Empty, candidates = Empty, kept = Empty,
                bytes_read = Empty, bytes_written = Empty, seconds = Empty,
            ).entered(),
            counts: Counts::default(),
        }
    };
}

/// The open spans, innermost first, which is the order in which they close.
pub(crate) struct Spans {
    task: Option<CountingSpan>,
    stage: Option<CountingSpan>,
    iteration: Option<CountingSpan>,
    build: CountingSpan,
}

struct CountingSpan {
    span: EnteredSpan,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    tasks: u64,
    candidates: u64,
    kept: u64,
    cost: Cost,
}

impl Spans {
    pub fn new(manifest: &Manifest) -> Self {
        let build = open!("build", index = %manifest.output.display());
        Spans { task: None, stage: None, iteration: None, build }
    }

    /// Opens the spans of the wave under way, unless they are open.
    pub fn open_stage(&mut self, Manifest { state, wave, .. }: &Manifest) {
        // Runs may also be merged after the last iteration.
        let is_growing = state.growth().map_or(true, Growth::is_growing);
        if wave.stage.is_part_of_iteration() && is_growing {
            let iteration = state.iteration() + 1;
            self.iteration.get_or_insert_with(|| open!("iteration", iteration));
        }
        self.stage.get_or_insert_with(|| open!("stage", stage = wave.stage.name()));
    }

    pub fn open_task(&mut self, stage: Stage) {
        self.task.get_or_insert_with(|| open!("task", stage = stage.name()));
    }

    /// Counts a finished task, and closes its span.
    pub fn close_task(&mut self, stage: Stage, outcome: &Outcome, cost: Cost) {
        // A task that ran on a worker has no span yet.
        self.open_task(stage);
        let (candidates, kept) = match outcome {
            Outcome::Grow(survivors) => (survivors.candidates, survivors.entries()),
            Outcome::EmitEdges(emitted) => {
                let entries = emitted.1.iter().map(|run| run.entries).sum();
                (entries, entries)
            }
            _ => (0, 0),
        };
        let inner = [&mut self.task, &mut self.stage, &mut self.iteration].into_iter().flatten();
        for CountingSpan { counts, .. } in inner.chain([&mut self.build]) {
            counts.tasks += 1;
            counts.candidates += candidates;
            counts.kept += kept;
            counts.cost += cost;
        }
        self.task = None;
    }

    pub fn close_stage(&mut self) {
        self.task = None;
        self.stage = None;
    }

    pub fn close_iteration(&mut self) {
        self.close_stage();
        self.iteration = None;
    }
}

impl Drop for CountingSpan {
    fn drop(&mut self) {
        let Counts { tasks, candidates, kept, cost } = self.counts;
        self.span.record("tasks", tasks);
        self.span.record("candidates", candidates);
        self.span.record("kept", kept);
        self.span.record("bytes_read", cost.bytes_read);
        self.span.record("bytes_written", cost.bytes_written);
        self.span.record("seconds", cost.seconds);
    }
}
