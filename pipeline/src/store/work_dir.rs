//! The work directory: its lock, its manifest, and which of its files are hopdb's.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hopdb_formats::disk::{Disk, parent_directory};
use hopdb_formats::{Error, IoContext, Result};

use crate::store::manifest::Manifest;

const MANIFEST: &str = "hopdb-manifest.json";
const MANIFEST_DRAFT: &str = "hopdb-manifest.draft";
const LOCK: &str = "hopdb.lock";
const ID_DIGITS: usize = 12;

/// A work directory that this process has locked. The lock dies with the process.
pub(crate) struct WorkDir {
    pub path: PathBuf,
    /// Whether it did not exist before.
    pub is_new: bool,
    /// It ignores cancellation, so that a finished task is always recorded.
    disk: Disk,
    _lock: File,
}

/// The work directory of `index`, unless the user names another.
pub fn default_work_dir(index: &Path) -> PathBuf {
    let mut path = index.as_os_str().to_owned();
    path.push(".work");
    path.into()
}

/// A name that no other build, and no other attempt at a task, has.
pub(crate) fn fresh_id() -> String {
    // The standard library seeds its hash maps from the system's entropy.
    let random =
        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
    format!("{random:016x}")[..ID_DIGITS].into()
}

/// The prefix of the files that a new attempt makes for the build `id`.
pub(crate) fn fresh_prefix(id: &str) -> String {
    format!("hopdb-{id}-{}", fresh_id())
}

/// Whether `name` is `hopdb-ID-ID-NUMBER.KIND`, which nobody else would call a file.
fn is_ours(name: &str) -> bool {
    let is_id =
        |id: &str| id.len() == ID_DIGITS && id.bytes().all(|digit| digit.is_ascii_hexdigit());
    let is_word = |word: &str, is_letter: fn(&u8) -> bool| {
        !word.is_empty() && word.as_bytes().iter().all(is_letter)
    };
    matches!(name.split(['-', '.']).collect::<Vec<_>>()[..], ["hopdb", build, attempt, number, kind]
        if is_id(build) && is_id(attempt) && is_word(number, u8::is_ascii_digit) && is_word(kind, u8::is_ascii_lowercase))
}

/// Deletes one of the build's files.
fn remove(disk: &Disk, directory: &Path, file: &str) -> Result<()> {
    let path = directory.join(file);
    match fs::symlink_metadata(&path) {
        _ if !is_ours(file) => Err(Error::Internal(format!("{file:?} is not hopdb's to delete"))),
        Ok(found) if found.is_dir() => fs::remove_dir_all(&path).cannot("delete", &path),
        _ => disk.remove(&path),
    }
}

/// Deletes those of hopdb's files that `is_doomed` picks by name.
fn remove_all(disk: &Disk, directory: &Path, is_doomed: impl Fn(&str) -> bool) -> Result<()> {
    for entry in fs::read_dir(directory).cannot("list", directory)? {
        let name = entry.cannot("list", directory)?.file_name().to_string_lossy().into_owned();
        if is_ours(&name) && is_doomed(&name) {
            remove(disk, directory, &name)?;
        }
    }
    Ok(())
}

/// Deletes what the attempt with this [`fresh_prefix`] has written.
pub(crate) fn remove_attempt(disk: &Disk, directory: &Path, prefix: &str) -> Result<()> {
    remove_all(disk, directory, |name| name.starts_with(prefix))
}

/// The manifest in `directory`, if it has one.
pub(crate) fn read_manifest(directory: &Path) -> Result<Option<Manifest>> {
    let path = directory.join(MANIFEST);
    match fs::read(&path) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        bytes => Manifest::from_bytes(&bytes.cannot("read", &path)?, &path).map(Some),
    }
}

pub(crate) fn no_build_in(directory: &Path) -> Error {
    Error::input(directory, None, "this is no work directory of an unfinished build")
}

/// Whether a live process holds the lock of `directory`.
pub(super) fn is_locked(directory: &Path) -> bool {
    File::open(directory.join(LOCK))
        .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

impl WorkDir {
    /// Locks the directory, and makes it first if need be.
    pub fn lock(path: &Path, disk: &Disk) -> Result<Self> {
        let is_new = !path.exists();
        let lock_path = path.join(LOCK);
        let disk = disk.uncancellable();
        // `status` holds the lock for an instant to test it, so one refusal proves nothing.
        for _ in 0..20 {
            fs::create_dir_all(path).cannot("create the work directory", path)?;
            let lock = File::options()
                .append(true)
                .create(true)
                .open(&lock_path)
                .cannot("create", &lock_path)?;
            match lock.try_lock() {
                Err(TryLockError::Error(cause)) => return Err(cause).cannot("lock", &lock_path),
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                // A build that has just ended may have deleted the file that we opened.
                Ok(())
                    if fs::metadata(&lock_path).map(|now| now.ino()).ok()
                        != lock.metadata().map(|held| held.ino()).ok() => {}
                Ok(()) => {
                    if is_new {
                        disk.sync_directory(parent_directory(path))?;
                    }
                    return Ok(WorkDir { path: path.into(), is_new, disk, _lock: lock });
                }
            }
        }
        Err(Error::Refused(format!("another build is running in {}", path.display())))
    }

    /// Replaces the directory's manifest. The runs that it names must be synced already.
    pub fn commit(&self, manifest: &Manifest) -> Result<()> {
        self.committing(manifest, Vec::new())?()
    }

    /// Prepares a [`commit`](Self::commit) for any thread to carry out. It syncs `new_runs` first.
    pub fn committing(
        &self,
        manifest: &Manifest,
        new_runs: Vec<String>,
    ) -> Result<impl FnOnce() -> Result<()> + Send + use<>> {
        let bytes = manifest.to_bytes()?;
        let directory = self.path.clone();
        let disk = self.disk.clone();
        Ok(move || {
            for run in new_runs {
                match disk.open(&directory.join(run)) {
                    // The task that reads it will find that, and have it made again.
                    Err(Error::Damaged { .. }) => {}
                    file => file?.sync()?,
                }
            }
            disk.sync_directory(&directory)?;
            disk.replace(&directory.join(MANIFEST), &directory.join(MANIFEST_DRAFT), &bytes)
        })
    }

    /// Frees what the unfinished tasks have written, and records why the build stopped.
    pub fn note_stop(&self, error: &Error, made_directory: bool) -> Result<()> {
        // Only the manifest on the disk says what must stay. It is synced first, in case the build
        // stopped between its renaming and that.
        let Some(mut manifest) = read_manifest(&self.path)? else {
            return self.clear(made_directory);
        };
        self.disk.sync_directory(&self.path)?;
        self.remove_strays(&manifest.files())?;
        manifest.failure = (!matches!(error, Error::Cancelled)).then(|| error.to_string());
        self.commit(&manifest)
    }

    /// Prepares the deletion of some of the build's files, for any thread to carry out.
    pub fn removal(&self, files: Vec<String>) -> impl FnOnce() -> Result<()> + Send + use<> {
        let directory = self.path.clone();
        let disk = self.disk.clone();
        move || files.iter().try_for_each(|file| remove(&disk, &directory, file))
    }

    /// Deletes hopdb's files, except `kept`: what unfinished tasks and discarded builds have left.
    pub fn remove_strays(&self, kept: &BTreeSet<String>) -> Result<()> {
        remove_all(&self.disk, &self.path, |name| !kept.contains(name))
    }

    /// Deletes all that is hopdb's, and the directory too if it is hopdb's and then empty.
    pub fn clear(&self, with_directory: bool) -> Result<()> {
        self.remove_strays(&BTreeSet::new())?;
        [MANIFEST_DRAFT, MANIFEST]
            .iter()
            .try_for_each(|name| self.disk.remove(&self.path.join(name)))?;
        let lock = self.path.join(LOCK);
        if fs::metadata(&lock).is_ok_and(|lock| lock.len() == 0) {
            self.disk.remove(&lock)?;
        }
        if with_directory {
            // This fails, as it should, if the user has put something there.
            let _ = fs::remove_dir(&self.path);
        }
        Ok(())
    }
}
