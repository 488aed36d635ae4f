//! The one door through which a build or an update changes the disk.
//!
//! Everything passes here so that it can be counted, cancelled between two blocks, and made to
//! fail by the crash tests. Only the name sorter's scratch files, which `extsort` writes, do not.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rustix::io::Errno;

use crate::{Error, IoContext, Result};

/// A change to the disk that is about to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change<'a> {
    /// A file is created, or emptied.
    Create,
    /// Bytes are written to a file.
    Write,
    /// A file's bytes are made durable.
    Sync,
    /// A directory's entries are made durable.
    SyncDirectory,
    /// A file takes another's place.
    RenameTo(&'a Path),
    /// A file is deleted.
    Remove,
}

/// Sees each [`Change`] and its path first, and may fail it.
pub type Watcher = dyn Fn(Change<'_>, &Path) -> io::Result<()> + Send + Sync;

/// A handle on the file system. Clones share their counters and their cancel flag.
#[derive(Clone, Default)]
pub struct Disk {
    cancel: Arc<AtomicBool>,
    watcher: Option<Arc<Watcher>>,
    read: Arc<AtomicU64>,
    written: Arc<AtomicU64>,
}

impl Disk {
    /// A disk whose reads and writes fail with [`Error::Cancelled`] once `cancel` is set.
    pub fn new(cancel: Arc<AtomicBool>) -> Self {
        Disk { cancel, ..Disk::default() }
    }

    /// The same disk, with `watcher` called before each change.
    pub fn watched(self, watcher: Arc<Watcher>) -> Self {
        Disk { watcher: Some(watcher), ..self }
    }

    /// The same disk, deaf to the cancel flag: for recording that a build has stopped.
    pub fn uncancellable(&self) -> Self {
        Disk { cancel: Arc::default(), ..self.clone() }
    }

    /// Fails if the build was cancelled. Long loops that do no I/O call this themselves.
    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.cancel.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The bytes read so far.
    pub fn bytes_read(&self) -> u64 {
        self.read.load(Relaxed)
    }

    /// The bytes written so far.
    pub fn bytes_written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    /// Counts `bytes` that were read from a user's file, and fails if the build was cancelled.
    pub fn note_read(&self, bytes: u64) -> Result<()> {
        self.read.fetch_add(bytes, Relaxed);
        self.check_cancelled()
    }

    /// Counts the I/O that another process did for this build.
    pub fn note_elsewhere(&self, read: u64, written: u64) {
        self.read.fetch_add(read, Relaxed);
        self.written.fetch_add(written, Relaxed);
    }

    /// Creates an empty file for writing and reading, in place of any that is there.
    pub fn create(&self, path: &Path) -> Result<DiskFile> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true);
        let file = self
            .announce(Change::Create, path)
            .and_then(|()| options.open(path))
            .cannot("create", path)?;
        Ok(DiskFile { file, path: path.into(), disk: self.clone() })
    }

    /// Opens a file that hopdb wrote. Its absence is damage.
    pub fn open(&self, path: &Path) -> Result<DiskFile> {
        match File::open(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Err(Error::damaged(path, "the file is missing"))
            }
            file => Ok(DiskFile {
                file: file.cannot("open", path)?,
                path: path.into(),
                disk: self.clone(),
            }),
        }
    }

    /// Opens a file that is there, for writing and reading.
    pub fn open_to_change(&self, path: &Path) -> Result<DiskFile> {
        let file = File::options().read(true).write(true).open(path).cannot("write", path)?;
        Ok(DiskFile { file, path: path.into(), disk: self.clone() })
    }

    /// Opens a file that hopdb began, to go on writing after its first `bytes`. The rest is cut off.
    pub fn reopen(&self, path: &Path, bytes: u64) -> Result<DiskFile> {
        if self.open(path)?.size()? < bytes {
            return Err(Error::damaged(path, "the file is cut short"));
        }
        let file = self.open_to_change(path)?;
        file.cut_to(bytes).map(|()| file)
    }

    /// Deletes a file, if it is there.
    pub fn remove(&self, path: &Path) -> Result<()> {
        match self.announce(Change::Remove, path).and_then(|()| fs::remove_file(path)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            result => result.cannot("delete", path),
        }
    }

    /// Makes the names in a directory durable.
    pub fn sync_directory(&self, directory: &Path) -> Result<()> {
        self.announce(Change::SyncDirectory, directory)
            .and_then(|()| sync_with(&File::open(directory)?, File::sync_all))
            .cannot("sync", directory)
    }

    /// Puts the synced file `from` in the place of `to`, atomically and durably.
    pub fn publish(&self, from: &Path, to: &Path) -> Result<()> {
        self.announce(Change::RenameTo(to), from)
            .and_then(|()| fs::rename(from, to))
            .cannot("replace", to)?;
        self.sync_directory(parent_directory(to))
    }

    /// Replaces the file `path` with `bytes` by way of the file `draft`, atomically and durably.
    pub fn replace(&self, path: &Path, draft: &Path, bytes: &[u8]) -> Result<()> {
        let file = self.create(draft)?;
        file.write_at(bytes, 0)?;
        file.sync()?;
        self.publish(draft, path)
    }

    fn announce(&self, change: Change<'_>, path: &Path) -> io::Result<()> {
        self.watcher.as_ref().map_or(Ok(()), |watcher| watcher(change, path))
    }
}

/// Makes `file` durable by one of the standard library's calls. On macOS those are `F_FULLFSYNC`, which
/// network shares refuse though they honour a plain `fsync`.
fn sync_with(file: &File, sync: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    const REFUSALS: [Errno; 4] = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL, Errno::NOTTY];
    match sync(file) {
        Err(cause) if Errno::from_io_error(&cause).is_some_and(|it| REFUSALS.contains(&it)) => {
            Ok(rustix::fs::fsync(file)?)
        }
        outcome => outcome,
    }
}

/// Puts a user's file, which was written as `draft`, at `path`, atomically and durably.
pub fn persist(file: &File, draft: tempfile::TempPath, path: &Path) -> io::Result<()> {
    sync_with(file, File::sync_data)?;
    draft.persist(path).map_err(|failure| failure.error)?;
    // A folder may take files and not be readable.
    File::open(parent_directory(path)).map_or(Ok(()), |folder| sync_with(&folder, File::sync_all))
}

/// The directory that holds `path`: `.` for a bare file name.
pub fn parent_directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An open file. It has no position and no buffer, so threads can share it.
pub struct DiskFile {
    file: File,
    path: PathBuf,
    disk: Disk,
}

impl DiskFile {
    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file itself, for what changes none of its bytes.
    pub fn as_std(&self) -> &File {
        &self.file
    }

    /// The same file, deaf to the cancel flag.
    pub fn uncancellable(&self) -> Result<Self> {
        let file = self.file.try_clone().cannot("open", &self.path)?;
        Ok(DiskFile { file, path: self.path.clone(), disk: self.disk.uncancellable() })
    }

    /// Takes the owner and the permissions of the file that it is to replace.
    pub fn take_rights_of(&self, replaced: &fs::Metadata) -> Result<()> {
        // Only a privileged process can give a file away, but any may choose among its groups.
        let _ = fchown(&self.file, Some(replaced.uid()), None);
        let _ = fchown(&self.file, None, Some(replaced.gid()));
        self.file.set_permissions(replaced.permissions()).cannot("write", &self.path)
    }

    /// Drops all but the first `bytes`.
    pub fn cut_to(&self, bytes: u64) -> Result<()> {
        self.disk
            .announce(Change::Write, &self.path)
            .and_then(|()| self.file.set_len(bytes))
            .cannot("write", &self.path)
    }

    /// The file's size.
    pub fn size(&self) -> Result<u64> {
        Ok(self.file.metadata().cannot("read", &self.path)?.len())
    }

    /// Fills `buffer` from `offset` on. A file that ends too soon is damaged.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        self.disk.note_read(buffer.len() as u64)?;
        match self.file.read_exact_at(buffer, offset) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                Err(Error::damaged(&self.path, "the file is cut short"))
            }
            result => result.cannot("read", &self.path),
        }
    }

    /// Writes all of `bytes` from `offset` on.
    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.disk.check_cancelled()?;
        self.disk.written.fetch_add(bytes.len() as u64, Relaxed);
        self.disk
            .announce(Change::Write, &self.path)
            .and_then(|()| self.file.write_all_at(bytes, offset))
            .cannot("write", &self.path)
    }

    /// Deletes the file.
    pub fn remove(self) -> Result<()> {
        self.disk.remove(&self.path)
    }

    /// Starts sending the written bytes to the disk, so that [`Self::sync`] has little to wait for.
    pub fn start_sync(&self) {
        #[cfg(target_os = "linux")]
        #[expect(unsafe_code, reason = "neither the standard library nor `rustix` has this call")]
        // SAFETY: the call takes no pointer, and the descriptor is open. `sync` reports any error.
        unsafe {
            libc::sync_file_range(
                std::os::fd::AsRawFd::as_raw_fd(&self.file),
                0,
                0,
                libc::SYNC_FILE_RANGE_WRITE,
            );
        }
    }

    /// Makes the file's bytes durable. Its name is durable once its directory is synced.
    pub fn sync(&self) -> Result<()> {
        self.disk
            .announce(Change::Sync, &self.path)
            .and_then(|()| sync_with(&self.file, File::sync_data))
            .cannot("sync", &self.path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sync_that_is_refused_falls_back() {
        let file = tempfile::tempfile().unwrap();
        sync_with(&file, |_| Err(Errno::NOTSUP.into())).unwrap();
        let failure = sync_with(&file, |_| Err(Errno::IO.into())).unwrap_err();
        assert_eq!(Errno::from_io_error(&failure), Some(Errno::IO));
    }
}
