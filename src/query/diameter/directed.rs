//! Bounds on the diameter of a directed graph, where no centre reaches every pair.

use std::cmp::Reverse;

use hopdb_formats::{Length, Rank, Result, Side};

use crate::query::{Engine, Heading, NO_PATH};

/// A graph of no more vertices is swept from each.
const MOST_SWEPT: usize = 2048;

/// The pivots whose farthest owners are swept from.
const TRIED_PIVOTS: usize = 8;

/// A distance, and the vertex that is so far.
type Farthest = (Length, Rank);

impl Engine {
    pub(super) fn directed_diameter(&self, heading: Heading<'_>) -> Result<[Length; 2]> {
        let out = Heading { side: Side::Out, ..heading };
        let mut least = 0;
        if self.everyone().len() <= MOST_SWEPT {
            for vertex in self.everyone() {
                least = least.max(farthest(&self.one_to_all(vertex, out)?).0);
            }
            return Ok([least; 2]);
        }
        let (most, pairs) =
            if self.has_cover() { self.bound_by_labels(out)? } else { self.bound_by_top(out)? };
        for [source, target] in pairs {
            if least < most {
                least = least.max(self.sweep_to_and_fro(source, out)?);
                least = least.max(self.sweep_to_and_fro(target, out.turned())?);
            }
        }
        Ok([least, most])
    }

    /// Sweeps from `vertex`, back from the farthest that it finds, and so on while the distance grows.
    fn sweep_to_and_fro(&self, mut vertex: Rank, mut heading: Heading<'_>) -> Result<Length> {
        let mut longest = 0;
        loop {
            let (length, end) = farthest(&self.one_to_all(vertex, heading)?);
            if length <= longest {
                return Ok(longest);
            }
            (longest, vertex, heading) = (length, end, heading.turned());
        }
    }

    /// Each distance is the sum of two entries of one pivot. Returns the greatest such sum, and the pairs
    /// of owners with the greatest.
    fn bound_by_labels(&self, out: Heading<'_>) -> Result<(Length, Vec<[Rank; 2]>)> {
        let _scan = self.file.scan();
        let mut by_pivot: Vec<[Farthest; 2]> =
            self.everyone().map(|pivot| [(0, pivot); 2]).collect();
        let mut label = Vec::new();
        for (side, owner) in
            Side::all(true).iter().flat_map(|&side| self.everyone().map(move |owner| (side, owner)))
        {
            out.go_on()?;
            self.covering_label(owner, side, &mut label)?;
            for entry in &label {
                let known = &mut by_pivot[entry.pivot as usize][side as usize];
                *known = (entry.distance, owner).max(*known);
            }
        }
        let sum = |[to, from]: &[Farthest; 2]| to.0 + from.0;
        by_pivot.sort_unstable_by_key(|ends| Reverse(sum(ends)));
        let owners = by_pivot.iter().take(TRIED_PIVOTS).map(|[to, from]| [to.1, from.1]);
        Ok((sum(&by_pivot[0]), owners.collect()))
    }

    /// The same by the arcs. A pair whose path touches the top vertex's strong component has a way
    /// through that vertex. Any other path stays in one part of the rest, and leaves each vertex once.
    fn bound_by_top(&self, out: Heading<'_>) -> Result<(Length, Vec<[Rank; 2]>)> {
        let ways = [self.one_to_all(0, out.turned())?, self.one_to_all(0, out)?];
        let is_outside = |&vertex: &Rank| ways.iter().any(|way| way[vertex as usize] == NO_PATH);
        let rest: Vec<_> = self.everyone().filter(is_outside).collect();
        let [to, from] = ways.each_ref().map(|way| farthest(way));
        let mut most = to.0 + from.0;
        for members in self.components(&rest, out)? {
            let mut sum: Length = 0;
            for vertex in members {
                let mut longest = 0;
                self.for_each_arc(vertex, Side::Out, |arc| longest = arc.distance.max(longest))?;
                sum = sum.saturating_add(longest);
            }
            most = most.max(sum.min(NO_PATH - 1));
        }
        Ok((most, vec![[to.1, from.1], [0, 0]]))
    }
}

fn farthest(lengths: &[Length]) -> Farthest {
    let reached = lengths.iter().copied().zip(0..).filter(|&(length, _)| length != NO_PATH);
    reached.max().unwrap_or_default()
}
