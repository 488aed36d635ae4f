//! Times single queries on one thread, on an index of any speed, and prints JSON.
//!
//!     cargo run --release --example query_latency -- INDEX PAIRS_FILE
//!
//! An untimed pass warms the index, and ends after a second. The timed passes take the pairs that it
//! got through: the mean is the median of three, and a fourth times each pair for the percentile.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use hopdb::{Distance, Index};

const WARMING: Duration = Duration::from_secs(1);

/// So many pairs are always taken, and their distances are added up for comparisons.
const LEAST_PAIRS: usize = 500;

/// The first pairs' sources are also asked for their distances to all, for at most so long.
const SOURCES: usize = 20;
const TO_ALL: Duration = Duration::from_secs(5);

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [index, pairs_file] = &arguments[..] else {
        return Err("usage: query_latency INDEX PAIRS_FILE".into());
    };
    let index = Index::open(index)?;
    index.verify()?;
    let mut rows = index.read_names(pairs_file)?;
    let mut pairs = Vec::new();
    let mut sum = 0.0;
    let start = Instant::now();
    while (pairs.len() < LEAST_PAIRS || start.elapsed() < WARMING)
        && let Some((_, [source, target])) = rows.next_row()?
    {
        let pair = (index.vertex(source)?, index.vertex(target)?);
        let distance = index.distance(pair.0, pair.1)?;
        if pairs.len() < LEAST_PAIRS {
            sum += distance.map_or(0.0, Distance::to_f64);
        }
        pairs.push(pair);
    }

    let ask = |&(source, target): &_| index.distance(source, target).map(|it| _ = black_box(it));
    let pass = |_| nanoseconds(|| pairs.iter().try_for_each(ask));
    let mean = percentile((0..3).map(pass), 50)? / pairs.len() as f64;
    let p99 = percentile(pairs.iter().map(|pair| nanoseconds(|| ask(pair))), 99)?;
    let start = Instant::now();
    let mut sources = 0;
    for &(source, _) in pairs.iter().take(SOURCES).take_while(|_| start.elapsed() < TO_ALL) {
        index.distances_from(source)?;
        sources += 1;
    }
    let to_all = start.elapsed().as_nanos() as f64 / f64::from(sources);
    let report = serde_json::json!({
        "pairs": pairs.len(),
        "sum": sum,
        "mean_ns": mean,
        "p99_ns": p99,
        "to_all_ns": to_all,
    });
    println!("{report}");
    Ok(())
}

fn nanoseconds(work: impl FnOnce() -> hopdb::Result<()>) -> hopdb::Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_nanos() as f64)
}

fn percentile(times: impl Iterator<Item = hopdb::Result<f64>>, at: usize) -> hopdb::Result<f64> {
    let mut times = times.collect::<hopdb::Result<Vec<_>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() * at / 100])
}
