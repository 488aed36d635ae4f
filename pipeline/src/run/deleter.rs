//! Deletes the runs that the manifest has dropped, while the build goes on.

use std::thread::JoinHandle;

use hopdb_formats::Result;

/// Deleting a large file waits on the disk, or on a file server, and takes no core.
#[derive(Default)]
pub(crate) struct Deleter(Option<JoinHandle<Result<()>>>);

impl Deleter {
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
