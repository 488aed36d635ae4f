//! What a build reports as it goes.

use hopdb_pipeline as pipeline;

use super::{Forecast, GraphSummary, IterationStats};

/// News from a running build.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What the input was understood to be. It comes before the first iteration, and on resuming.
    Graph(&'a GraphSummary),
    /// Something that the user should know.
    Notice(&'a str),
    /// Something that the user may have to act on, such as a doubt about the input or a full disk.
    Warning(&'a str),
    /// How far the build is. It comes when a task starts, and ten times a second.
    Progress(&'a Progress),
    /// An iteration has finished.
    Iteration(&'a IterationStats),
    /// What the build is expected to cost. It comes before the second iteration, and on resuming.
    Forecast(&'a Forecast),
}

/// How far a build is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The stage under way, such as `read` or `pack`. For showing, not for matching on.
    pub stage: &'static str,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The share of the stage that is done, unless it reads an input of unknown size.
    pub fraction: Option<f64>,
    /// A rough share of the whole build that is done, once there is a [`Forecast`].
    pub build_fraction: Option<f64>,
    /// The tasks that the build has finished.
    pub tasks_done: u64,
    /// The bytes read since the build started or resumed.
    pub bytes_read: u64,
    /// The bytes written since then.
    pub bytes_written: u64,
}

type Callback<'a> = Box<dyn FnMut(Event<'_>) + 'a>;

#[derive(Default)]
pub(super) struct Listener<'a> {
    /// The caller's, if there is one.
    callback: Option<Callback<'a>>,
    /// The most that was told. An iteration may find less than expected, but progress never goes back.
    build_fraction: f32,
}

impl<'a> Listener<'a> {
    pub fn new(callback: impl FnMut(Event<'_>) + 'a) -> Self {
        Listener { callback: Some(Box::new(callback)), build_fraction: 0.0 }
    }

    pub fn tell(&mut self, event: pipeline::Event<'_>) {
        let Some(callback) = &mut self.callback else { return };
        match event {
            pipeline::Event::Graph(summary) => {
                callback(Event::Graph(&GraphSummary::new(summary)));
                summary.warnings.iter().for_each(|text| callback(Event::Warning(text)));
            }
            pipeline::Event::Forecast(estimate) => {
                callback(Event::Forecast(&Forecast::new(estimate)))
            }
            pipeline::Event::Notice(text) => callback(Event::Notice(text)),
            pipeline::Event::Warning(text) => callback(Event::Warning(text)),
            pipeline::Event::Iteration(all) => {
                callback(Event::Iteration(&IterationStats::last_of(all)))
            }
            pipeline::Event::Progress(progress) => callback(Event::Progress(&Progress {
                stage: progress.stage.name(),
                iteration: progress.iteration,
                fraction: progress.fraction.map(f64::from),
                build_fraction: progress.build_fraction.map(|now| {
                    self.build_fraction = self.build_fraction.max(now);
                    self.build_fraction.into()
                }),
                tasks_done: progress.tasks_done,
                bytes_read: progress.bytes_read,
                bytes_written: progress.bytes_written,
            })),
        }
    }
}
