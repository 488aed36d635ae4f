//! Syncs runs, writes the manifest and deletes the runs that it has dropped, while the next task starts.

use std::thread::JoinHandle;

use hopdb_formats::Result;

/// Runs one chore at a time in the background. Chores wait on the disk, so they need no core.
#[derive(Default)]
pub(crate) struct Clerk(Option<JoinHandle<Result<()>>>);

impl Clerk {
    /// Starts `chore` once the one before has ended, unless that has failed.
    pub fn start(&mut self, chore: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        self.wait()?;
        self.0 = Some(std::thread::spawn(chore));
        Ok(())
    }

    /// The outcome of the chore under way, if there is one.
    pub fn wait(&mut self) -> Result<()> {
        let outcome = self.0.take().map_or(Ok(Ok(())), JoinHandle::join);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
