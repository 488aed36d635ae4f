//! The join of the levels of levelled bodies.
//!
//! The dense parts nearly always give the answer or come close to it. So of all pairs of portals,
//! only the few levels that could improve on it are searched.

use std::hint::select_unpredictable;

use arrayvec::ArrayVec;

use super::body::{MAX_PORTALS, Portal};
use super::levelled::{ABSENT, FIRST_FAR, Levelled, nibble_of};
use super::levels::Levels;
use super::loops::Kernel;
use super::packed::Packed;
use crate::Length;

/// No two distances of levelled bodies add up to this.
const PAST_ANY_SUM: Length = 2 * ABSENT as Length;

/// A portal, and the parts of its body that nearly every pair needs.
pub(super) struct Label<'a> {
    pub portal: &'a Portal<'a>,
    pub dense: &'a [u8],
    pub near: Levels<'a, 2>,
}

impl<'a> Label<'a> {
    /// That of a portal with a levelled body.
    #[inline(always)]
    pub fn new(portal: &'a Portal<'a>, dense_bytes: usize) -> Self {
        let (dense, near) = Levelled::dense_and_near(portal.record.padded, dense_bytes);
        Label { portal, dense, near }
    }

    #[inline(always)]
    fn far(&self) -> Levels<'a, 4> {
        let body = self.portal.record.padded;
        match Packed::has_head(body[0]) {
            true => Packed::new(body, self.dense.len()).rest.far,
            false => Levelled::new(body, self.dense.len()).far,
        }
    }
}

/// Lowers `best` by the pivots that are not dense, and by the portals as pivots.
#[inline(always)]
pub(super) fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    let mut labels = ArrayVec::<_, MAX_PORTALS>::new();
    for source in sources {
        labels.push(Label::new(source, dense_bytes));
    }
    // Many pairs share their source, which makes the inner loop's end easy to predict.
    for target in targets {
        best = join_labels(&Label::new(target, dense_bytes), &labels, best, kernel);
    }
    best
}

/// The same for one source.
#[inline(always)]
pub(super) fn join_labels(
    source: &Label<'_>,
    targets: &[Label<'_>],
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    for target in targets {
        let away = source.portal.away + target.portal.away;
        if source.portal.record.owner == target.portal.record.owner {
            best = best.min(away);
        } else if away + 1 < best {
            let bound = (best - away).min(PAST_ANY_SUM) as usize;
            let between = join_pair(source, target, bound, kernel);
            best = select_unpredictable(between < bound, away + between as Length, best);
        }
    }
    best
}

/// The lesser of `best` and the distance between two owners by a pivot that is not dense, or by one
/// of them.
#[inline(always)]
fn join_pair(a: &Label<'_>, b: &Label<'_>, mut best: usize, kernel: impl Kernel) -> usize {
    let [from, to] = [a.portal.record.owner, b.portal.record.owner];
    let high = from.min(to);
    let low = select_unpredictable(from < to, b, a);
    if let Some(nibble) = nibble_of(high, low.dense) {
        // The higher label has no other pivots than dense ones.
        return select_unpredictable(nibble == ABSENT, best, best.min(nibble.into()));
    }
    if high < FIRST_FAR {
        best = low.near.distance_to((high as u16).to_le_bytes(), best, kernel);
    } else {
        best = kernel.apart(
            #[inline(always)]
            || {
                let [a, b] = [a.far(), b.far()];
                let low = if from < to { b } else { a };
                a.join(&b, low.distance_to(high.to_le_bytes(), best, kernel), kernel)
            },
        );
    }
    a.near.join(&b.near, best, kernel)
}
