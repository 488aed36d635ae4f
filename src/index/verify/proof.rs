//! Tells whether claimed distances from one source are the true ones, in a pass over the arcs.
//!
//! None is too long if no arc leads to its head sooner than is claimed. None is too short if each
//! reached vertex is *supported*: it is the source, or an arc from a nearer vertex leads to it in
//! time. An arc of length 0 between two vertices that are equally far passes support on, but makes
//! none, or else a cycle of such arcs could vouch for itself.

use hopdb_formats::arena::Arena;
use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::{Error, Length, Rank, Result};
use hopdb_stages::runtime::rank_set::RankSet;

use super::arcs::Arcs;
use crate::index::scaled_weight::ScaledWeight;

const UNREACHED: Length = Length::MAX;

/// A wrong distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub target: Rank,
    pub claimed: Length,
    /// The true distance if it is shorter. If not, it is longer.
    pub shorter: Option<Length>,
}

impl Fault {
    /// Keeps the fault that is nearest to the source, since those beyond may only follow from it.
    fn keep_nearest(self, nearest: &mut Option<Fault>) {
        let place =
            |fault: Fault| (fault.shorter.unwrap_or(fault.claimed), fault.shorter.is_none());
        if nearest.is_none_or(|nearest| place(self) < place(nearest)) {
            *nearest = Some(self);
        }
    }
}

/// Reads distances by rank. They are stored plus one, which keeps `UNREACHED` narrow.
struct Claims(TupleReader<1>);

impl Claims {
    fn open(runs: &RunFiles, run: &Run) -> Result<Self> {
        TupleReader::open(runs, run).map(Claims)
    }

    #[inline]
    fn read(&mut self) -> Result<Length> {
        let missing = || Error::Internal("a vertex has no distance".into());
        self.0.read()?.map(|[stored]| stored.wrapping_sub(1)).ok_or_else(missing)
    }
}

/// The nearest fault in `distances`, which has each vertex's distance from `source` plus one.
pub fn find_fault(
    arcs: &Arcs,
    source: Rank,
    distances: &Run,
    runs: &RunFiles,
    memory: usize,
) -> Result<Option<Fault>> {
    let mut supported = RankSet::new(0..arcs.vertices as Rank)?;
    supported.insert(source);
    let mut zero_arcs = TupleWriter::create(runs, "zeros", Lifetime::Scratch)?;
    let mut nearest = relax(arcs, distances, runs, &mut supported, Some(&mut zero_arcs))?;
    let zero_arcs = zero_arcs.finish()?;
    while pass_support_on(&zero_arcs, runs, memory, &mut supported)? {}
    runs.remove(&zero_arcs)?;
    if nearest.is_some() {
        nearest = relax(arcs, distances, runs, &mut supported, None)?;
    }

    let mut claims = Claims::open(runs, distances)?;
    for target in 0..arcs.vertices as Rank {
        let claimed = claims.read()?;
        if target == source && claimed != 0 {
            return Ok(Some(Fault { target, claimed, shorter: Some(0) }));
        }
        if claimed != UNREACHED && !supported.contains(target) {
            Fault { target, claimed, shorter: None }.keep_nearest(&mut nearest);
        }
    }
    Ok(nearest)
}

/// Tries each arc, and returns the nearest distance that one shortens. The arcs that can only pass
/// support on go to `zero_arcs`. Without that the support is complete, and only the arcs from
/// supported vertices count, since a shorter way from any other may not exist.
fn relax(
    arcs: &Arcs,
    distances: &Run,
    runs: &RunFiles,
    supported: &mut RankSet,
    mut zero_arcs: Option<&mut TupleWriter<2>>,
) -> Result<Option<Fault>> {
    let mut nearest = None;
    let mut reader = TupleReader::open(runs, &arcs.run)?;
    let mut next = reader.read()?;
    let mut tails = Claims::open(runs, distances)?;
    let mut block = Arena::<Length>::zeroed(arcs.block as usize)?;
    for number in 0..arcs.vertices.div_ceil(arcs.block) {
        let first_tail = number * arcs.block;
        let block = &mut block[..arcs.block.min(arcs.vertices - first_tail) as usize];
        for distance in block.iter_mut() {
            *distance = tails.read()?;
        }
        let mut heads = Claims::open(runs, distances)?;
        for head in 0..arcs.vertices {
            let claimed = heads.read()?;
            let key = number * arcs.vertices + head;
            let mut is_supported = false;
            while let Some([_, tail, weight]) = next.filter(|arc| arc[0] == key) {
                next = reader.read()?;
                let before = block[tail as usize];
                let at_most = before.saturating_add(ScaledWeight(weight).ceiling());
                if at_most < claimed
                    && (zero_arcs.is_some() || supported.contains((first_tail + tail) as Rank))
                {
                    let fault = Fault { target: head as Rank, claimed, shorter: Some(at_most) };
                    fault.keep_nearest(&mut nearest);
                }
                let is_in_time = before.saturating_add(ScaledWeight(weight).floor()) <= claimed;
                is_supported |= is_in_time && before < claimed;
                if is_in_time
                    && before == claimed
                    && claimed != UNREACHED
                    && let Some(zero_arcs) = &mut zero_arcs
                {
                    zero_arcs.push([first_tail + tail, head])?;
                }
            }
            if is_supported {
                supported.insert(head as Rank);
            }
        }
    }
    Ok(nearest)
}

/// Follows `zero_arcs` from the supported vertices, as many at a time as fit `memory`. Returns
/// whether that has supported any more.
fn pass_support_on(
    zero_arcs: &Run,
    runs: &RunFiles,
    memory: usize,
    supported: &mut RankSet,
) -> Result<bool> {
    let mut reader = TupleReader::open(runs, zero_arcs)?;
    let most = memory / (size_of::<[Rank; 2]>() + size_of::<Rank>());
    let mut piece = Arena::<[Rank; 2]>::with_capacity(most)?;
    // Each arc of the piece adds at most one vertex.
    let mut reached = Arena::<Rank>::with_capacity(most)?;
    let mut has_grown = false;
    loop {
        piece.truncate(0);
        while !piece.is_full()
            && let Some([tail, head]) = reader.read()?
        {
            if !supported.contains(head as Rank) {
                piece.push([tail as Rank, head as Rank]);
            }
        }
        if piece.is_empty() {
            return Ok(has_grown);
        }
        piece.sort_unstable();
        let mut follow = |&[tail, head]: &[Rank; 2], reached: &mut Arena<Rank>| {
            if supported.contains(tail) && !supported.contains(head) {
                supported.insert(head);
                reached.push(head);
                has_grown = true;
            }
        };
        piece.iter().for_each(|arc| follow(arc, &mut reached));
        while let Some(&vertex) = reached.last() {
            reached.truncate(reached.len() - 1);
            let onward = &piece[piece.partition_point(|&[tail, _]| tail < vertex)..];
            for arc in onward.iter().take_while(|&&[tail, _]| tail == vertex) {
                follow(arc, &mut reached);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use hopdb_formats::disk::Disk;
    use hopdb_formats::graph::RoundingLoss;

    use super::*;
    use crate::index::verify::rows::Rows;

    fn store<const N: usize>(runs: &RunFiles, tuples: impl Iterator<Item = [u64; N]>) -> Run {
        let mut writer = TupleWriter::create(runs, "test", Lifetime::Scratch).unwrap();
        tuples.for_each(|tuple| writer.push(tuple).unwrap());
        writer.finish().unwrap()
    }

    fn bellman_ford(vertices: usize, arcs: &[[u64; 3]]) -> Vec<Length> {
        let mut distances = vec![UNREACHED; vertices];
        distances[0] = 0;
        for &[tail, head, length] in arcs.iter().cycle().take(vertices * arcs.len()) {
            let through = distances[tail as usize].saturating_add(length);
            distances[head as usize] = distances[head as usize].min(through);
        }
        distances
    }

    /// Half of the arcs have length 0, and the memory is down to three vertices or two arcs.
    #[test]
    fn only_the_true_distances_pass_and_a_fault_is_told_truly() {
        let directory = tempfile::tempdir().unwrap();
        let runs = &RunFiles::new(Disk::default(), directory.path(), "test".into());
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let memory = [24, 64, 4096][seed as usize % 3];
            let arc = |_| [rng.u64(..12), rng.u64(..12), rng.u64(..6).saturating_sub(2)];
            let graph: Vec<_> = (0..30).map(arc).collect();
            let rows = Rows {
                run: store(
                    runs,
                    graph.iter().map(|&[tail, head, length]| [tail, head, 2 * length]),
                ),
                vertices: 12,
                directed: true,
                heaviest: ScaledWeight(6),
                loss: RoundingLoss::default(),
            };
            let arcs = Arcs::sort(&rows, runs, memory, 1).unwrap();
            let truth = bellman_ford(12, &graph);
            // The distances of a graph that differs in one arc are wrong in the most plausible way.
            for changed in 0..10 {
                let mut other = graph.clone();
                other[changed] = [rng.u64(..12), rng.u64(..12), rng.u64(..2)];
                let claims = bellman_ford(12, if changed == 0 { &graph } else { &other });
                let run = store(runs, claims.iter().map(|claim| [claim.wrapping_add(1)]));
                let fault = find_fault(&arcs, 0, &run, runs, memory).unwrap();
                assert_eq!(fault.is_none(), claims == truth, "seed {seed}");
                if let Some(Fault { target, claimed, shorter }) = fault {
                    let distance = truth[target as usize];
                    assert_ne!(distance, claimed, "seed {seed}");
                    assert_eq!(shorter, (distance < claimed).then_some(distance), "seed {seed}");
                }
            }
        }
    }
}
