//! The shortest way from some portals to some others.

use super::body::{Body, Layout, Portal, Record};
use super::compact::Compact;
use super::loops::{Kernel, NO_PATH};
use super::wide::Wide;
use super::{dense_join, level_join, list_join, packed_join};
use crate::{Entry, Length};

/// The lesser of `best` and the shortest walk from one end by way of one of `sources`, a common
/// pivot and one of `targets` to the other end. A portal is a pivot of its own.
#[inline(always)]
pub fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    layout: &Layout,
    best: Length,
    kernel: impl Kernel,
) -> Length {
    if sources.is_empty() || targets.is_empty() {
        return best;
    }
    if layout.roots.is_none()
        && let Some(best) = join_usual(sources, targets, layout, best, kernel)
    {
        return best;
    }
    kernel.apart(
        #[inline(always)]
        || join_by_pairs(sources, targets, layout, best, kernel),
    )
}

/// All portals at once, unless one is far away or has a wide body.
#[inline(always)]
fn join_usual(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    layout: &Layout,
    best: Length,
    kernel: impl Kernel,
) -> Option<Length> {
    let dense_bytes = layout.dense_bytes;
    if layout.has_lists {
        let is_usual = |it: &Portal<'_>| it.away <= list_join::FARTHEST && !is_wide(it.record);
        return sources.iter().chain(targets).all(is_usual).then(|| {
            kernel.apart(
                #[inline(always)]
                || list_join::join(sources, targets, dense_bytes, best),
            )
        });
    }
    let (by_dense, kinds) = dense_join::join(sources, targets, dense_bytes, kernel);
    let best = best.min(by_dense);
    if kinds.has_unusual() {
        None
    } else if kinds.has_packed() {
        Some(kernel.apart(
            #[inline(always)]
            || packed_join::join(sources, targets, dense_bytes, best, kernel),
        ))
    } else {
        Some(level_join::join(sources, targets, dense_bytes, best, kernel))
    }
}

#[inline(always)]
fn is_wide(record: Record<'_>) -> bool {
    record.head().is_some_and(Wide::has_head)
}

#[inline(always)]
fn join_by_pairs(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    layout: &Layout,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    for source in sources {
        for target in targets {
            let away = source.away + target.away;
            if away < best {
                let between = join_pair(source.record, target.record, layout, best - away, kernel);
                best = best.min(between.saturating_add(away));
            }
        }
    }
    best
}

/// The lesser of `best` and the distance between two labelled vertices, whatever their bodies.
#[inline(always)]
fn join_pair(
    a: Record<'_>,
    b: Record<'_>,
    layout: &Layout,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    if a.owner == b.owner {
        return 0;
    }
    let (high, low) = if a.owner < b.owner { (a, b) } else { (b, a) };
    if let Some(roots) = &layout.roots {
        let tuples = low.tuples(roots);
        best = best.min(tuples.distance_to(high.owner)).min(tuples.join(&high.tuples(roots)));
    }
    if !is_wide(a) && !is_wide(b) {
        let portal = |record| [Portal::new(record, 0)];
        return join_usual(&portal(a), &portal(b), layout, best, kernel).unwrap_or(best);
    }
    best.min(match (high.body(layout), low.body(layout)) {
        (Body::Wide(a), Body::Wide(b)) => b.distance_to(high.owner).min(kernel.join_wide(&a, &b)),
        (Body::Compact(compact), Body::Wide(wide)) => {
            search(&compact, wide, best, kernel).min(wide.distance_to(high.owner))
        }
        (Body::Wide(wide), Body::Compact(compact)) => {
            compact.distance_to(high.owner, search(&compact, wide, best, kernel), kernel)
        }
        (other, Body::Wide(wide)) => probe(&other, wide, low).min(wide.distance_to(high.owner)),
        (Body::Wide(wide), other) => probe(&other, wide, high),
        _ => unreachable!("one of the two is wide"),
    })
}

/// Looks each entry of a wide body up in a compact one. The first is mostly of a remote vertex, so
/// its top pivots leave little for the others to improve on.
#[inline(always)]
fn search(compact: &Compact<'_>, wide: Wide<'_>, mut best: Length, kernel: impl Kernel) -> Length {
    wide.for_each(
        #[inline(always)]
        |Entry { pivot, distance }| {
            if distance < best {
                best = distance + compact.distance_to(pivot, best - distance, kernel);
            }
        },
    );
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
