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
    let mut fits = vec![true; samples as usize];
    for (sample, fits) in (0..).zip(&mut fits) {
        cursor.read_entries((sample * u64::from(owners) / samples) as Rank, |_, distance| {
            *fits &= Bodies::LEVEL_DISTANCES.contains(&distance);
            Ok(())
        })?;
    }
    let mean_entries = labels.histogram().entries().checked_div(owners.into());
    Ok(bodies_for(&fits, mean_entries.unwrap_or(LONG_LABELS), longest, compact))
}

/// `fits` says of each sampled label whether levels can hold it.
pub(crate) fn bodies_for(
    fits: &[bool],
    mean_entries: u64,
    longest: Length,
    compact: bool,
) -> Bodies {
    let misfits = fits.iter().filter(|fits| !**fits).count() as u64;
    if misfits * SAMPLES > MOST_MISFITS * fits.len() as u64 {
        if longest <= Bodies::LONGEST_LISTED { Bodies::Lists } else { Bodies::Wide }
    } else if compact || mean_entries >= LONG_LABELS {
        Bodies::PackedLevels
    } else {
        Bodies::Levels
    }
}
