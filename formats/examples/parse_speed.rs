//! Prints how fast a file is read, in megabytes of the file a second: the best of five reads.
//!
//!     cargo run --release -p hopdb-formats --example parse_speed -- FILE [--weighted | --pairs]

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::Instant;

use hopdb_formats::disk::Disk;
use hopdb_formats::graph::{Decimal, GraphSink, ListReader, ReadOptions, read_graph};
use hopdb_formats::{Bytes, Error, IoContext, Name, Result};

struct Discard;

impl GraphSink for Discard {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        black_box(name);
        Ok(())
    }

    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()> {
        black_box((source, target, length));
        Ok(())
    }
}

fn count_rows(path: &Path, flag: Option<&str>) -> Result<u64> {
    if flag == Some("--pairs") {
        let mut pairs = ListReader::open(path, 2, |_| true)?;
        let mut rows = 0;
        while black_box(pairs.next_row()?).is_some() {
            rows += 1;
        }
        return Ok(rows);
    }
    let options = ReadOptions { weighted: flag.map(|_| true), ..ReadOptions::default() };
    let inputs = &[path.into()];
    Ok(read_graph(inputs, &options, Bytes::mib(12), &Disk::default(), &mut Discard)?.rows)
}

fn run() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (path, flag) = match &arguments[..] {
        [path] => (PathBuf::from(path), None),
        [path, flag] if flag == "--weighted" || flag == "--pairs" => (path.into(), Some(&**flag)),
        _ => return Err(Error::Usage("give FILE [--weighted | --pairs]".into())),
    };
    let bytes = path.metadata().cannot("open", &path)?.len();
    let mut rows = 0;
    let mut seconds = f64::INFINITY;
    for _ in 0..5 {
        let start = Instant::now();
        rows = count_rows(&path, flag)?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let [megabytes, million_rows] = [bytes, rows].map(|count| count as f64 / 1e6 / seconds);
    println!("{megabytes:.0} MB/s\t{million_rows:.1} M rows/s\t{rows} rows\t{seconds:.5} s");
    Ok(())
}

fn main() {
    if let Err(error) = run() {
        eprintln!("error: {error}");
        std::process::exit(1);
    }
}
