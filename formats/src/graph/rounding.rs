//! What rounding the weights to an index's unit takes from them.
//!
//! The unit is as fine as the longest path allows. One huge weight, such as a 2^63 - 1 that stands
//! for "no edge", can make it so coarse that the other weights are lost.

use serde::{Deserialize, Serialize};

use super::Decimal;

/// A weight below ten to this power does not coarsen the unit enough to be blamed.
pub(super) const HUGE_MAGNITUDE: i32 = 9;

/// A rounded weight with fewer digits than this left is as good as lost.
const LEAST_DIGITS: i32 = 3;

/// A tally of the weights of a graph.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RoundingLoss {
    decimals: i32,
    weights: u64,
    /// The power of ten of the largest weight, and how many weights have it.
    heaviest: Option<(i32, u64)>,
    /// The weights below a sentinel's size that were changed at all.
    rounded: u64,
    lost: u64,
    zeroed: u64,
    /// Whether a weight is about 2^63 or more, as "no edge" is written in a type without infinity.
    has_sentinel: bool,
}

impl RoundingLoss {
    /// For a unit of ten to the power of minus `decimals`.
    pub fn new(decimals: i32) -> Self {
        RoundingLoss { decimals, ..Self::default() }
    }

    /// Counts one weight.
    pub fn include(&mut self, weight: Decimal) {
        let Some(magnitude) = weight.magnitude() else { return };
        self.weights += 1;
        self.add_heaviest((magnitude, 1));
        let is_rounded = weight.exponent + self.decimals < 0;
        let digits_left = magnitude + self.decimals + 1;
        let first_digit = weight.digits / 10u64.pow(weight.digits.ilog10());
        let is_sentinel = (magnitude, first_digit) >= (18, 9);
        self.has_sentinel |= is_sentinel;
        self.rounded += u64::from(is_rounded && !is_sentinel);
        self.lost += u64::from(is_rounded && digits_left < LEAST_DIGITS);
        self.zeroed += u64::from(digits_left < 0 || digits_left == 0 && first_digit < 5);
    }

    /// Counts the weights of `other` too.
    pub fn merge(&mut self, other: RoundingLoss) {
        self.weights += other.weights;
        other.heaviest.into_iter().for_each(|heaviest| self.add_heaviest(heaviest));
        self.rounded += other.rounded;
        self.lost += other.lost;
        self.zeroed += other.zeroed;
        self.has_sentinel |= other.has_sentinel;
    }

    fn add_heaviest(&mut self, (magnitude, more): (i32, u64)) {
        self.heaviest = match self.heaviest {
            Some((most, count)) if most == magnitude => Some((most, count + more)),
            Some((most, count)) if most > magnitude => Some((most, count)),
            _ => Some((magnitude, more)),
        };
    }

    /// What is wrong, if the largest weights leave nothing of most of the others.
    pub fn ruin(&self) -> Option<String> {
        self.loss_of_most().filter(|_| self.has_sentinel || self.zeroed > 0)
    }

    /// A warning, if a positive weight became 0, most have few digits left, or a sentinel changed any.
    pub fn warning(&self) -> Option<String> {
        if self.zeroed == 0 {
            return self.loss_of_most().or_else(|| self.loss_to_sentinel());
        }
        Some(format!(
            "positive weights were rounded to 0 ({} of {}), as the largest ones leave room only for units of 1e{}",
            self.zeroed, self.weights, -self.decimals
        ))
    }

    fn loss_to_sentinel(&self) -> Option<String> {
        let (magnitude, _) = self.heaviest?;
        (self.has_sentinel && self.rounded > 0).then(|| {
            format!(
                "the largest weight has {} digits, so {} others were rounded to units of 1e{}; if it stands for no edge, write inf in its place",
                magnitude + 1,
                self.rounded,
                -self.decimals
            )
        })
    }

    fn loss_of_most(&self) -> Option<String> {
        let (magnitude, heaviest) = self.heaviest?;
        let others = self.weights - heaviest;
        (magnitude >= HUGE_MAGNITUDE && self.lost * 2 > others).then(|| {
            format!(
                "the largest weight has {} digits, so lengths are held in units of 1e{}, which rounds away {} of the {others} smaller weights",
                magnitude + 1,
                -self.decimals,
                self.lost
            )
        })
    }
}
