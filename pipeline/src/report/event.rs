//! What a build tells its caller as it goes.

use crate::report::progress::Progress;
use crate::report::record::{Estimate, Iteration, Summary};

/// One piece of news. Events come on the thread that started the build.
#[derive(Clone, Debug)]
pub enum Event<'a> {
    /// What the input was understood to be. It comes before the first iteration, and on resuming.
    Graph(&'a Summary),
    /// What the build is expected to cost. It comes before the second iteration, on resuming, and when
    /// it is revised.
    Forecast(&'a Estimate),
    /// Something that the user should know.
    Notice(&'a str),
    /// Something that the user may have to act on.
    Warning(&'a str),
    /// How far the build is. It comes with each task, and ten times a second.
    Progress(Progress),
    /// The iterations so far. The last has just finished.
    Iteration(&'a [Iteration]),
}
