//! The lengths of independent random pairs, and what they say about all pairs.

use std::collections::BTreeMap;
use std::ops::Range;

use hopdb_formats::Length;

/// A normal variable lies within so many standard deviations of its mean 95 times in 100.
const Z: f64 = 1.959_964;

const MOST_BINS: u64 = 100;

pub struct Sample {
    /// Those that were asked, joined or not.
    pub pairs: u64,
    /// Whether they are all pairs, each once.
    pub is_whole: bool,
    /// The joined pairs, by length.
    counts: BTreeMap<Length, u64>,
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub interval: [f64; 2],
}

impl Estimate {
    pub fn scaled(self, factor: f64) -> Self {
        Estimate { value: self.value * factor, interval: self.interval.map(|end| end * factor) }
    }
}

impl Sample {
    pub fn new(pairs: u64, is_whole: bool) -> Self {
        Sample { pairs, is_whole, counts: BTreeMap::new() }
    }

    pub fn add(&mut self, length: Length) {
        *self.counts.entry(length).or_default() += 1;
    }

    pub fn joined(&self) -> u64 {
        self.counts.values().sum()
    }

    fn z(&self) -> f64 {
        if self.is_whole { 0.0 } else { Z }
    }

    /// With Wilson's interval, which also holds for shares near 0 and 1.
    pub fn share(&self, part: u64, whole: u64) -> Estimate {
        let (n, z) = (whole.max(1) as f64, self.z());
        let value = part as f64 / n;
        let middle = value + z * z / (2.0 * n);
        let margin = z * (value * (1.0 - value) / n + z * z / (4.0 * n * n)).sqrt();
        let [low, high] = [middle - margin, middle + margin].map(|end| end / (1.0 + z * z / n));
        Estimate { value, interval: [low.clamp(0.0, value), high.clamp(value, 1.0)] }
    }

    /// With the normal interval.
    pub fn mean(&self) -> Option<Estimate> {
        let n = self.joined() as f64;
        let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
            self.counts.iter().map(|(&length, &count)| count as f64 * term(length as f64)).sum()
        };
        let value = sum(&|length| length) / n;
        let variance = sum(&|length| (length - value).powi(2)) / (n - 1.0).max(1.0);
        let margin = self.z() * (variance / n).sqrt();
        (n > 0.0)
            .then_some(Estimate { value, interval: [(value - margin).max(0.0), value + margin] })
    }

    /// The length within which `share` of the joined pairs lie. Its interval has the quantiles of the
    /// shares that chance could as well have put there.
    pub fn quantile(&self, share: f64, interpolates: bool) -> Option<Estimate> {
        let n = self.joined() as f64;
        // The length at a share, the pairs of that length, and the part of them that lies beyond.
        let find = |share: f64| {
            let mut wanted = share.clamp(0.0, 1.0) * n;
            self.counts.iter().find_map(|(&length, &count)| {
                wanted -= count as f64;
                let beyond = if interpolates { -wanted / count as f64 } else { 0.0 };
                (wanted <= 0.0).then_some((length as f64, count as f64, beyond))
            })
        };
        let (length, count, beyond) = find(share)?;
        // Interpolation splits those pairs exactly, where chance would have had a say.
        let variance = share * (1.0 - share) - beyond * (1.0 - beyond) * count / n;
        let margin = self.z() * (variance.max(0.0) / n).sqrt();
        let at = |share| find(share).map(|(length, _, beyond)| length - beyond);
        Some(Estimate {
            value: length - beyond,
            interval: [at(share - margin)?, at(share + margin)?],
        })
    }

    /// Ranges of a round width from the shortest length to the longest, and the pairs in each.
    pub fn bins(&self) -> Vec<(Range<Length>, u64)> {
        let mut lengths = self.counts.keys().copied();
        let Some(first) = lengths.next() else { return Vec::new() };
        let last = lengths.next_back().unwrap_or(first);
        let mut widths = (0..19).flat_map(|power| [1, 2, 5].map(|lead| lead * 10u64.pow(power)));
        let width = widths.find(|width| last / width - first / width < MOST_BINS).unwrap_or(last);
        let bin = |number: u64| {
            let lengths = number * width..(number * width).saturating_add(width);
            let pairs = self.counts.range(lengths.clone()).map(|(_, count)| count).sum();
            (lengths, pairs)
        };
        (first / width..=last / width).map(bin).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(lengths: impl IntoIterator<Item = Length>, is_whole: bool) -> Sample {
        let mut sample = Sample::new(0, is_whole);
        lengths.into_iter().for_each(|length| sample.add(length));
        sample
    }

    #[test]
    fn the_intervals_hold_the_truth_about_95_times_in_100() {
        // Lengths from 1 to 8, each as likely: a tenth of them lie past 7.2.
        let truths = [0.125, 4.5, 7.2];
        let mut rng = fastrand::Rng::with_seed(25);
        let mut hits = [0; 3];
        for _ in 0..1000 {
            let sample = sample((0..2000).map(|_| rng.u64(1..=8)), false);
            let share = sample.share(sample.counts[&3], sample.joined());
            let estimates = [share, sample.mean().unwrap(), sample.quantile(0.9, true).unwrap()];
            for ((hits, truth), Estimate { interval: [low, high], .. }) in
                hits.iter_mut().zip(truths).zip(estimates)
            {
                *hits += u32::from((low..=high).contains(&truth));
            }
        }
        assert!(hits.iter().all(|hits| (925..=975).contains(hits)), "{hits:?}");
    }

    #[test]
    fn a_whole_sample_has_no_doubt_and_an_empty_one_no_figures() {
        let whole = sample([1, 1, 1, 1, 2, 2, 2, 2, 4, 4], true);
        assert_eq!(whole.mean().unwrap().interval, [2.0; 2]);
        assert_eq!(whole.share(4, 10).interval, [0.4; 2]);
        assert_eq!(whole.quantile(0.9, true).unwrap().interval, [3.5; 2]);
        assert_eq!(whole.quantile(0.9, false).unwrap().interval, [4.0; 2]);
        assert_eq!(whole.bins(), [(1..2, 4), (2..3, 4), (3..4, 0), (4..5, 2)]);

        let empty = sample([], false);
        assert!(
            empty.mean().is_none()
                && empty.quantile(0.9, true).is_none()
                && empty.bins().is_empty()
        );
    }

    #[test]
    fn many_lengths_share_bins_of_a_round_width() {
        let bins = sample(30..=1200, true).bins();
        assert_eq!((bins.len(), &bins[0], &bins[59]), (60, &(20..40, 10), &(1200..1220, 1)));
        assert_eq!(sample([0, u64::MAX - 1], true).bins().iter().map(|bin| bin.1).sum::<u64>(), 2);
    }
}
