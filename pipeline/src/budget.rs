//! Shares out `--memory`, which caps the whole process.

use hopdb_formats::machine::memory_limit;
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::{Context, Journal, Meter};
use serde::{Deserialize, Serialize};

use crate::request::Tuning;

/// The least memory that a build accepts.
pub const LEAST_MEMORY: Bytes = Bytes::mib(32);

/// Code, stacks, the manifest, and what `malloc` holds between uses.
const PROCESS: Bytes = Bytes::mib(8);

/// More threads than one for each of this would leave too little for the tables.
const PER_THREAD: Bytes = Bytes::mib(10);

/// The memory and threads of a build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Budget {
    /// The cap on the process's resident memory.
    pub memory: Bytes,
    /// The threads that were asked for.
    pub threads: usize,
    /// What the process holds beyond an ordinary `hopdb`: an interpreter, or a long list of files.
    #[serde(skip)]
    pub host: Bytes,
}

impl Budget {
    /// By default, half of the memory and all of the cores that the process may use.
    pub fn new(memory: Option<Bytes>, threads: Option<usize>) -> Result<Self> {
        let half_of_all = || Bytes(memory_limit().unwrap_or(Bytes::mib(4096).0) / 2);
        let memory = memory.unwrap_or_else(|| half_of_all().max(LEAST_MEMORY));
        if memory < LEAST_MEMORY {
            return Err(Error::Usage(format!(
                "`memory` is {memory}, and must be at least {LEAST_MEMORY}"
            )));
        }
        match threads.unwrap_or_else(cores) {
            0 => Err(Error::Usage("`threads` must be at least 1".into())),
            threads => Ok(Budget { memory, threads, host: Bytes(0) }),
        }
    }

    /// For a task of the coordinator's, during which a cluster's `slots` have nothing to do. It takes
    /// their threads, as far as this machine has cores.
    pub(crate) fn while_idle(self, slots: usize) -> Self {
        let threads = self.threads.saturating_mul(slots).min(cores()).max(self.threads);
        Budget { threads, ..self }
    }

    /// Fails if the list of the input's `files`, which takes `bytes`, would leave a stage too little.
    pub(crate) fn check_room_for(self, files: usize, bytes: Bytes) -> Result<()> {
        let needed = self.cap_for(Bytes(bytes.0 + PER_THREAD.0));
        if needed > self.memory {
            let needed = needed.0 >> 20;
            return Err(Error::Refused(format!(
                "an input of {files} files needs `memory={needed}M`, or fewer and larger files"
            )));
        }
        Ok(())
    }

    /// What the running stage may hold.
    pub fn stage_memory(self) -> usize {
        // Large tables lie in huge pages, and each may round up by 2M.
        let rounding = ((self.memory.0 - LEAST_MEMORY.0) / 6).min(Bytes::mib(14).0);
        let left = self.memory.0 - PROCESS.0 - rounding - self.memory.0 / 64;
        Bytes(left.saturating_sub(self.host.0).clamp(PER_THREAD.0, 1 << 42)).usize()
    }

    /// What a task gets.
    pub(crate) fn context<'a>(
        self,
        files: &'a RunFiles,
        tuning: &'a Tuning,
        meter: &'a Meter,
        journal: &'a Journal<'a>,
    ) -> Context<'a> {
        let memory = self.stage_memory();
        Context {
            files,
            memory,
            threads: self.threads.min(memory / PER_THREAD.usize()),
            limits: &tuning.limits,
            meter: meter.start(),
            journal,
        }
    }

    /// A cap, in whole megabytes, that leaves a stage `bytes`.
    pub fn cap_for(self, bytes: Bytes) -> Bytes {
        let leaves_enough =
            |&memory: &Bytes| Budget { memory, ..self }.stage_memory() >= bytes.usize();
        ((bytes.0 >> 20).max(32)..1 << 23).map(Bytes::mib).find(leaves_enough).unwrap_or(bytes)
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_that_is_suggested_is_enough() {
        for needed in [1, 24, 100, 50_000].map(Bytes::mib) {
            assert!(
                Budget::new(Some(Budget::new(None, None).unwrap().cap_for(needed)), None)
                    .unwrap()
                    .stage_memory()
                    >= needed.usize()
            );
        }
    }
}
