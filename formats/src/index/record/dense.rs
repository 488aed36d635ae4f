//! How many top pivots have a place of their own in every body.

use crate::Side;
use crate::index::{Bodies, Shape};

pub const MAX_DENSE_PIVOTS: u32 = 2048;

/// Listed bodies are joined through a copy of their dense parts, which is kept this short.
pub const MAX_DENSE_BYTES: usize = 256;

/// The pivots are taken in sets of 64. A set is as large as so many listed entries, and faster to
/// join. So as many are taken as make the smallest record, and one more for its speed if it is not
/// much of a waste.
pub fn dense_pivots(shape: &Shape) -> u32 {
    let (break_even, no_waste, most) = match shape.chosen_bodies() {
        Bodies::Levels => (16, 5, MAX_DENSE_PIVOTS),
        Bodies::PackedLevels => (22, 12, MAX_DENSE_PIVOTS),
        Bodies::Lists if shape.longest_entry < u8::MAX.into() => (21, 12, MAX_DENSE_BYTES as u32),
        _ => return 0,
    };
    let labels = shape.stored_labels.max(1) * Side::all(shape.directed).len() as u64;
    // A pivot that belongs to a bit-parallel root takes its share of the entries with it.
    let mut entries = shape.top_pivot_entries;
    for &member in shape.roots.iter().flat_map(|root| root.neighbours.iter().chain([&root.rank])) {
        if let Some(left) = entries.get_mut(member as usize / 64) {
            *left = left.saturating_sub(shape.top_pivot_entries[member as usize / 64] / 64);
        }
    }
    let sets_with = |least| entries.iter().take_while(|&&left| left >= least * labels).count();
    let sets = (sets_with(break_even) + 1).min(sets_with(no_waste));
    // Levels are quick to join only once a bound is known, which even one pivot a label gives.
    // With only a few pivots the levels are short anyway.
    let has_few = shape.pivots.is_some_and(|pivots| pivots < 64);
    let needs_bound = shape.chosen_bodies() == Bodies::Levels && !has_few;
    let bounding = if needs_bound { sets_with(1).min(1) } else { 0 };
    most.min(64 * sets.max(bounding) as u32)
}
