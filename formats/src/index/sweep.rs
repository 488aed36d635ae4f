//! The distances from one vertex to all: its label is laid out by pivot, and every label passes it.

use super::IndexFile;
use super::finder::Finder;
use super::record::{Kernel, NO_PATH, SourceLabel, Work};
use crate::{Entry, Length, Rank, Result, Side};

impl IndexFile {
    /// The distance from `source` to each vertex, by rank. `Length::MAX` stands for no path.
    pub fn distances_from(&self, source: Rank) -> Result<Vec<Length>> {
        let _scan = self.scan();
        let original = self.original(source)?;
        let mut label = Vec::new();
        self.label_without_twins(original, Side::Out, &mut label)?;
        // An entry gives way to the true distance once that is known, which serves as well.
        let mut lengths = vec![NO_PATH; self.summary().vertices as usize];
        for entry in &label {
            lengths[entry.pivot as usize] = entry.distance.min(lengths[entry.pivot as usize]);
        }
        match self.storage.mapped().filter(|_| self.layout.roots.is_none()) {
            Some(map) => {
                self.joiner.run(Sweep { file: self, map, label: &label, lengths: &mut lengths })?
            }
            None => self.sweep_by_entries(&mut lengths)?,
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

    /// The sweep of any index, however it is read.
    fn sweep_by_entries(&self, lengths: &mut [Length]) -> Result<()> {
        let mut entries = Vec::new();
        for target in 0..self.periphery.first_twin {
            if self.is_labelled(target)? {
                self.entries(target, self.target_side(), &mut entries)?;
                entries.iter().for_each(|&entry| go_by(entry, target, lengths));
            } else {
                self.ways_up(target, Side::In, |way| go_by(way, target, lengths))?;
            }
        }
        Ok(())
    }
}

/// Lowers the length of `target` by a way to it.
#[inline(always)]
fn go_by(way: Entry, target: Rank, lengths: &mut [Length]) {
    let length = lengths[way.pivot as usize].saturating_add(way.distance);
    lengths[target as usize] = length.min(lengths[target as usize]);
}

/// The sweep of a mapped index without roots, which joins the records as they are.
struct Sweep<'a> {
    file: &'a IndexFile,
    map: &'a [u8],
    label: &'a [Entry],
    lengths: &'a mut [Length],
}

impl Work for Sweep<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with(self, kernel: impl Kernel) -> Result<()> {
        let Sweep { file, map, label, lengths } = self;
        let finder = Finder::new(file, map, Side::In);
        let mut source = SourceLabel::new(label, &file.layout, kernel);
        for target in 0..file.periphery.core {
            finder.check(target)?;
            let stand_in = finder.stand_in(target);
            if stand_in.pivot == target {
                let own = lengths[target as usize];
                lengths[target as usize] = source.reach(lengths, finder.record(target), own);
            } else {
                go_by(stand_in, target, lengths);
            }
        }
        for target in file.periphery.core..file.periphery.first_twin {
            finder.check(target)?;
            for at in file.periphery.row(target) {
                go_by(finder.row_entry(at), target, lengths);
            }
        }
        Ok(())
    }
}
