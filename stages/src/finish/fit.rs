//! Fit: says how large the records would be with any number of pivots, from a sample of the
//! finished labels.
//!
//! The sample is of fixed owners, and its entries are canonical. So an estimate depends neither on the
//! memory nor on how many further pivots have been grown, and an index's size may be chosen by it.

use hopdb_formats::index::Shape;
use hopdb_formats::labels::{LabelRun, LabelWriter, Labels, NARROW};
use hopdb_formats::run::{END, Lifetime};
use hopdb_formats::{Entry, Rank, Result};

use crate::Context;
use crate::finish::sizing::estimate_records;

/// The estimates are then off by a percent or two.
const SAMPLED_OWNERS: u64 = 2048;

/// What an entry takes whose pivot needs over 16 bits. Those are only counted, which bounds the memory.
const FAR_ENTRY_BYTES: u64 = 4;

/// The labels of some owners, on all sides.
pub struct LabelSample<'a> {
    context: &'a Context<'a>,
    /// It knows nothing of the labels.
    shape: &'a Shape,
    compact: bool,
    runs: Vec<LabelRun>,
    /// The owners that each sampled one stands for.
    scale: f64,
}

impl<'a> LabelSample<'a> {
    /// Copies the sample from each side's labels.
    pub fn take(
        context: &'a Context<'a>,
        shape: &'a Shape,
        compact: bool,
        sides: &[Labels],
    ) -> Result<Self> {
        let count = SAMPLED_OWNERS.min(shape.core);
        let copy = |labels: &Labels| {
            let mut writer = LabelWriter::create(context.files, "sample", Lifetime::Scratch)?;
            let mut cursor = labels.cursor(0)?;
            for owner in
                (0..count).map(|place| ((2 * place + 1) * shape.core / (2 * count)) as Rank)
            {
                cursor.try_groups(owner, |group, _| writer.push_before(owner, group, END))?;
            }
            writer.finish()
        };
        let runs = sides.iter().map(copy).collect::<Result<_>>()?;
        let scale = shape.core as f64 / count.max(1) as f64;
        Ok(LabelSample { context, shape, compact, runs, scale })
    }

    /// About the size of the records if they hold only the top `pivots`.
    pub fn record_bytes(&self, pivots: Rank) -> Result<u64> {
        let shape = Shape { pivots: Some(pivots), ..self.shape.clone() };
        let far_entries = std::cell::Cell::new(0);
        let near = estimate_records(&shape, self.compact, self.scale, |visit| {
            far_entries.set(0);
            let mut label = Vec::new();
            for run in &self.runs {
                let mut cursor = Labels::open(self.context.files, [run])?.cursor(0)?;
                while let Some(owner) = cursor.next_owner(&(0..END))? {
                    label.clear();
                    cursor.read_entries(owner, |pivot, distance| {
                        match pivot {
                            _ if pivot >= pivots => {}
                            ..NARROW => label.push(Entry { pivot, distance }),
                            _ => far_entries.set(far_entries.get() + 1),
                        }
                        Ok(())
                    })?;
                    // Whether an owner is here at all must not depend on the further pivots.
                    if !label.is_empty() {
                        visit(owner, &mut label);
                    }
                }
            }
            Ok(())
        })?;
        Ok(near.bytes + (self.scale * (FAR_ENTRY_BYTES * far_entries.get()) as f64) as u64)
    }

    /// Deletes the sample.
    pub fn remove(self) -> Result<()> {
        self.runs.iter().try_for_each(|run| run.remove(self.context.files))
    }
}
