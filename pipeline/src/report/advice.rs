//! What can be said about a build before it goes wrong.

use hopdb_formats::{Bytes, Error, Result};
use hopdb_stages::prepare::rank::RankBy;
use hopdb_stages::prepare::simplify::Graph;

use crate::report::record::Iteration;
use crate::request::Options;

/// Fails if the options cannot be carried out on `graph`.
pub(crate) fn check_options(graph: &Graph, options: &Options) -> Result<()> {
    if options.roots > 0 && (graph.directed || graph.weighted) {
        let kind = if graph.directed { "directed" } else { "weighted" };
        return Err(Error::Usage(format!(
            "`bit_parallel` needs an undirected, unweighted graph, and this one is {kind}"
        )));
    }

    Ok(())
}

/// A warning, if ranking by degree is likely to give large labels.
pub(crate) fn lacks_hubs(graph: &Graph, options: &Options) -> Option<String> {
    let mean = graph.adjacencies as f64 / f64::from(graph.vertices);
    let by_degree = matches!(options.rank, RankBy::Degree | RankBy::Product);
    (by_degree && graph.vertices >= 1000 && graph.lacks_hubs()).then(|| {
        let most = graph.most_neighbours;
        format!("the degrees show no hubs (largest {most}, mean {mean:.1}): `ranking=sampled` may give a much smaller index")
    })
}

/// A warning, if `needed` more bytes for `what` exceed the `free` ones. `other_disk` is the option
/// that would put it elsewhere, and `max_index` gives a size that would fit.
pub(crate) fn outgrows_disk(
    what: &str,
    other_disk: &str,
    needed: Bytes,
    free: Bytes,
    options: &Options,
    max_index: impl FnOnce() -> Option<String>,
) -> Option<String> {
    let by_degree = matches!(options.rank, RankBy::Degree | RankBy::Product);
    let smaller = if by_degree {
        ", or start again with `ranking=sampled` for a smaller index"
    } else if options.no_reduce {
        ", or start again without `reduce=false` for a smaller index"
    } else if !options.compact {
        ", or start again with `compact=true` for a smaller index"
    } else {
        ""
    };
    (needed > free).then(|| {
        let partial = go_on_with(max_index());
        format!("{what} will need about {needed} more on the disk, which has {free} free: make room, put {other_disk} on a larger disk{smaller}{partial}")
    })
}

/// A warning, if the next iteration and then the index are unlikely to fit in `free`.
/// `stored` is the size of all entries, and `prev` that of the last iteration's.
pub(crate) fn lacks_disk(
    stored: u64,
    prev: u64,
    iterations: &[Iteration],
    free: Bytes,
    max_index: impl FnOnce() -> Option<String>,
) -> Option<String> {
    let growth = match iterations {
        [.., before, last] => (last.kept as f64 / before.kept.max(1) as f64).min(8.0),
        _ => 8.0,
    };
    let next = (growth * prev as f64) as u64;
    // Packing writes about as much again as the labels, before they can be deleted.
    let needed = Bytes(2 * next + stored);
    (needed > free).then(|| {
        let partial = go_on_with(max_index());
        format!("the build may soon need {needed} more on the disk, which has {free} free; if it fills up, make room and resume{partial}")
    })
}

fn go_on_with(max_index: Option<String>) -> String {
    let advice =
        |size| format!("; with `max_index={size}` it should fit, and keeps what it has grown");
    max_index.map(advice).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_that_is_too_small_gets_the_advice_that_is_left() {
        let warning = |options: Options, free| {
            outgrows_disk(
                "the build",
                "`work_dir`",
                Bytes::mib(9),
                Bytes::mib(free),
                &options,
                || Some("5M".into()),
            )
        };
        assert_eq!(warning(Options::default(), 9), None);
        for (options, advice) in [
            (Options { rank: RankBy::Degree, ..Options::default() }, "`ranking=sampled`"),
            (Options { no_reduce: true, ..Options::default() }, "`reduce=false`"),
            (Options::default(), "`compact=true`"),
        ] {
            let text = warning(options, 8).unwrap();
            assert!(
                ["9M", "8M", "`work_dir`", advice, "`max_index=5M`"]
                    .iter()
                    .all(|word| text.contains(word)),
                "{text}"
            );
        }
    }

    #[test]
    fn the_disk_must_hold_the_next_iteration_and_then_the_index() {
        let warns = |kept: [u64; 2], free| {
            let iterations = kept.map(|kept| Iteration { kept, ..Iteration::default() });
            lacks_disk(400, 300, &iterations, Bytes(free), || None).is_some()
        };
        // Growing threefold adds 900 bytes, and the index is as large as all 1,300.
        assert_eq!([2199, 2200].map(|free| warns([10, 30], free)), [true, false]);
        assert_eq!([399, 400].map(|free| warns([10, 0], free)), [true, false]);
    }
}
