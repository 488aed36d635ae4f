//! The shortest way from some portals to some others.

use super::body::{Body, Layout, Portal, Record};
use super::levelled::Levelled;
use super::loops::{Kernel, NO_PATH};
use super::wide::Wide;
use super::{dense_join, level_join, list_join, packed_join};
use crate::{Entry, Length};

/// The join that suits an index's records.
#[derive(Clone, Copy)]
pub enum Method {
    Levels,
    Lists,
    /// Bit-parallel tuples are joined for one pair of portals at a time.
    ByPairs,
}

impl Method {
    pub fn of(layout: &Layout) -> Self {
        match layout {
            Layout { roots: Some(_), .. } => Method::ByPairs,
            Layout { has_lists: true, .. } => Method::Lists,
            _ => Method::Levels,
        }
    }
}

/// What joins reuse. It is allocated when one first needs it.
#[derive(Default)]
pub struct JoinScratch {
    by_pivot: Option<Box<list_join::Table>>,
    pub(super) unpacked: Vec<u8>,
}

/// The lesser of `best` and the shortest walk from one end by way of one of its portals, a common
/// pivot and a portal of the other end. A portal is a pivot of its own.
#[inline(always)]
pub fn join(
    ends @ [sources, targets]: [&[Portal<'_>]; 2],
    layout: &Layout,
    method: Method,
    best: Length,
    scratch: &mut JoinScratch,
    kernel: impl Kernel,
) -> Length {
    if sources.is_empty() || targets.is_empty() {
        return best;
    }
    let at_once = match method {
        Method::Levels => join_levels(ends, layout.dense_bytes, best, scratch, kernel),
        Method::Lists => join_lists(ends, layout.dense_bytes, best, scratch, kernel),
        Method::ByPairs => None,
    };
    match at_once {
        Some(best) => best,
        None => kernel.apart(
            #[inline(always)]
            || join_by_pairs(ends, layout, best, scratch, kernel),
        ),
    }
}

/// All portals at once, unless one is far away or has a wide body.
#[inline(always)]
fn join_levels(
    [sources, targets]: [&[Portal<'_>]; 2],
    dense_bytes: usize,
    best: Length,
    scratch: &mut JoinScratch,
    kernel: impl Kernel,
) -> Option<Length> {
    let (by_dense, kinds) = dense_join::join(sources, targets, dense_bytes, kernel);
    let best = best.min(by_dense);
    if kinds.has_unusual() {
        None
    } else if kinds.has_packed() {
        Some(kernel.apart(
            #[inline(always)]
            || {
                packed_join::join(
                    sources,
                    targets,
                    dense_bytes,
                    best,
                    &mut scratch.unpacked,
                    kernel,
                )
            },
        ))
    } else {
        Some(level_join::join(sources, targets, dense_bytes, best, kernel))
    }
}

/// As [`join_levels`], for listed bodies.
#[inline(always)]
fn join_lists(
    [sources, targets]: [&[Portal<'_>]; 2],
    dense_bytes: usize,
    best: Length,
    scratch: &mut JoinScratch,
    kernel: impl Kernel,
) -> Option<Length> {
    let is_usual = |it: &Portal<'_>| it.away <= list_join::FARTHEST && !is_wide(it.record);
    sources.iter().chain(targets).all(is_usual).then(|| {
        kernel.apart(
            #[inline(always)]
            || list_join::join(sources, targets, dense_bytes, best, &mut scratch.by_pivot),
        )
    })
}

#[inline(always)]
fn is_wide(record: Record<'_>) -> bool {
    record.head().is_some_and(Wide::has_head)
}

#[inline(always)]
fn join_by_pairs(
    [sources, targets]: [&[Portal<'_>]; 2],
    layout: &Layout,
    mut best: Length,
    scratch: &mut JoinScratch,
    kernel: impl Kernel,
) -> Length {
    for source in sources {
        for target in targets {
            let away = source.away + target.away;
            if away < best {
                let records = [source.record, target.record];
                let between = join_pair(records, layout, best - away, scratch, kernel);
                best = best.min(between.saturating_add(away));
            }
        }
    }
    best
}

/// The lesser of `best` and the distance between two labelled vertices, whatever their bodies.
#[inline(always)]
fn join_pair(
    [a, b]: [Record<'_>; 2],
    layout: &Layout,
    mut best: Length,
    scratch: &mut JoinScratch,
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
        let ends = [&[Portal::new(a, 0)][..], &[Portal::new(b, 0)]];
        let joined = match layout.has_lists {
            true => join_lists(ends, layout.dense_bytes, best, scratch, kernel),
            false => join_levels(ends, layout.dense_bytes, best, scratch, kernel),
        };
        return joined.unwrap_or(best);
    }
    best.min(match (high.body(layout), low.body(layout)) {
        (Body::Wide(a), Body::Wide(b)) => b.distance_to(high.owner).min(kernel.join_wide(&a, &b)),
        (Body::Levelled(levelled), Body::Wide(wide)) => {
            search(&levelled, wide, best, kernel).min(wide.distance_to(high.owner))
        }
        (Body::Wide(wide), Body::Levelled(levelled)) => {
            levelled.distance_to(high.owner, search(&levelled, wide, best, kernel), kernel)
        }
        (other, Body::Wide(wide)) => probe(&other, wide, low).min(wide.distance_to(high.owner)),
        (Body::Wide(wide), other) => probe(&other, wide, high),
        _ => unreachable!("one of the two is wide"),
    })
}

/// Looks each entry of a wide body up in a levelled one. The first is mostly of a remote vertex, so
/// its top pivots leave little for the others to improve on.
#[inline(always)]
fn search(
    levelled: &Levelled<'_>,
    wide: Wide<'_>,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    wide.for_each(
        #[inline(always)]
        |Entry { pivot, distance }| {
            if distance < best {
                best = distance + levelled.distance_to(pivot, best - distance, kernel);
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
