//! The textbook method that the benchmark sets beside hopdb: one thread, in memory, `std` alone.
//!
//! ```text
//! baselines pruned-dijkstra directed|undirected GRAPH PAIRS [degree|product]
//! ```
//!
//! `GRAPH` has lines of `a b [length]` and `PAIRS` has lines of `a b`, all whole numbers. It
//! prints one JSON object, whose `distance_sum` adds up the finite answers.

mod graph;
mod pruned_dijkstra;

use std::process::ExitCode;
use std::time::Instant;

use graph::{InputGraph, WeightedEdge, read_rows};
use pruned_dijkstra::{LandmarkLabels, VertexOrder};

const USAGE: &str =
    "usage: baselines pruned-dijkstra directed|undirected GRAPH PAIRS [degree|product]";

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match run(&args.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(fields) => {
            println!("{{{fields}}}");
            ExitCode::SUCCESS
        }
        Err(problem) => {
            eprintln!("error: {problem}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &[&str]) -> Result<String, String> {
    let &[
        "pruned-dijkstra",
        direction @ ("directed" | "undirected"),
        graph,
        pairs,
        ref ranking @ ..,
    ] = args
    else {
        return Err(USAGE.into());
    };
    let directed = direction == "directed";
    let ranking = match ranking {
        [] | ["product"] => VertexOrder::Product,
        ["degree"] => VertexOrder::Degree,
        _ => return Err(USAGE.into()),
    };
    let pairs = read_rows(pairs)?;
    let start = Instant::now();
    let graph = InputGraph::new(read_rows(graph)?, directed);
    let unknown = |vertex: &u32| *vertex as usize >= graph.vertices();
    if let Some(vertex) = pairs.iter().flat_map(|&(a, b, _)| [a, b]).find(unknown) {
        return Err(format!("the graph has no vertex {vertex}"));
    }
    let labeling = LandmarkLabels::build(&graph, ranking)?;
    let seconds = start.elapsed().as_secs_f64();
    let entries = labeling.entries();
    let queries = answer(&pairs, |source, target| labeling.distance(source, target));
    Ok(format!(r#""seconds": {seconds:.3}, "entries": {entries}, {queries}"#))
}

/// Times `distance` over the pairs, and returns the JSON fields that report it.
fn answer(pairs: &[WeightedEdge], mut distance: impl FnMut(u32, u32) -> Option<u32>) -> String {
    let start = Instant::now();
    let mut reachable = 0;
    let mut sum = 0;
    for distance in pairs.iter().filter_map(|&(source, target, _)| distance(source, target)) {
        reachable += 1;
        sum += u64::from(distance);
    }
    let queries = pairs.len();
    let each = start.elapsed().as_nanos() as f64 / queries.max(1) as f64;
    format!(
        r#""queries": {queries}, "ns_per_query": {each:.1}, "reachable": {reachable}, "distance_sum": {sum}"#
    )
}
