//! The join of listed bodies.
//!
//! Long distances leave no bound that would spare a part of a label. So the sources' entries are
//! written into a table by pivot, and the targets' are looked up there. That has no branch that
//! depends on the data, and its cost grows with the portals, not with their pairs.

use super::body::Portal;
use super::dense::MAX_DENSE_BYTES;
use super::levelled::FIRST_FAR;
use super::listed::{Listed, NOT_LISTED};
use super::loops::NO_PATH;
use crate::{Length, Rank};

/// With portals no farther away, every real sum of the dense parts fits 16 bits.
pub(super) const FARTHEST: Length = 30_000;

const LANES: usize = 32;

/// A length for each near pivot. Between two joins, all are [`UNSET`].
pub(super) type Table = [u32; FIRST_FAR as usize];

const UNSET: u32 = u32::MAX;

#[inline(always)]
pub(super) fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    mut best: Length,
    table: &mut Option<Box<Table>>,
) -> Length {
    if dense_bytes > 0 {
        best = best.min(join_dense(sources, targets, dense_bytes));
    }
    let table = &mut **table.get_or_insert_with(new_table);
    let mut sources_are_near = true;
    for source in sources {
        let body = body(source, dense_bytes);
        let away = source.away as u32;
        let mut offer = |pivot: u16, distance: u32| {
            let slot = &mut table[usize::from(pivot)];
            *slot = distance.wrapping_add(away).min(*slot);
        };
        body.for_each_near(&mut offer);
        match u16::try_from(source.record.owner) {
            Ok(owner) => offer(owner, 0),
            Err(_) => sources_are_near = false,
        }
    }
    for target in targets {
        let own = table.get(target.record.owner as usize).copied().unwrap_or(UNSET);
        let mut least = u64::from(own);
        body(target, dense_bytes).for_each_near(|pivot, distance| {
            least = least.min(u64::from(table[usize::from(pivot)]) + u64::from(distance));
        });
        best = best.min(if least < UNSET.into() { least + target.away } else { NO_PATH });
    }
    for source in sources {
        for pivot in body(source, dense_bytes).near {
            table[usize::from(u16::from_le_bytes(*pivot))] = UNSET;
        }
        table[source.record.owner as usize % table.len()] = UNSET;
    }
    // A pivot outranks its owner, so a near vertex has no far pivots.
    if sources_are_near { best } else { join_far(sources, targets, dense_bytes, best) }
}

#[cold]
fn new_table() -> Box<Table> {
    vec![UNSET; FIRST_FAR as usize].try_into().expect("the lengths agree")
}

#[inline(always)]
fn body<'a>(portal: &Portal<'a>, dense_bytes: usize) -> Listed<'a> {
    match portal.record.len {
        0 => Listed::empty(dense_bytes),
        _ => Listed::new(portal.record.padded, dense_bytes),
    }
}

#[inline(always)]
fn join_dense(sources: &[Portal<'_>], targets: &[Portal<'_>], dense_bytes: usize) -> Length {
    let mut sides = [[u16::MAX; MAX_DENSE_BYTES]; 2];
    for (nearest, portals) in sides.iter_mut().zip([sources, targets]) {
        for portal in portals {
            let away = portal.away as u16;
            let dense = body(portal, dense_bytes).dense.as_chunks::<LANES>().0;
            for (nearest, bytes) in nearest.as_chunks_mut::<LANES>().0.iter_mut().zip(dense) {
                for lane in 0..LANES {
                    let length = if bytes[lane] == NOT_LISTED {
                        u16::MAX
                    } else {
                        u16::from(bytes[lane]).wrapping_add(away)
                    };
                    nearest[lane] = nearest[lane].min(length);
                }
            }
            if let Some(own) = nearest.get_mut(portal.record.owner as usize) {
                *own = away.min(*own);
            }
        }
    }
    let sums = sides[0][..dense_bytes].iter().zip(&sides[1]).map(|(a, b)| a.saturating_add(*b));
    match sums.fold(u16::MAX, u16::min) {
        u16::MAX => NO_PATH,
        least => least.into(),
    }
}

/// Far pivots are few, and are merged pair by pair.
fn join_far(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    mut best: Length,
) -> Length {
    let is_far = |portal: &&Portal<'_>| portal.record.owner >= FIRST_FAR;
    for source in sources.iter().filter(is_far) {
        for target in targets.iter().filter(is_far) {
            let a = body(source, dense_bytes);
            let b = body(target, dense_bytes);
            // The owner follows its pivots.
            let pivot = |body: &Listed<'_>, at: usize, owner: Rank| {
                body.far.get(at).map_or(owner, |pivot| Rank::from_le_bytes(*pivot))
            };
            let distance = |body: &Listed<'_>, at: usize| {
                if at < body.far.len() { body.far_entry(at).distance } else { 0 }
            };
            let mut i = 0;
            let mut j = 0;
            while i <= a.far.len() && j <= b.far.len() {
                let left = pivot(&a, i, source.record.owner);
                let right = pivot(&b, j, target.record.owner);
                if left == right {
                    best = best.min(source.away + distance(&a, i) + distance(&b, j) + target.away);
                }
                i += usize::from(left <= right);
                j += usize::from(left >= right);
            }
        }
    }
    best
}
