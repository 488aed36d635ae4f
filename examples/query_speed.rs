//! Times queries on one thread, and prints nanoseconds a pair as JSON.
//!
//!     cargo run --release --example query_speed -- INDEX PAIRS_FILE
//!
//! Names are looked up first, and one untimed pass warms the index. The matrix is that of the first
//! 1,000 sources and the first 1,000 targets. Each figure is the median of its rounds.

use std::error::Error;
use std::num::NonZeroUsize;
use std::time::Instant;

use hopdb::{Distance, Index};

const ROUNDS: usize = 5;
const BATCH: usize = 4096;
const MATRIX_SIDE: usize = 1000;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [index, pairs_file] = &arguments[..] else {
        return Err("usage: query_speed INDEX PAIRS_FILE".into());
    };
    let index = Index::open(index)?.with_threads(NonZeroUsize::MIN);
    let mut rows = index.read_names(pairs_file)?;
    let mut pairs = Vec::new();
    while let Some((_, [source, target])) = rows.next_row()? {
        pairs.push((index.vertex(source)?, index.vertex(target)?));
    }
    let batch =
        |pairs: &[_]| pairs.chunks(BATCH).map(|some| index.distances(some).map(total)).sum();

    let (single_ns, sum) = time(pairs.len(), || {
        pairs.iter().map(|&(source, target)| Ok(total([index.distance(source, target)?]))).sum()
    })?;
    let (batch_ns, batch_sum) = time(pairs.len(), || batch(&pairs))?;

    let (sources, targets): (Vec<_>, Vec<_>) = pairs.iter().take(MATRIX_SIDE).copied().unzip();
    let cells: Vec<_> =
        sources.iter().flat_map(|&s| targets.iter().map(move |&t| (s, t))).collect();
    let (matrix_ns, matrix_sum) =
        time(cells.len(), || index.matrix(&sources, &targets)?.map(|row| row.map(total)).sum())?;
    let (matrix_batch_ns, matrix_batch_sum) = time(cells.len(), || batch(&cells))?;

    // Sums of decimal weights depend a little on their order.
    let agree = |a: f64, b: f64| (a - b).abs() <= a * 1e-9;
    if !agree(sum, batch_sum) || !agree(matrix_sum, matrix_batch_sum) {
        return Err("two ways to query gave different answers".into());
    }
    let report = serde_json::json!({
        "pairs": pairs.len(),
        "sum": sum,
        "single_ns": single_ns,
        "batch_ns": batch_ns,
        "matrix_ns": matrix_ns,
        "matrix_batch_ns": matrix_batch_ns,
    });
    println!("{report}");
    Ok(())
}

/// The sum of the finite distances.
fn total(distances: impl IntoIterator<Item = Option<Distance>>) -> f64 {
    distances.into_iter().flatten().map(Distance::to_f64).sum()
}

/// The median time of `pass` for each of its pairs, and the sum that it returns.
fn time(pairs: usize, pass: impl Fn() -> hopdb::Result<f64>) -> hopdb::Result<(f64, f64)> {
    let sum = pass()?;
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let start = Instant::now();
        std::hint::black_box(pass()?);
        times.push(start.elapsed().as_nanos() as f64 / pairs as f64);
    }
    times.sort_by(f64::total_cmp);
    Ok((times[ROUNDS / 2], sum))
}
