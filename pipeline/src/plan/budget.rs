//! Shares out `--memory`, which caps the whole process.

use std::path::Path;

use hopdb_formats::run::RunFiles;
use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::{Context, Meter};
use serde::{Deserialize, Serialize};

use crate::Tuning;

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
        let half_of_all = || {
            let limits = [physical_memory(), available_memory(Path::new("/"))];
            Bytes(limits.into_iter().flatten().min().unwrap_or(Bytes::mib(4096).0) / 2)
        };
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
    pub(crate) fn stage_memory(self) -> usize {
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
    ) -> Context<'a> {
        let memory = self.stage_memory();
        Context {
            files,
            memory,
            threads: self.threads.min(memory / PER_THREAD.usize()),
            limits: &tuning.limits,
            meter: meter.start(),
        }
    }

    /// A cap, in whole megabytes, that leaves a stage `bytes`.
    pub(crate) fn cap_for(self, bytes: Bytes) -> Bytes {
        let leaves_enough =
            |&memory: &Bytes| Budget { memory, ..self }.stage_memory() >= bytes.usize();
        ((bytes.0 >> 20).max(32)..1 << 23).map(Bytes::mib).find(leaves_enough).unwrap_or(bytes)
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The machine's memory, also where there is no `/proc`, as on macOS.
#[expect(unsafe_code, reason = "the standard library has no such call")]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointer, and answers -1 to a name that it does not know.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

/// The least of the machine's memory and the limits of the process's cgroups, under `root`.
fn available_memory(root: &Path) -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(root.join(path)).ok();
    let machine = read("proc/meminfo".as_ref()).and_then(|text| {
        let kilobytes = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        Some(kilobytes.trim_end_matches("kB").trim().parse::<u64>().ok()? * 1024)
    });
    let mut limits = Vec::from_iter(machine);
    for line in read("proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        // A batch scheduler sets the limit on the job, some levels above the process.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(
                read(&Path::new(mount).join(group).join(file))
                    .and_then(|text| text.trim().parse::<u64>().ok()),
            );
        }
    }
    // Some schedulers cap the address space instead, of which a build reserves more than it uses.
    let address_space = read("proc/self/limits".as_ref()).and_then(|text| {
        let limit = text.lines().find_map(|line| line.strip_prefix("Max address space"))?;
        limit.split_whitespace().next()?.parse::<u64>().ok()
    });
    limits.into_iter().chain(address_space.map(|bytes| bytes / 4)).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
            available_memory(root.path())
        };
        assert_eq!(available_memory(root.path()), None);
        assert_eq!(
            write("proc/meminfo", "MemTotal:       9000 kB\nMemFree: 1 kB\n"),
            Some(9_216_000)
        );
        write("proc/self/cgroup", "4:memory:/old\n0::/job/step\n");
        assert_eq!(write("sys/fs/cgroup/job/step/memory.max", "max\n"), Some(9_216_000));
        assert_eq!(write("sys/fs/cgroup/job/memory.max", "5000\n"), Some(5000));
        assert_eq!(write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "4000\n"), Some(4000));
        assert_eq!(
            write("proc/self/limits", "Max address space   unlimited   unlimited\n"),
            Some(4000)
        );
        assert_eq!(write("proc/self/limits", "Max address space   8000   unlimited\n"), Some(2000));
    }

    #[test]
    fn the_system_tells_the_memory_without_proc() {
        let default = Budget::new(None, None).unwrap().memory;
        assert!(physical_memory().is_some_and(|bytes| bytes / 2 >= default.0));
    }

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
