//! The shortest way from some portals to some others.

use super::body::{Body, Layout, Portal, Record};
use super::compact::Compact;
use super::loops::{Kernel, NO_PATH};
use super::wide::Wide;
use super::{level_join, list_join};
use crate::{Entry, Length};

/// The lesser of `best` and the shortest walk from one end by way of one of `sources`, a common
/// pivot and one of `targets` to the other end. A portal is a pivot of its own.
#[inline(always)]
pub fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    layout: &Layout,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    if sources.is_empty() || targets.is_empty() {
        return best;
    }
    let farthest = if layout.has_lists { list_join::FARTHEST } else { level_join::FARTHEST };
    let mut are_usual = layout.roots.is_none();
    for portals in [sources, targets] {
        for portal in portals {
            are_usual &= (portal.away <= farthest) & !is_wide(portal.record);
        }
    }
    if are_usual {
        return join_usual(sources, targets, layout, best, kernel);
    }
    for source in sources {
        for target in targets {
            let away = source.away + target.away;
            if away < best {
                let between = join_pair(source.record, target.record, layout, kernel);
                best = best.min(between.saturating_add(away));
            }
        }
    }
    best
}

#[inline(always)]
fn is_wide(record: Record<'_>) -> bool {
    record.head().is_some_and(Wide::has_head)
}

/// All portals at once, if none is far away or has a wide body.
#[inline(always)]
fn join_usual(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    layout: &Layout,
    best: Length,
    kernel: impl Kernel,
) -> Length {
    match layout.has_lists {
        true => list_join::join(sources, targets, layout.dense_bytes, best),
        false => level_join::join(sources, targets, layout.dense_bytes, best, kernel),
    }
}

/// The distance between two labelled vertices, whatever their bodies.
#[inline(always)]
fn join_pair(a: Record<'_>, b: Record<'_>, layout: &Layout, kernel: impl Kernel) -> Length {
    if a.owner == b.owner {
        return 0;
    }
    let (high, low) = if a.owner < b.owner { (a, b) } else { (b, a) };
    let best = layout.roots.as_ref().map_or(NO_PATH, |roots| {
        let tuples = low.tuples(roots);
        tuples.distance_to(high.owner).min(tuples.join(&high.tuples(roots)))
    });
    if !is_wide(a) && !is_wide(b) {
        let portal = |record| [Portal { record, away: 0 }];
        return join_usual(&portal(a), &portal(b), layout, best, kernel);
    }
    best.min(match (high.body(layout), low.body(layout)) {
        (Body::Wide(a), Body::Wide(b)) => b.distance_to(high.owner).min(kernel.join_wide(&a, &b)),
        (Body::Compact(compact), Body::Wide(wide)) => {
            search(&compact, wide, kernel).min(wide.distance_to(high.owner))
        }
        (Body::Wide(wide), Body::Compact(compact)) => {
            compact.distance_to(high.owner, search(&compact, wide, kernel), kernel)
        }
        (other, Body::Wide(wide)) => probe(&other, wide, low).min(wide.distance_to(high.owner)),
        (Body::Wide(wide), other) => probe(&other, wide, high),
        _ => unreachable!("one of the two is wide"),
    })
}

/// Looks each entry of a wide body up in a compact one. The first is mostly of a remote vertex, so
/// its top pivots leave little for the others to improve on.
#[inline(always)]
fn search(compact: &Compact<'_>, wide: Wide<'_>, kernel: impl Kernel) -> Length {
    let mut best = NO_PATH;
    for Entry { pivot, distance } in wide.entries() {
        if distance < best {
            best = distance + compact.distance_to(pivot, best - distance, kernel);
        }
    }
    best
}

/// The join of any other two bodies of different kinds: looks each entry up in the wide one of `record`.
#[inline(never)]
fn probe(other: &Body<'_>, wide: Wide<'_>, record: Record<'_>) -> Length {
    let mut best = NO_PATH;
    other.for_each(|Entry { pivot, distance }| {
        if distance < best {
            let onward = if pivot == record.owner { 0 } else { wide.distance_to(pivot) };
            best = best.min(distance.saturating_add(onward));
        }
    });
    best
}
