//! What can be said about a build before it goes wrong.

use hopdb_formats::{Error, Result};
use hopdb_stages::prepare::rank::RankBy;
use hopdb_stages::prepare::simplify::Graph;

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
