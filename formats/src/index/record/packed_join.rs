//! The join of the levels when a body is packed. Only those that could improve on the bound are
//! unpacked.

use arrayvec::ArrayVec;

use super::body::{MAX_PORTALS, Portal};
use super::level_join::{Label, join_labels};
use super::levelled::FIRST_FAR;
use super::loops::Kernel;
use super::packed::Packed;
use crate::{Length, Rank};

/// Lowers `best` by the pivots that are not dense, and by the portals as pivots.
#[inline(always)]
pub(super) fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    mut best: Length,
    room: &mut Vec<u8>,
    kernel: impl Kernel,
) -> Length {
    let sides = [(sources, targets), (targets, sources)];
    // Each side's levels are unpacked up to this far from its end. The level after that can only
    // hold a portal of the other side itself.
    let reaches = sides.map(|(_, others)| {
        let nearest = others.iter().map(|other| other.away).min().unwrap_or(0);
        best.min(u8::MAX.into()).saturating_sub(nearest + 2)
    });
    let deepest = |portal: &Portal<'_>, reach: Length| reach.saturating_sub(portal.away) as usize;
    let mut needed = 0;
    for ((portals, _), reach) in sides.into_iter().zip(reaches) {
        for portal in portals {
            needed += body(portal, dense_bytes).map_or(0, |it| it.room_for(deepest(portal, reach)));
        }
    }
    if room.len() < needed {
        room.resize(needed, 0);
    }
    let mut free = &mut room[..];
    let mut labels = [ArrayVec::<_, MAX_PORTALS>::new(), ArrayVec::new()];
    for ((labels, (portals, others)), reach) in labels.iter_mut().zip(sides).zip(reaches) {
        for portal in portals {
            let Some(packed) = body(portal, dense_bytes) else {
                labels.push(Label::new(portal, dense_bytes));
                continue;
            };
            let distance = deepest(portal, reach);
            let own;
            (own, free) = free.split_at_mut(packed.room_for(distance));
            let (near, next_level) = packed.unpack(distance, own);
            labels.push(Label { portal, dense: packed.rest.dense, near });
            let listed = 2 * dense_bytes as Rank..portal.record.owner.min(FIRST_FAR);
            for other in others {
                let sum = portal.away + distance as Length + 1 + other.away;
                let pivot = other.record.owner;
                if sum < best
                    && listed.contains(&pivot)
                    && next_level.contains(pivot as u16, kernel)
                {
                    best = sum;
                }
            }
        }
    }
    for source in &labels[0] {
        best = join_labels(source, &labels[1], best, kernel);
    }
    best
}

#[inline(always)]
fn body<'a>(portal: &Portal<'a>, dense_bytes: usize) -> Option<Packed<'a>> {
    let bytes = portal.record.padded;
    if Packed::has_head(bytes[0]) { Some(Packed::new(bytes, dense_bytes)) } else { None }
}
