//! The distances from one vertex to all: its label is laid out by pivot, and every label passes it.

use super::IndexFile;
use super::record::{NO_PATH, SourceLabel};
use crate::{Length, Rank, Result, Side};

impl IndexFile {
    /// The distance from `source` to each vertex, by rank. `Length::MAX` stands for no path.
    pub fn distances_from(&self, source: Rank) -> Result<Vec<Length>> {
        let _scan = self.scan();
        let original = self.original(source)?;
        let mut entries = Vec::new();
        self.label_without_twins(original, Side::Out, &mut entries)?;
        // An entry gives way to the true distance once that is known, which serves as well.
        let mut lengths = vec![NO_PATH; self.summary().vertices as usize];
        for entry in &entries {
            lengths[entry.pivot as usize] = entry.distance.min(lengths[entry.pivot as usize]);
        }
        let label = SourceLabel::new(&entries, &self.layout);

        let side = self.target_side();
        for target in 0..self.periphery.first_twin {
            let mut best = lengths[target as usize];
            let mut go_by = |pivot: Rank, distance: Length| {
                best = best.min(lengths[pivot as usize].saturating_add(distance));
            };
            if !self.is_labelled(target)? {
                self.ways_up(target, Side::In, |entry| go_by(entry.pivot, entry.distance))?;
            } else if self.layout.roots.is_some() {
                self.joinable_entries(target, side, &mut entries)?;
                entries.iter().for_each(|entry| go_by(entry.pivot, entry.distance));
            } else {
                let place = self.place(target, side)?;
                let record = self.read_record_once(place)?;
                best =
                    self.joiner.reach(&label, &lengths, place.record(&record), &self.layout, best);
            }
            lengths[target as usize] = best;
        }

        for twin in self.periphery.first_twin..self.summary().vertices as Rank {
            let stands_for = self.original(twin)?;
            lengths[twin as usize] = match stands_for == original {
                true => self.distance_among_twins(source, twin)?,
                false => lengths[stands_for as usize],
            };
        }
        lengths[original as usize] = self.distance_among_twins(source, original)?;
        Ok(lengths)
    }
}
