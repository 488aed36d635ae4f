//! Where a full buffer goes: into the index file, at once or on a thread of its own.

use std::thread::Scope;

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::disk::DiskFile;
use crate::{Error, Result};

pub(super) enum Outlet<'a> {
    Direct(&'a DiskFile),
    /// Also starts each piece on its way to the disk.
    Syncing(&'a DiskFile),
    /// The same on another thread, which gives the buffer back when it has written it.
    Behind {
        full: Sender<(Vec<u8>, u64)>,
        written: Receiver<Result<Vec<u8>>>,
    },
}

impl<'a> Outlet<'a> {
    /// Writes one buffer of `capacity` while the caller fills another.
    pub fn behind(scope: &'a Scope<'a, '_>, file: &'a DiskFile, capacity: usize) -> Self {
        let (full, to_write) = bounded::<(Vec<u8>, u64)>(1);
        let (give_back, written) = bounded(1);
        give_back.send(Ok(Vec::with_capacity(capacity))).expect("the channel has room");
        scope.spawn(move || {
            for (mut buffer, offset) in to_write {
                let result = match buffer.is_empty() {
                    true => Ok(()),
                    false => Outlet::Syncing(file).drain(&mut buffer, offset),
                };
                // After an error elsewhere, nobody listens.
                let _ = give_back.send(result.map(|()| buffer));
            }
        });
        Outlet::Behind { full, written }
    }

    /// Writes `buffer` at `offset`, and leaves it empty. The error may be an earlier buffer's.
    pub fn drain(&self, buffer: &mut Vec<u8>, offset: u64) -> Result<()> {
        match self {
            Outlet::Direct(file) => file.write_at(buffer, offset)?,
            Outlet::Syncing(file) => file.write_at(buffer, offset).map(|()| file.start_sync())?,
            Outlet::Behind { full, written } => {
                let spare = written.recv().map_err(has_ended)??;
                full.send((std::mem::replace(buffer, spare), offset)).map_err(has_ended)?;
            }
        }
        buffer.clear();
        Ok(())
    }

    /// Waits until all is written.
    pub fn wait(&self) -> Result<()> {
        match self {
            // The thread takes a buffer only when it has written the one before.
            Outlet::Behind { .. } => self.drain(&mut Vec::new(), 0),
            _ => Ok(()),
        }
    }
}

fn has_ended<Cause>(_: Cause) -> Error {
    Error::Internal("the thread that writes the index has ended".into())
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::disk::{Change, Disk};
    use crate::index::appender::Appender;

    /// The file after `bytes` were appended from byte 3 on, in pieces of 8. Write `bad` fails.
    fn written_behind(bytes: &[u8], bad: usize) -> Result<Vec<u8>> {
        let path = tempfile::NamedTempFile::new().unwrap();
        let writes = AtomicUsize::new(0);
        let disk = Disk::default().watched(Arc::new(move |step, _| {
            match step == Change::Write && writes.fetch_add(1, Relaxed) == bad {
                true => Err(ErrorKind::StorageFull.into()),
                false => Ok(()),
            }
        }));
        let file = disk.create(path.path())?;
        std::thread::scope(|scope| {
            let mut appender = Appender::new(Outlet::behind(scope, &file, 8), 3, 8);
            bytes.chunks(5).try_for_each(|bytes| appender.append(bytes))?;
            assert_eq!(appender.settle()?, 3 + bytes.len() as u64);
            Ok(std::fs::read(path.path()).unwrap())
        })
    }

    #[test]
    fn every_piece_is_in_the_file_at_the_finish() {
        for count in [1, 5, 6, 13, 200] {
            let bytes = Vec::from_iter(1..=count);
            assert_eq!(written_behind(&bytes, usize::MAX).unwrap()[3..], bytes);
        }
    }

    #[test]
    fn the_failure_of_any_write_is_reported() {
        for bad in 0..5 {
            let error = written_behind(&[1; 35], bad).unwrap_err().to_string();
            assert!(error.contains("no storage space"), "{error}");
        }
    }
}
