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
        let ((full, to_write), (give_back, written)) = (bounded(1), bounded(1));
        give_back.send(Ok(Vec::with_capacity(capacity))).expect("the channel has room");
        scope.spawn(move || {
            for (mut buffer, offset) in to_write {
                let result = Outlet::Syncing(file).drain(&mut buffer, offset);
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
    pub fn finish(self) -> Result<()> {
        match self {
            Outlet::Behind { written, .. } => written.recv().map_err(has_ended)?.map(drop),
            _ => Ok(()),
        }
    }
}

fn has_ended<Cause>(_: Cause) -> Error {
    Error::Internal("the thread that writes the index has ended".into())
}
