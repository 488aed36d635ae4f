//! What a build tells its caller as it goes.

use crate::report::record::{Iteration, Summary};
use crate::{Estimate, Stage};

/// One piece of news. Events come on the thread that started the build.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// What the input was understood to be. It comes before the first iteration, and on resuming.
    Graph(&'a Summary),
    /// What the build is expected to cost. It comes before the second iteration, and on resuming.
    Forecast(Estimate),
    /// Something that the user should know.
    Notice(&'a str),
    /// Something that the user may have to act on.
    Warning(&'a str),
    /// How far the build is. It comes with each task, and ten times a second.
    Progress(Progress),
    /// The iterations so far. The last has just finished.
    Iteration(&'a [Iteration]),
}

/// How far the wave under way is.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Its stage.
    pub stage: Stage,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The share that is done, unless the input's size is unknown.
    pub fraction: Option<f32>,
    /// The share of the whole build that is done, once there is a forecast.
    pub build_fraction: Option<f32>,
    /// The build's finished tasks.
    pub tasks_done: u64,
    /// The bytes that this process has read for the build.
    pub bytes_read: u64,
    /// The bytes that it has written.
    pub bytes_written: u64,
}
