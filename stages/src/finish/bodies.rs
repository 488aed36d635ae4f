//! Chooses how the labels are laid out, from a sample of them.

use hopdb_formats::index::Bodies;
use hopdb_formats::labels::Labels;
use hopdb_formats::{Length, Rank, Result};

const SAMPLES: u64 = 256;

/// Joining bodies of two kinds is slow, so levels are used only if nearly all labels fit them.
const MOST_MISFITS: u64 = SAMPLES / 32;

/// Labels with this many entries on average are worth packing even at some cost in speed.
const LONG_LABELS: u64 = 256;

/// The bodies for `labels`, whose owners are `0..owners`. They depend on the entries alone.
pub fn choose_bodies(
    labels: &Labels,
    owners: Rank,
    longest: Length,
    compact: bool,
) -> Result<Bodies> {
    let mut cursor = labels.cursor(0)?;
    let samples = SAMPLES.min(owners.into());
    let mut misfits = 0;
    for sample in 0..samples {
        let mut fits = true;
        cursor.read_entries((sample * u64::from(owners) / samples) as Rank, |_, distance| {
            fits &= Bodies::LEVEL_DISTANCES.contains(&distance);
            Ok(())
        })?;
        misfits += u64::from(!fits);
    }
    let is_long = labels.histogram().entries() >= LONG_LABELS * u64::from(owners);

    Ok(if misfits * SAMPLES > MOST_MISFITS * samples {
        if longest <= Bodies::LONGEST_LISTED { Bodies::Lists } else { Bodies::Wide }
    } else if compact || is_long {
        Bodies::PackedLevels
    } else {
        Bodies::Levels
    })
}
