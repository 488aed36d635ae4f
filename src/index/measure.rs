//! Figures about all distances of the graph.

mod sample;

use std::ops::Range;

use hopdb_formats::{Length, Rank};
use hopdb_stages::runtime::random::{Random, scramble};
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::Index;
use crate::parallel::map_in_order;
use crate::query::NO_PATH;
use crate::{Distance, Error, ErrorKind, Result};
use sample::Sample;

/// Each piece of the sample has its own random stream, so the threads do not change it.
const PAIRS_A_PIECE: usize = 256;

/// The share of the joined pairs that are within the effective diameter.
const EFFECTIVE_SHARE: f64 = 0.9;

const MOST_SAMPLES: u64 = 100_000_000;

/// What [`Index::measure`] has found out about the ordered pairs of different vertices.
///
/// Each interval is one of 95% confidence. It serializes as `hopdb measure --json` prints it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// The pairs that were asked.
    pub samples: u64,
    /// Whether those are all pairs. The intervals then have no width.
    pub is_exact: bool,
    /// The share of the pairs that a path joins. All further figures are about those.
    pub reachable_share: f64,
    /// Its interval.
    pub reachable_share_interval: [f64; 2],
    /// Their mean distance, unless there are none.
    pub mean_distance: Option<f64>,
    /// Its interval.
    pub mean_distance_interval: Option<[f64; 2]>,
    /// The distance within which 90% of them lie. Counts of hops are interpolated.
    pub effective_diameter: Option<f64>,
    /// Its interval.
    pub effective_diameter_interval: Option<[f64; 2]>,
    /// At most 100 bins of equal width, from the shortest distance to the longest.
    pub histogram: Vec<DistanceBin>,
}

impl Measures {
    /// Enough to know a share to within 0.3%.
    pub const DEFAULT_SAMPLES: u64 = 100_000;
}

/// A bin of [`Measures::histogram`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DistanceBin {
    /// Its shortest distance.
    #[serde(serialize_with = "as_number")]
    pub from: Distance,
    /// Its longest, which is the same if the distances are few.
    #[serde(serialize_with = "as_number")]
    pub to: Distance,
    /// The pairs of the sample that it holds.
    pub pairs: u64,
    /// Their share of the joined pairs.
    pub share: f64,
    /// Its interval.
    pub share_interval: [f64; 2],
}

/// Bounds on the longest distance between two vertices that a path joins.
///
/// It serializes as `diameter`, which is null unless they meet, and `diameter_bounds`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diameter {
    /// Some pair is so far apart.
    pub least: Distance,
    /// No pair is farther.
    pub most: Distance,
}

impl Diameter {
    /// The diameter, if the bounds meet. In an undirected graph they do.
    pub fn exact(&self) -> Option<Distance> {
        (self.least == self.most).then_some(self.least)
    }
}

impl Index {
    /// Estimates the distribution of the distances from so many random pairs, on all threads. A graph
    /// that has no more pairs than that is measured exactly.
    ///
    /// The result depends only on the graph, `samples` and `seed`. There can be up to 100 million samples.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// let measures = index.measure(hopdb::Measures::DEFAULT_SAMPLES, 0)?;
    /// assert_eq!((measures.reachable_share, measures.mean_distance), (0.5, Some(4.0 / 3.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn measure(&self, samples: u64, seed: u64) -> Result<Measures> {
        if !(1..=MOST_SAMPLES).contains(&samples) {
            let message = format!("`samples={samples}` is not from 1 to {MOST_SAMPLES}");
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let sample = self.sample(samples, seed)?;
        let unit = self.known(1).to_f64();
        let mean = sample.mean().map(|it| it.scaled(unit));
        let effective =
            sample.quantile(EFFECTIVE_SHARE, !self.is_weighted()).map(|it| it.scaled(unit));
        let reachable = sample.share(sample.joined(), sample.pairs);
        let bin = |(lengths, pairs): (Range<Length>, u64)| {
            let share = sample.share(pairs, sample.joined());
            let [from, to] = [lengths.start, lengths.end - 1].map(|length| self.known(length));
            DistanceBin { from, to, pairs, share: share.value, share_interval: share.interval }
        };
        Ok(Measures {
            samples: sample.pairs,
            is_exact: sample.is_whole,
            reachable_share: reachable.value,
            reachable_share_interval: reachable.interval,
            mean_distance: mean.map(|it| it.value),
            mean_distance_interval: mean.map(|it| it.interval),
            effective_diameter: effective.map(|it| it.value),
            effective_diameter_interval: effective.map(|it| it.interval),
            histogram: sample.bins().into_iter().map(bin).collect(),
        })
    }

    /// The longest distance between two vertices that a path joins.
    ///
    /// In an undirected graph it is exact. That mostly takes a few [`Index::distances_from`], but one for
    /// each vertex at worst, where all are equally far out. In a directed graph of over 2,048 vertices
    /// there are only bounds. The upper one is loose if the index is partial, or has lost edges.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let file = directory.path().join("graph.hop");
    /// # hopdb::Builder::from_edges([("a", "b"), ("b", "c")]).build(&file)?;
    /// # let index = hopdb::Index::open(&file)?;
    /// assert_eq!(index.diameter()?.exact().map(f64::from), Some(2.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn diameter(&self) -> Result<Diameter> {
        let [least, most] = self.engine.diameter(self.heading(), self.thread_count())?;
        Ok(Diameter { least: self.known(least), most: self.known(most) })
    }

    fn sample(&self, samples: u64, seed: u64) -> Result<Sample> {
        let vertices = self.vertex_count();
        let all = vertices * vertices.saturating_sub(1);
        let mut sample = Sample::new(samples.min(all), all <= samples);
        let is_whole = sample.is_whole;
        let ask = |places: Range<usize>| -> Result<Vec<Length>> {
            self.heading().go_on()?;
            let mut random = Random::new(scramble(seed) ^ places.start as u64);
            let numbers =
                places.map(|place| if is_whole { place as u64 } else { random.below(all) });
            let pairs =
                numbers.map(|number| self.pair_numbered(number)).collect::<Result<Vec<_>>>()?;
            let mut lengths = Vec::with_capacity(pairs.len());
            self.engine.distances(&pairs, |&pair| pair, |length| lengths.push(length))?;
            Ok(lengths)
        };
        self.expect_pairs(sample.pairs);
        map_in_order(
            0..sample.pairs as usize,
            PAIRS_A_PIECE,
            self.thread_count(),
            ask,
            |lengths| {
                let joined = lengths?.into_iter().filter(|&length| length != NO_PATH);
                joined.for_each(|length| sample.add(length));
                Ok::<_, Error>(())
            },
        )?;
        Ok(sample)
    }

    /// The pairs are numbered by their names, so that the ranking does not matter.
    fn pair_numbered(&self, number: u64) -> Result<(Rank, Rank)> {
        let others = self.vertex_count() - 1;
        let (source, other) = (number / others, number % others);
        let target = other + u64::from(other >= source);
        Ok(self.heading().pair(self.file().rank_at(source)?, self.file().rank_at(target)?))
    }

    /// A length that is that of a path. Only a forged file could make it none.
    fn known(&self, length: Length) -> Distance {
        self.in_units(length.min(NO_PATH - 1)).expect("only `NO_PATH` is no distance")
    }
}

/// A distance that serializes as an integer if it is whole.
struct Number(Distance);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        as_number(&self.0, serializer)
    }
}

fn as_number<S: Serializer>(distance: &Distance, serializer: S) -> Result<S::Ok, S::Error> {
    match distance.to_u64() {
        Some(whole) => serializer.serialize_u64(whole),
        None => serializer.serialize_f64(distance.to_f64()),
    }
}

impl Serialize for Diameter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Diameter", 2)?;
        fields.serialize_field("diameter", &self.exact().map(Number))?;
        fields.serialize_field("diameter_bounds", &[self.least, self.most].map(Number))?;
        fields.end()
    }
}
