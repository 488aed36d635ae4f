//! The sampled labels, and the rule for when there are enough to estimate their mean length.

use hopdb_formats::run::{Lifetime, Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::{Entry, Rank, Result};
use serde::{Deserialize, Serialize};

use super::links::Links;
use super::search::Search;

/// Sampling ends once the standard error is this share of the mean.
const ENOUGH_PRECISION: f64 = 0.08;

/// Fewer labels say too little about their spread.
const LEAST_LABELS: usize = 32;

/// Following this many edges takes no time worth saving.
const FREE_WORK: u64 = 3_000_000;

/// This many are followed to reach [`LEAST_LABELS`], however short the labels.
const MOST_WORK: u64 = 200_000_000;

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
    /// How many labels there are in all.
    population: u64,
    most_held: usize,
    /// The edges that the searches have followed.
    pub work: u64,
}

/// What a checkpoint holds of a sample.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedSample {
    /// For each label its owner and its length, and then each pivot and distance.
    pub labels: Run,
    lengths: Vec<f64>,
    work: u64,
}

impl Sample {
    /// For `population` labels, which have `adjacent` entries at the distance 1 if that is known.
    pub fn new(population: u64, adjacent: Option<u64>, most_held: usize) -> Self {
        let mean_adjacent = adjacent.map(|entries| entries as f64 / population as f64);
        Sample { population, mean_adjacent, most_held, ..Sample::default() }
    }

    /// The estimate of all labels' entries.
    pub fn entries(&self) -> u64 {
        if self.lengths.is_empty() { 0 } else { (self.mean() * self.population as f64) as u64 }
    }

    /// All entries, as a multiple of those that are held.
    pub fn scale_by_entries(&self) -> f64 {
        self.entries() as f64 / self.held.max(1) as f64
    }

    /// All labels, as a multiple of those that are held. For the top pivots that is the better scale,
    /// since a label that is long has hardly more of them.
    pub fn scale_by_labels(&self) -> f64 {
        self.population as f64 / self.labels.len().max(1) as f64
    }

    /// Adds the labels that a `search` over `links` has found.
    pub fn add<const LANES: usize>(&mut self, search: &Search<LANES>, links: &Links<'_>) {
        let mut lengths = [0; LANES];
        let mut unknown = [0u64; LANES];
        search.for_each_entry(links, |lane, entry| {
            lengths[lane] += 1;
            unknown[lane] += u64::from(entry.distance != 1 || self.mean_adjacent.is_none());
        });
        self.lengths.extend(unknown.map(|count| count as f64));

        let first = self.labels.len();
        for (owner, length) in search.owners.into_iter().zip(&mut lengths) {
            if self.held < self.most_held {
                *length = (self.most_held - self.held).min(*length);
                self.held += *length;
                self.labels.push((owner, Vec::with_capacity(*length)));
            }
        }
        search.for_each_entry(links, |lane, entry| {
            if let Some((_, label)) = self.labels.get_mut(first + lane)
                && label.len() < lengths[lane]
            {
                label.push(entry);
            }
        });
    }

    fn mean_unknown(&self) -> f64 {
        self.lengths.iter().sum::<f64>() / self.lengths.len() as f64
    }

    fn mean(&self) -> f64 {
        self.mean_unknown() + self.mean_adjacent.unwrap_or(0.0)
    }

    /// Whether to stop. Following one edge for every other entry is about a twentieth of the build.
    pub fn is_enough(&self) -> bool {
        let count = self.lengths.len();
        if count < LEAST_LABELS {
            return self.work > MOST_WORK.max(self.entries() / 2);
        }
        let mean = self.mean_unknown();
        let squares: f64 = self.lengths.iter().map(|length| (length - mean).powi(2)).sum();
        let is_precise = squares.sqrt() / count as f64 <= ENOUGH_PRECISION * self.mean();
        is_precise || self.work > FREE_WORK.max(self.entries() / 2)
    }

    pub fn save(&self, files: &RunFiles) -> Result<SavedSample> {
        let mut run = TupleWriter::create(files, "sample", Lifetime::Durable)?;
        for (owner, label) in &self.labels {
            run.push([u64::from(*owner), label.len() as u64])?;
            label.iter().try_for_each(|entry| run.push([entry.pivot.into(), entry.distance]))?;
        }
        Ok(SavedSample { labels: run.finish()?, lengths: self.lengths.clone(), work: self.work })
    }

    pub fn restore(&mut self, files: &RunFiles, saved: &SavedSample) -> Result<()> {
        let mut run = TupleReader::open(files, &saved.labels)?;
        while let Some([owner, length]) = run.read()? {
            let entries = std::iter::from_fn(|| run.read().transpose()).take(length as usize);
            let entry = |[pivot, distance]: [u64; 2]| Entry { pivot: pivot as Rank, distance };
            let label = entries.map(|read| read.map(entry)).collect::<Result<Vec<_>>>()?;
            self.held += label.len();
            self.labels.push((owner as Rank, label));
        }
        self.lengths.clone_from(&saved.lengths);
        self.work = saved.work;
        Ok(())
    }
}
