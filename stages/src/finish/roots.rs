//! Chooses the roots of the bit-parallel labels.

use std::collections::HashSet;

use hopdb_formats::Result;
use hopdb_formats::index::Root;
use hopdb_formats::labels::Labels;
use hopdb_formats::run::END;

/// Up to `count` roots: each the highest vertex that is still free, with its highest free neighbours.
pub fn choose_roots(edges: &Labels, count: usize) -> Result<Vec<Root>> {
    let mut roots = Vec::new();
    let mut taken = HashSet::new();
    let mut cursor = edges.cursor(0)?;
    let mut vertices = 0..END;
    while roots.len() < count {
        let Some(rank) = cursor.next_owner(&vertices)? else { break };
        vertices.start = rank + 1;
        if taken.insert(rank) {
            let mut neighbours = Vec::new();
            cursor.read_groups(rank, |group, _| {
                group.for_each(|neighbour, length| {
                    // A shortcut is no edge.
                    if length == 1
                        && neighbours.len() < Root::MAX_NEIGHBOURS
                        && taken.insert(neighbour)
                    {
                        neighbours.push(neighbour);
                    }
                });
                neighbours.len() < Root::MAX_NEIGHBOURS
            })?;
            roots.push(Root { rank, neighbours });
        }
    }
    Ok(roots)
}
