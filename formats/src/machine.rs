//! How much memory this process may use.

use std::path::Path;

/// The least of the machine's memory and of the limits on the process, if any is known.
pub fn memory_limit() -> Option<u64> {
    physical_memory().into_iter().chain(available_memory(Path::new("/"))).min()
}

/// The machine's memory, also where there is no `/proc`, as on macOS.
#[expect(unsafe_code, reason = "`rustix` tells the memory only on Linux")]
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
        let (mount, files, group): (_, &[_], _) = match line.splitn(3, ':').collect::<Vec<_>>()[..]
        {
            [_, "", group] => ("sys/fs/cgroup", &["memory.max", "memory.high"], group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"], group),
            _ => continue,
        };
        // A batch scheduler sets the limit on the job, some levels above the process.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let texts =
                files.iter().filter_map(|file| read(&Path::new(mount).join(group).join(file)));
            limits.extend(texts.filter_map(|text| text.trim().parse::<u64>().ok()));
        }
    }
    // Some schedulers cap the address space or the data instead, of which a build reserves more than it uses.
    for line in read("proc/self/limits".as_ref()).unwrap_or_default().lines() {
        let limit = line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"));
        let bytes = limit.and_then(|limit| limit.split_whitespace().next()?.parse::<u64>().ok());
        limits.extend(bytes.map(|bytes| bytes / 4));
    }
    limits.into_iter().min()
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
        assert_eq!(write("sys/fs/cgroup/job/step/memory.high", "4500\n"), Some(4500));
        assert_eq!(write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "4000\n"), Some(4000));
        assert_eq!(
            write("proc/self/limits", "Max address space   unlimited   unlimited\n"),
            Some(4000)
        );
        assert_eq!(write("proc/self/limits", "Max address space   8000   unlimited\n"), Some(2000));
        assert_eq!(write("proc/self/limits", "Max data size   6000   unlimited\n"), Some(1500));
    }

    #[test]
    fn the_system_tells_the_memory_without_proc() {
        // A count of pages would be below this range.
        assert!((256 << 20..1 << 50).contains(&physical_memory().unwrap()));
    }
}
