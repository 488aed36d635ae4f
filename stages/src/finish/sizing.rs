//! Estimates the size of all records from some labels, by encoding those as the build would.

use hopdb_formats::index::{Bodies, CHECKSUM, LabelEncoder, Shape};
use hopdb_formats::labels::TOP;
use hopdb_formats::{Entry, Rank, Result, Side};

use crate::finish::bodies::bodies_for;

/// The numbers of pivots at which sizes are compared: 0, 1, 2, 3, 4, 6, 8, 12, 16 and so on.
pub fn ladder() -> impl Iterator<Item = Rank> + Clone {
    [0, 1].into_iter().chain((0..31).flat_map(|power| [2 << power, 3 << power]))
}

/// Takes an owner and its label, which it may reorder.
pub(crate) type LabelVisitor<'a> = &'a mut dyn FnMut(Rank, &mut [Entry]);

/// What all labels have.
pub(crate) struct RecordSizes {
    pub entries: u64,
    /// The same, with each bit-parallel tuple as one.
    pub stored_entries: u64,
    pub bytes: u64,
}

/// `sample` visits some labels, each of which stands for `scale` of them. It is called twice. The
/// `shape` knows nothing of the labels.
pub(crate) fn estimate_records(
    shape: &Shape,
    compact: bool,
    scale: f64,
    sample: impl Fn(LabelVisitor<'_>) -> Result<()>,
) -> Result<RecordSizes> {
    let scale_up = |amount: u64| (amount as f64 * scale) as u64;
    let mut shape = shape.clone();
    let mut entries = 0;
    let mut fits = Vec::new();
    sample(&mut |_, label| {
        entries += label.len() as u64;
        fits.push(label.iter().all(|entry| Bodies::LEVEL_DISTANCES.contains(&entry.distance)));
        for entry in label {
            shape.longest_entry = shape.longest_entry.max(entry.distance);
            if entry.pivot < TOP {
                shape.top_pivot_entries[entry.pivot as usize / 64] += 1;
            }
        }
    })?;
    let entries = scale_up(entries);
    let labels = shape.core * Side::all(shape.directed).len() as u64;
    shape.top_pivot_entries = shape.top_pivot_entries.map(scale_up);
    shape.bodies = bodies_for(&fits, entries / labels.max(1), shape.longest_entry, compact);

    let mut encoder = LabelEncoder::new(&shape);
    let mut record = Vec::new();
    let mut stored = 0;
    let mut bytes = 0;
    sample(&mut |owner, label| {
        if !label.is_empty() {
            record.clear();
            stored += encoder.encode(owner, label, &mut record);
            bytes += (record.len() + CHECKSUM) as u64;
        }
    })?;
    Ok(RecordSizes { entries, stored_entries: scale_up(stored), bytes: scale_up(bytes) })
}
