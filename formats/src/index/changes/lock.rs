//! The lock that lets one writer at a time change an index. Readers take none.

use std::fs::{self, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use crate::disk::{Disk, DiskFile};
use crate::index::{Access, IndexFile};
use crate::{IoContext, Result};

const PAUSE: Duration = Duration::from_millis(20);

/// An index, open for writing. The lock is on the file itself, and dies with the process.
pub struct IndexLock {
    pub(super) file: DiskFile,
    pub(super) disk: Disk,
}

impl IndexLock {
    /// What to tell a user who has to wait.
    pub const WAITING: &str = "waiting for another update of the index to end";

    /// Waits until no other writer has the index. `is_waiting` is called meanwhile.
    pub fn take(path: &Path, disk: &Disk, mut is_waiting: impl FnMut()) -> Result<Self> {
        // A new file must take the place of the index, and not that of a link to it.
        let path = &fs::canonicalize(path).cannot("open", path)?;
        loop {
            let lock = IndexLock { file: disk.open_to_change(path)?, disk: disk.clone() };
            match lock.file.as_std().try_lock() {
                Ok(()) if lock.is_in_place() => return Ok(lock),
                // The last writer has replaced the file.
                Ok(()) => {}
                Err(TryLockError::Error(cause)) => return Err(cause).cannot("lock", path),
                Err(TryLockError::WouldBlock) => {
                    is_waiting();
                    disk.check_cancelled()?;
                    std::thread::sleep(PAUSE);
                }
            }
        }
    }

    /// Where the file itself is.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The index as it is now, under the name `path` in messages.
    pub fn open(&self, path: &Path, access: Access) -> Result<IndexFile> {
        IndexFile::of(self.file.as_std(), path, access)
    }

    /// Whether its path still leads to it. A build replaces an index without asking for the lock.
    pub(super) fn is_in_place(&self) -> bool {
        let identity = |file: fs::Metadata| (file.dev(), file.ino());
        let held = self.file.as_std().metadata().map(identity);
        fs::metadata(self.path()).map(identity).is_ok_and(|now| held.is_ok_and(|held| held == now))
    }
}

impl Drop for IndexLock {
    /// A child that the program has forked meanwhile would else keep the lock.
    fn drop(&mut self) {
        let _ = self.file.as_std().unlock();
    }
}
