//! The join of compact and packed bodies.
//!
//! The dense parts of each side are minimised into one, and the two are joined. That nearly always
//! gives the answer or comes close to it. So of all pairs of portals, only the few levels that could
//! improve on it are unpacked and searched.

use std::cell::RefCell;

use arrayvec::ArrayVec;

use super::body::{MAX_PORTALS, Portal};
use super::compact::{ABSENT, Compact, FIRST_FAR};
use super::loops::{FAR, Kernel};
use super::packed::Packed;
use crate::{Length, Rank};

/// With portals no farther away, every real sum stays below [`FAR`].
pub(super) const FARTHEST: Length = 30;

const CHUNK: usize = 32;

thread_local! {
    /// Room for the levels that are unpacked.
    static UNPACKED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

type Bodies<'a> = ArrayVec<Compact<'a>, MAX_PORTALS>;

#[inline(always)]
pub(super) fn join(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    best: Length,
    kernel: impl Kernel,
) -> Length {
    let mut is_packed = false;
    let dense = match (sources, targets) {
        ([source], [target]) => {
            let a = dense_part(source, dense_bytes, &mut is_packed);
            let b = dense_part(target, dense_bytes, &mut is_packed);
            kernel.join_dense(a, b).saturating_add((source.away + target.away) as u8)
        }
        _ => join_dense_parts(sources, targets, dense_bytes, &mut is_packed),
    };
    let best = if dense < FAR { best.min(dense.into()) } else { best };
    if !is_packed {
        return join_levels(
            sources,
            targets,
            #[inline(always)]
            |portal, _| compact_body(portal, dense_bytes),
            best,
            kernel,
        );
    }
    // Taken out, since loops inside `with` would be built without the kernel's instructions.
    let mut room = UNPACKED.take();
    let deepest = |portal: &Portal<'_>, others: &[Portal<'_>]| {
        let nearest = others.iter().map(|other| other.away).min().unwrap_or(0);
        // The level after it can only hold the other portal itself.
        best.saturating_sub(portal.away + nearest + 2) as usize
    };
    let mut needed = 0;
    for (portals, others) in [(sources, targets), (targets, sources)] {
        for portal in portals {
            needed += packed_body(portal, dense_bytes)
                .map_or(0, |it| it.room_for(deepest(portal, others)));
        }
    }
    if room.len() < needed {
        room.resize(needed, 0);
    }
    let mut free = &mut room[..];
    let mut bodies = [Bodies::new(), Bodies::new()];
    for (bodies, (portals, others)) in
        bodies.iter_mut().zip([(sources, targets), (targets, sources)])
    {
        for portal in portals {
            let Some(packed) = packed_body(portal, dense_bytes) else {
                bodies.push(compact_body(portal, dense_bytes));
                continue;
            };
            let distance = deepest(portal, others);
            let own;
            (own, free) = free.split_at_mut(packed.room_for(distance));
            bodies.push(packed.unpack(distance, own));
        }
    }
    let mut best = join_levels(
        sources,
        targets,
        #[inline(always)]
        |_, (side, at): (usize, usize)| bodies[side][at],
        best,
        kernel,
    );
    for (bodies, (portals, others)) in bodies.iter().zip([(sources, targets), (targets, sources)]) {
        for (body, portal) in bodies.iter().zip(portals) {
            let Some(packed) = packed_body(portal, dense_bytes) else { continue };
            let distance = body.near.ends.len() + 1;
            let listed = 2 * dense_bytes as Rank..portal.record.owner.min(FIRST_FAR);
            for other in others.iter().filter(|other| listed.contains(&other.record.owner)) {
                let sum = portal.away + distance as Length + other.away;
                if sum < best && packed.has_near(other.record.owner as u16, distance, kernel) {
                    best = sum;
                }
            }
        }
    }
    drop(bodies);
    UNPACKED.set(room);
    best
}

#[inline(always)]
fn compact_body<'a>(portal: &Portal<'a>, dense_bytes: usize) -> Compact<'a> {
    match portal.record.len {
        0 => Compact::empty(dense_bytes),
        _ => Compact::new(portal.record.padded, dense_bytes),
    }
}

#[inline(always)]
fn packed_body<'a>(portal: &Portal<'a>, dense_bytes: usize) -> Option<Packed<'a>> {
    let is_packed = portal.record.head().is_some_and(Packed::has_head);
    is_packed.then(|| Packed::new(portal.record.padded, dense_bytes))
}

/// The dense part of either kind of body. Sets `any_packed` if it is a packed one.
#[inline(always)]
fn dense_part<'a>(portal: &Portal<'a>, dense_bytes: usize, any_packed: &mut bool) -> &'a [u8] {
    let Some(head) = portal.record.head() else { return Compact::empty(dense_bytes).dense };
    let is_packed = Packed::has_head(head);
    *any_packed |= is_packed;
    &portal.record.padded[1 + usize::from(is_packed)..][..dense_bytes]
}

/// The least sum over the dense pivots, or at least [`FAR`].
#[inline(always)]
fn join_dense_parts(
    sources: &[Portal<'_>],
    targets: &[Portal<'_>],
    dense_bytes: usize,
    any_packed: &mut bool,
) -> u8 {
    let mut sides = [ArrayVec::<_, MAX_PORTALS>::new(), ArrayVec::new()];
    for (parts, portals) in sides.iter_mut().zip([sources, targets]) {
        for portal in portals {
            parts.push((
                dense_part(portal, dense_bytes, any_packed).as_chunks().0,
                portal.away as u8,
            ));
        }
    }
    let mut least = [u8::MAX; CHUNK];
    for chunk in 0..dense_bytes / CHUNK {
        let [source_low, source_high] = nearest(&sides[0], chunk);
        let [target_low, target_high] = nearest(&sides[1], chunk);
        for lane in 0..CHUNK {
            let low = source_low[lane].saturating_add(target_low[lane]);
            let high = source_high[lane].saturating_add(target_high[lane]);
            least[lane] = least[lane].min(low).min(high);
        }
    }
    least.into_iter().fold(u8::MAX, u8::min)
}

/// One side's distances to the pivots in the low and in the high halves of a chunk's bytes.
#[inline(always)]
fn nearest(parts: &[(&[[u8; CHUNK]], u8)], chunk: usize) -> [[u8; CHUNK]; 2] {
    let mut low = [u8::MAX; CHUNK];
    let mut high = [u8::MAX; CHUNK];
    for &(dense, away) in parts {
        let length =
            |nibble: u8| if nibble == ABSENT { u8::MAX } else { nibble.wrapping_add(away) };
        let bytes = dense[chunk];
        for lane in 0..CHUNK {
            low[lane] = low[lane].min(length(bytes[lane] & 15));
            high[lane] = high[lane].min(length(bytes[lane] >> 4));
        }
    }
    [low, high]
}

/// Lowers `best` by the pivots that are not dense, and by the portals as pivots. `body_of` gets a
/// portal, and its side and place.
#[inline(always)]
fn join_levels<'a, 'b>(
    sources: &[Portal<'a>],
    targets: &[Portal<'a>],
    body_of: impl Fn(&Portal<'a>, (usize, usize)) -> Compact<'b>,
    mut best: Length,
    kernel: impl Kernel,
) -> Length {
    for (i, source) in sources.iter().enumerate() {
        let a = body_of(source, (0, i));
        for (j, target) in targets.iter().enumerate() {
            let away = source.away + target.away;
            let [from, to] = [source.record.owner, target.record.owner];
            if from == to {
                best = best.min(away);
            } else if away + 1 < best {
                let b = body_of(target, (1, j));
                let between = a.join_levels(&b, best - away, kernel);
                let lower = if from < to { &b } else { &a };
                best = away + lower.distance_to(from.min(to), between, kernel);
            }
        }
    }
    best
}
