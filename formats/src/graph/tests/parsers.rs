//! Threads that parse ahead change neither the rows, nor the report, nor an error.

use std::path::Path;

use super::compressed::compress;
use super::*;

/// Some 700K of numbers. Every few thousand rows, one is not for the fast path.
fn nearly_numbers(seed: u64) -> String {
    let rng = &mut fastrand::Rng::with_seed(seed);
    // The lines inside the quotes look like rows.
    let quoted = format!("\"{}\",5,1", "1,2,3\n".repeat(2000));
    let odd = ["# 1,2,3", "", "007,8,1", "a,9,1", "1,2", "1,2,-3", "1,2,1e", "3,4,1e15", &quoted];
    let row = |at: usize| match rng.usize(..2500) {
        0 if at > 20_000 => format!("{}\n", odd[rng.usize(..odd.len())]),
        _ => format!("{at},{},{}.5\n", rng.usize(..=at), rng.u8(..)),
    };
    (0..45_000).map(row).collect()
}

fn read_with(parsers: usize, path: &Path, flags: &str) -> Result<(Vec<String>, ReadReport)> {
    let mut graph = Collected { parsers, ..Collected::default() };
    let (paths, memory) = ([path.to_owned()], Bytes::mib(12));
    let report = read_graph(&paths, &options(flags), memory, &Disk::default(), &mut graph)?;
    Ok((graph.edges, report))
}

#[test]
fn odd_rows_among_numbers_are_read_in_their_turn() {
    for (seed, flags) in (1..).zip(["skip", "weighted skip", "weighted skip bipartite"]) {
        let folder = folder_of(&[("g.csv", nearly_numbers(seed).as_bytes())]);
        let read = |parsers| read_with(parsers, &folder.path().join("g.csv"), flags).unwrap();
        let alone = read(0);
        assert!(alone.0.len() > 44_000);
        assert!(read(1) == alone && read(3) == alone, "{flags}");
    }
}

#[test]
fn a_late_error_is_the_same() {
    let text = nearly_numbers(4);
    let gzip = compress("gzip", text.as_bytes());
    let cut = &gzip[..gzip.len() * 9 / 10];
    for (bytes, flags, cause) in [(text.as_bytes(), "weighted", "line"), (cut, "skip", "cut short")]
    {
        let folder = folder_of(&[("g.csv", bytes)]);
        let error = |parsers| {
            read_with(parsers, &folder.path().join("g.csv"), flags).unwrap_err().to_string()
        };
        assert!(error(0).contains(cause), "{}", error(0));
        assert_eq!(error(2), error(0));
    }
}
