//! Turns labels into records.

use super::record::{self, LevelledEncoder, Roots, TupleEncoder, WideEncoder};
use super::{Bodies, Shape};
use crate::{Entry, Length, Rank};

/// Encodes labels for [`write_index`](super::write_index). Each thread has its own.
pub struct LabelEncoder {
    bodies: Bodies,
    dense_pivots: u32,
    levelled: LevelledEncoder,
    scratch: Vec<u8>,
    wide: WideEncoder,
    tuples: Option<TupleEncoder>,
    longest_entry: Length,
}

impl LabelEncoder {
    /// A label with more entries than this can go through [`Self::begin_long`].
    pub const LONG_LABEL: usize = 16_384;

    /// An encoder for the labels of an index of this shape.
    pub fn new(shape: &Shape) -> Self {
        let roots = Roots::new(shape.roots.clone(), shape.longest_entry);
        let dense_pivots = record::dense_pivots(shape);
        LabelEncoder {
            bodies: shape.chosen_bodies(),
            dense_pivots,
            levelled: LevelledEncoder::new(dense_pivots),
            scratch: Vec::new(),
            wide: WideEncoder::default(),
            tuples: roots.map(TupleEncoder::new),
            longest_entry: shape.longest_entry,
        }
    }

    /// Appends the record of `owner`'s label to `out`, and returns the number of entries stored.
    ///
    /// The pivots are distinct and outrank the owner. Any order will do; by distance and then
    /// pivot is the fastest in an unweighted graph. `entries` is used as scratch space. An empty
    /// label has no record.
    pub fn encode(&mut self, owner: Rank, entries: &mut [Entry], out: &mut Vec<u8>) -> u64 {
        if entries.is_empty() {
            return 0;
        }
        let is_long = entries.len() > Self::LONG_LABEL;
        let entries = match &mut self.tuples {
            Some(tuples) => tuples.absorb_from(entries),
            None => entries,
        };
        let start = out.len();
        let has_levels = matches!(self.bodies, Bodies::Levels | Bodies::PackedLevels) && !is_long;
        if has_levels && self.levelled.encode(entries, out) {
            if self.bodies == Bodies::PackedLevels {
                record::pack_if_smaller(
                    out,
                    start,
                    self.dense_pivots as usize / 2,
                    &mut self.scratch,
                );
            }
        } else if self.bodies == Bodies::Lists && !is_long {
            entries.sort_unstable_by_key(|entry| entry.pivot);
            record::encode_listed(entries, self.dense_pivots, out);
        } else {
            entries.sort_unstable_by_key(|entry| entry.pivot);
            let longest = entries.iter().map(|entry| entry.distance).max().unwrap_or(0);
            self.wide.begin(owner, if is_long { self.longest_entry } else { longest }, out);
            entries.iter().for_each(|&entry| self.wide.push(entry, out));
            self.wide.end(out);
        }
        entries.len() as u64 + self.end_tuples(out)
    }

    /// Starts the record of a label of `count` entries, more than [`Self::LONG_LABEL`]. Its bytes
    /// are those that [`Self::encode`] would give. `out` may be drained between calls.
    pub fn begin_long(&mut self, owner: Rank, count: u64, out: &mut Vec<u8>) {
        debug_assert!(count > Self::LONG_LABEL as u64);
        self.wide.begin(owner, self.longest_entry, out);
    }

    /// Adds the long label's next entry, in pivot order.
    pub fn push_long(&mut self, entry: Entry, out: &mut Vec<u8>) {
        if !self.tuples.as_mut().is_some_and(|tuples| tuples.absorb(entry)) {
            self.wide.push(entry, out);
        }
    }

    /// Ends the long label's record, and returns the number of entries stored.
    pub fn end_long(&mut self, out: &mut Vec<u8>) -> u64 {
        self.wide.end(out) + self.end_tuples(out)
    }

    fn end_tuples(&mut self, out: &mut Vec<u8>) -> u64 {
        self.tuples.as_mut().map_or(0, |tuples| tuples.end(out))
    }
}
