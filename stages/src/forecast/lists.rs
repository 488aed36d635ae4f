//! Estimates the lists of arcs of a partial index, by encoding some of the core's.
//!
//! An arc takes from a bit or two in a dense core to three bytes far out, and that changes gradually
//! with the rank. So a few lists stand for each bucket of ranks.

use hopdb_formats::index::GapEncoder;
use hopdb_formats::labels::{Labels, bucket_range};
use hopdb_formats::{Rank, Result};

use crate::prepare::simplify::Graph;

const LISTS_A_BUCKET: usize = 4;

/// A longer list is encoded as several.
const MOST_HELD: usize = 16_384;

/// About what the lists of `graph` and their starts take. `sides` has the arcs of its `core`.
pub(super) fn estimate_list_bytes(graph: &Graph, core: Rank, sides: &[Labels]) -> Result<u64> {
    let mut encoder = GapEncoder::new(graph.weighted);
    let mut held = Vec::new();
    let mut list = Vec::new();
    let mut bytes = 0.0;
    let mut other_arcs = 2 * graph.edges();
    for side in sides {
        let mut cursor = side.cursor(0)?;
        let buckets = side.histogram().by_owner.into_iter().enumerate();
        for (bucket, arcs) in buckets.filter(|&(_, arcs)| arcs > 0) {
            let owners = bucket_range(bucket).start..bucket_range(bucket).end.min(core);
            let mut sampled_arcs = 0u64;
            let mut sampled_bytes = 0;
            for owner in owners.clone().step_by(owners.len().div_ceil(LISTS_A_BUCKET).max(1)) {
                let mut is_whole = false;
                while !is_whole {
                    is_whole = cursor.read_groups(owner, |group, _| {
                        group.for_each(|neighbour, length| held.push((neighbour, length)));
                        held.len() < MOST_HELD
                    })?;
                    // The run may have them by length.
                    held.sort_unstable();
                    sampled_arcs += held.len() as u64;
                    held.drain(..).for_each(|(to, length)| encoder.push(to, length, &mut list));
                    encoder.end_list(&mut list);
                    sampled_bytes += list.drain(..).len();
                }
            }
            if sampled_arcs > 0 {
                bytes += arcs as f64 * sampled_bytes as f64 / sampled_arcs as f64;
                other_arcs = other_arcs.saturating_sub(arcs);
            }
        }
    }
    // An arc with an end outside the core is in a short list, or among a hub's last.
    let length_bits = if graph.weighted { graph.scale.longest_edge.max(1).ilog2() + 3 } else { 0 };
    bytes += other_arcs as f64 * f64::from(graph.vertices.max(2).ilog2() + length_bits) / 8.0;
    let start_bytes = (bytes.max(2.0).log2() / 8.0).ceil() as u64;
    Ok(bytes as u64 + start_bytes * u64::from(graph.vertices) * sides.len() as u64)
}
