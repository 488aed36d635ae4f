//! The library leaves its process alone, and the command does not. What is looked at belongs to the
//! whole process, so this file has one test.

#![cfg(all(feature = "cli", target_os = "linux", target_env = "gnu"))]

use std::fs::{self, File};
use std::hint::black_box;
use std::ops::Range;
use std::os::unix::fs::FileExt;

const PAGE: usize = 4096;

/// Left alone, glibc serves large blocks from its heap once it has freed a larger one. Otherwise it
/// maps each, and such a block starts right after the 16 bytes of its header.
fn malloc_is_tuned() -> bool {
    drop(black_box(vec![0u8; 16 << 20]));
    let blocks = black_box([(); 16].map(|()| vec![0u8; 1 << 20]));
    blocks.iter().filter(|block| block.as_ptr() as usize % PAGE == 16).count() > blocks.len() / 2
}

/// The addresses of the program's code, and how many bytes of it are resident.
fn code() -> (Range<usize>, usize) {
    let smaps = fs::read_to_string("/proc/self/smaps").unwrap();
    let mut lines = smaps.lines().skip_while(|line| !line.contains(" r-xp "));
    let mut bounds = lines.next().unwrap().split(['-', ' ']);
    let mut bound = || usize::from_str_radix(bounds.next().unwrap(), 16).unwrap();
    let resident = lines.find_map(|line| line.strip_prefix("Rss:")?.strip_suffix("kB")).unwrap();
    (bound()..bound(), resident.trim().parse::<usize>().unwrap() << 10)
}

/// Whether most of the code is gone from memory after `work`.
fn drops_code(work: impl FnOnce()) -> bool {
    let (addresses, _) = code();
    let memory = File::open("/proc/self/mem").unwrap();
    for address in addresses.clone().step_by(PAGE) {
        memory.read_exact_at(&mut [0], address as u64).unwrap();
    }
    work();
    code().1 < addresses.len() / 4 * 3
}

#[test]
fn only_the_command_tunes_malloc_and_drops_its_code() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name).to_str().unwrap().to_owned();
    let (graph, index) = (&path("graph.txt"), &path("index"));
    // Only a task that moves some hundred kilobytes releases memory.
    let star: String = (1..60_000).map(|leaf| format!("0 {leaf}\n")).collect();
    fs::write(graph, star).unwrap();

    let library = || drop(hopdb::Builder::from_file(graph).memory(64 << 20).build(index).unwrap());
    assert_eq!((drops_code(library), malloc_is_tuned()), (false, false));

    let command = || {
        let arguments = ["build", graph, "-o", index, "--memory", "64M", "--quiet"];
        let exit_code = hopdb::cli::run(arguments.map(Into::into), &());
        drop(std::panic::take_hook());
        assert_eq!(exit_code, 0);
    };
    assert_eq!((drops_code(command), malloc_is_tuned()), (true, true));
}
