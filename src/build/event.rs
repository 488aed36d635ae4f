//! What a build reports as it goes.

use hopdb_pipeline as pipeline;

use super::{Forecast, GraphSummary, IterationStats, Progress};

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
    /// What the build is expected to cost. It comes before the second iteration, on resuming, and when
    /// the build has outgrown it.
    Forecast(&'a Forecast),
}

type Callback<'a> = Box<dyn FnMut(Event<'_>) + 'a>;

#[derive(Default)]
pub(crate) struct Listener<'a> {
    /// The caller's, if there is one.
    callback: Option<Callback<'a>>,
    /// The most that was told. An iteration may find less than expected, but progress never goes back.
    build_fraction: f64,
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
            pipeline::Event::Progress(mut progress) => {
                if let Some(now) = &mut progress.build_fraction {
                    *now = now.max(self.build_fraction);
                    self.build_fraction = *now;
                }
                callback(Event::Progress(&progress))
            }
        }
    }
}
