//! Samples labels until their mean length is known well enough.

use hopdb_formats::labels::Labels;
use hopdb_formats::{Entry, Rank, Result};

use super::links::Links;
use super::search::Search;
use crate::Context;
use crate::runtime::random::scale;

/// Sampling ends once the standard error is this share of the mean.
const ENOUGH_PRECISION: f64 = 0.08;

/// Fewer labels say too little about their spread.
const LEAST_LABELS: usize = 32;

const MOST_ROUNDS: usize = 16;

/// Following this many edges takes no time worth saving.
const FREE_WORK: u64 = 3_000_000;

/// This many are followed to reach [`LEAST_LABELS`], however short the labels.
const MOST_WORK: u64 = 200_000_000;

/// The multiples of this, the golden ratio's fraction, are evenly spread however many are taken.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The open runs and their cursors.
const RUN_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Sample {
    /// Owners and their labels, as far as there was room for them.
    pub labels: Vec<(Rank, Vec<Entry>)>,
    /// The entries in those.
    held: usize,
    /// The mean number of a label's entries at the distance 1, if the first iteration has counted
    /// them. They vary the most, and need no sampling then.
    mean_adjacent: Option<f64>,
    /// The other entries of each sampled label.
    lengths: Vec<f64>,
    /// The estimate of all labels' entries.
    pub entries: u64,
}

impl Sample {
    /// What all labels have, if those that are held have `amount`.
    pub fn scale_up(&self, amount: u64) -> u64 {
        (amount as f64 * self.entries as f64 / self.held.max(1) as f64) as u64
    }

    fn add(&mut self, owner: Rank, mut entries: impl Iterator<Item = Entry>, most_held: usize) {
        let mut label: Vec<_> = entries.by_ref().take(most_held - self.held).collect();
        label.shrink_to_fit();
        let is_unknown = |entry: &Entry| entry.distance != 1 || self.mean_adjacent.is_none();
        let unknown = label.iter().copied().chain(entries).filter(is_unknown).count();
        self.lengths.push(unknown as f64);
        if self.held < most_held {
            self.held += label.len();
            self.labels.push((owner, label));
        }
    }

    fn mean_unknown(&self) -> f64 {
        self.lengths.iter().sum::<f64>() / self.lengths.len() as f64
    }

    fn mean(&self) -> f64 {
        self.mean_unknown() + self.mean_adjacent.unwrap_or(0.0)
    }

    /// Whether to stop after following `work` edges. One for each entry is about a tenth of the build.
    fn is_enough(&self, work: u64) -> bool {
        let count = self.lengths.len();
        if count < LEAST_LABELS {
            return work > MOST_WORK.max(self.entries / 2);
        }
        let mean = self.mean_unknown();
        let squares: f64 = self.lengths.iter().map(|length| (length - mean).powi(2)).sum();
        let is_precise = squares.sqrt() / count as f64 <= ENOUGH_PRECISION * self.mean();
        is_precise || work > FREE_WORK.max(self.entries)
    }
}

/// Samples the labels of `0..vertices`. `sides` has each side's edges. `adjacent` counts all entries
/// at the distance 1, if that is known.
pub(super) fn sample_labels(
    context: &Context<'_>,
    sides: &[Labels],
    vertices: Rank,
    adjacent: Option<u64>,
) -> Result<Option<Sample>> {
    let memory = context.memory.saturating_sub(RUN_BYTES) / 8 * 7;
    if vertices == 0 {
        Ok(Some(Sample::default()))
    } else if Search::<16>::bytes(vertices) <= memory {
        sample_in_lanes::<16>(context, sides, vertices, adjacent, memory)
    } else if Search::<4>::bytes(vertices) <= memory {
        sample_in_lanes::<4>(context, sides, vertices, adjacent, memory)
    } else if Search::<1>::bytes(vertices) <= memory {
        sample_in_lanes::<1>(context, sides, vertices, adjacent, memory)
    } else {
        Ok(None)
    }
}

/// Each round is two searches: one on each side, if there are two. The searches and the edges
/// share `memory`, and the labels get a part of the rest.
fn sample_in_lanes<const LANES: usize>(
    context: &Context<'_>,
    sides: &[Labels],
    vertices: Rank,
    adjacent: Option<u64>,
    memory: usize,
) -> Result<Option<Sample>> {
    let search_bytes = Search::<LANES>::bytes(vertices);
    let is_parallel = context.threads > 1 && 2 * search_bytes <= memory;
    let searches_bytes = if is_parallel { 2 * search_bytes } else { search_bytes };
    let for_links = (memory - searches_bytes).min(context.limits.table_bytes) / sides.len();
    let links = sides.iter().map(|side| Links::load(side, vertices, for_links));
    let links = links.collect::<Result<Vec<_>>>()?;
    let most_held = (memory / 16 / size_of::<Entry>()).min(1 << 20);

    let labels = f64::from(vertices) * sides.len() as f64;
    let mean_adjacent = adjacent.map(|entries| entries as f64 / labels);
    let mut sample = Sample { mean_adjacent, ..Sample::default() };
    let mut work = 0;
    for round in 0..MOST_ROUNDS {
        let search = |half: usize| {
            let first = (2 * round + half) * LANES + 1;
            let owner = |lane| scale(GOLDEN.wrapping_mul((first + lane) as u64), vertices.into());
            let owners = std::array::from_fn(|lane| owner(lane) as Rank);
            Search::<LANES>::run(context, &links[half % links.len()], vertices, owners)
        };
        let has_ended = std::thread::scope(|scope| {
            let mut second = is_parallel.then(|| scope.spawn(|| search(1)));
            for half in 0..2 {
                let found = match second.take_if(|_| half == 1) {
                    Some(thread) => {
                        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    }
                    None => search(half),
                };
                let Some(found) = found? else { return Ok(false) };
                found.labels().for_each(|(owner, entries)| sample.add(owner, entries, most_held));
                work += found.work;
            }
            Result::Ok(true)
        })?;
        if !has_ended {
            return Ok(None);
        }
        sample.entries = (sample.mean() * labels) as u64;
        if sample.is_enough(work) {
            break;
        }
        context.meter.set((round + 1) as f32 / MOST_ROUNDS as f32);
    }
    Ok(Some(sample))
}
