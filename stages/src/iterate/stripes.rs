//! The ranges of owners that one task works on.

use std::ops::Range;

use hopdb_formats::Rank;
use serde::{Deserialize, Serialize};

/// Ranges of owners that rise and do not overlap.
///
/// What an owner costs is not known beforehand, but it changes gradually with the rank. So tasks that
/// take their ranges in turns cost about the same.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct Stripes(Vec<Range<Rank>>);

#[derive(Deserialize)]
#[serde(untagged)]
enum Stored {
    Many(Vec<Range<Rank>>),
    /// As in work directories of format 1.
    One(Range<Rank>),
}

impl From<Stored> for Stripes {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Many(ranges) => Stripes(ranges),
            Stored::One(range) => range.into(),
        }
    }
}

impl From<Range<Rank>> for Stripes {
    fn from(range: Range<Rank>) -> Self {
        Stripes(vec![range])
    }
}

impl Stripes {
    /// Deals rising `ranges` to at most `tasks` tasks. Every other round goes backwards, so that a
    /// cost that climbs with the rank favours none of them.
    pub fn deal(ranges: Vec<Range<Rank>>, tasks: usize) -> Vec<Stripes> {
        let mut hands = vec![Stripes(Vec::new()); tasks.min(ranges.len())];
        let turns = (0..hands.len()).chain((0..hands.len()).rev()).cycle();
        for (range, turn) in ranges.into_iter().zip(turns) {
            match hands[turn].0.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => hands[turn].0.push(range),
            }
        }
        hands
    }

    /// Whether it has the first owner, as one task of each band does.
    pub fn has_first(&self) -> bool {
        self.0.first().is_some_and(|stripe| stripe.start == 0)
    }

    /// The owners that some of `pivots` outrank, each range of them with the start of its stripe.
    pub(crate) fn below(&self, pivots: &Range<Rank>) -> Vec<(Rank, Range<Rank>)> {
        let below = |all: &Range<Rank>| (all.start, all.start.max(pivots.start + 1)..all.end);
        self.0.iter().map(below).filter(|(_, owners)| !owners.is_empty()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_owner_is_dealt_once_and_a_climbing_cost_comes_out_even() {
        for (count, tasks) in [(0, 2), (1, 3), (5, 1), (7, 3), (16, 2), (24, 3)] {
            let hands = Stripes::deal((0..count).map(|at| 9 * at..9 * (at + 1)).collect(), tasks);
            assert_eq!(hands.len(), tasks.min(count as usize));
            let owners = |hand: &Stripes| Vec::from_iter(hand.0.iter().cloned().flatten());
            assert!(hands.iter().all(|hand| owners(hand).is_sorted()));
            let mut all: Vec<_> = hands.iter().flat_map(owners).collect();
            all.sort_unstable();
            assert_eq!(all, Vec::from_iter(0..9 * count));
            if (count as usize).is_multiple_of(2 * tasks) {
                let cost = |hand: &Stripes| owners(hand).iter().sum::<Rank>();
                assert!(hands.iter().all(|hand| cost(hand) == cost(&hands[0])));
            }
        }
    }
}
