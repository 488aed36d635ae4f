//! One side's edges for a search: those of the highest vertices in memory, and the rest on the disk.

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{LabelCursor, Labels};
use hopdb_formats::{Length, Rank, Result};

/// Lengths are scaled down until the median has this many bits, which leaves a search room for
/// paths of thousands of edges.
const USUAL_BITS: u32 = 6;

/// A longer edge counts as this long.
pub(super) const LONGEST: u32 = (1 << 18) - 1;

pub(super) struct Links<'a> {
    all: &'a Labels,
    /// The bits that each length loses.
    pub shift: u32,
    /// Where each held vertex's edges start, and the end.
    starts: Arena<u32>,
    /// A neighbour and a scaled length.
    held: Arena<[u32; 2]>,
}

impl<'a> Links<'a> {
    /// Holds as many of `all` as fit `memory`.
    pub fn load(all: &'a Labels, vertices: Rank, memory: usize) -> Result<Self> {
        let mut links = Links {
            all,
            shift: shift_for(all, vertices)?,
            starts: Arena::with_capacity((memory / 8 / 4).min(vertices as usize + 1))?,
            held: Arena::with_capacity((memory / 8 * 7 / 8).min(u32::MAX as usize))?,
        };
        let mut cursor = all.cursor(0)?;
        links.starts.push(0);
        for vertex in 0..vertices {
            let mut fits = !links.starts.is_full();
            cursor.read_entries(vertex, |neighbour, length| {
                fits &= !links.held.is_full();
                if fits {
                    links.held.push([neighbour, scale(length, links.shift)]);
                }
                Ok(())
            })?;
            if !fits {
                break;
            }
            links.starts.push(links.held.len() as u32);
        }
        Ok(links)
    }

    /// What one pass needs for [`Self::visit`].
    pub fn cursor(&self) -> Result<LabelCursor> {
        self.all.cursor(self.starts.len() as Rank - 1)
    }

    /// Calls `visit` with each neighbour of `vertex` and the scaled length. The vertices must rise.
    #[inline(always)]
    pub fn visit(
        &self,
        vertex: Rank,
        cursor: &mut LabelCursor,
        mut visit: impl FnMut(Rank, u32),
    ) -> Result<()> {
        if let Some(&[start, end]) = self.starts.get(vertex as usize..vertex as usize + 2) {
            for &[neighbour, length] in &self.held[start as usize..end as usize] {
                visit(neighbour, length);
            }
            return Ok(());
        }
        let read = cursor.read_groups(
            vertex,
            #[inline(always)]
            |group, _| {
                group.for_each(
                    #[inline(always)]
                    |neighbour, length| visit(neighbour, scale(length, self.shift)),
                );
                true
            },
        );
        read.map(drop)
    }
}

#[inline(always)]
fn scale(length: Length, shift: u32) -> u32 {
    (length >> shift).clamp(length.min(1), LONGEST.into()) as u32
}

fn shift_for(all: &Labels, vertices: Rank) -> Result<u32> {
    if all.longest() >> USUAL_BITS == 0 {
        return Ok(0);
    }
    let mut by_bits = [0u64; 65];
    let mut cursor = all.cursor(0)?;
    for vertex in (0..vertices).step_by(vertices as usize / 1000 + 1) {
        cursor.read_entries(vertex, |_, length| {
            by_bits[(Length::BITS - length.leading_zeros()) as usize] += 1;
            Ok(())
        })?;
    }
    let mut longer: u64 = by_bits.iter().sum();
    let half = longer / 2;
    let median = by_bits.iter().position(|count| {
        longer -= count;
        longer <= half
    });
    Ok((median.unwrap_or(0) as u32).saturating_sub(USUAL_BITS))
}
