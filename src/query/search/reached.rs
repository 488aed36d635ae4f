//! The vertices that a search has reached, and how far each is.

use hopdb_formats::arena::Arena;
use hopdb_formats::{Length, Rank, Result};

/// Where a search keeps its lengths.
pub(in crate::query) trait Lengths {
    /// That of a vertex, or [`NO_PATH`](crate::query::NO_PATH).
    fn get(&self, vertex: Rank) -> Length;

    /// Lowers that of `vertex`, which an arc from `parent` has reached.
    fn set(&mut self, vertex: Rank, length: Length, parent: Rank);
}

impl Lengths for [Length] {
    #[inline(always)]
    fn get(&self, vertex: Rank) -> Length {
        self[vertex as usize]
    }

    #[inline(always)]
    fn set(&mut self, vertex: Rank, length: Length, _: Rank) {
        self[vertex as usize] = length;
    }
}

/// Lengths for a search that reaches few vertices.
pub(in crate::query) struct Reached {
    /// By rank, with their bits inverted: a page that was never used says that there is no path.
    inverted: Arena<Length>,
    /// Each vertex and its parent, as often as its length was set.
    log: Vec<[Rank; 2]>,
}

impl Reached {
    /// What `slot` holds, cleared, or else a new one.
    pub fn cleared(slot: &mut Option<Reached>, vertices: u64) -> Result<&mut Reached> {
        let mut reached = match slot.take() {
            Some(reached) => reached,
            None => Reached { inverted: Arena::zeroed(vertices as usize)?, log: Vec::new() },
        };
        reached.log.drain(..).for_each(|[vertex, _]| reached.inverted[vertex as usize] = 0);
        Ok(slot.insert(reached))
    }

    /// Gives `vertex` this length, unless it has a shorter one.
    #[inline(always)]
    pub fn lower(&mut self, vertex: Rank, length: Length) {
        self.set(vertex, length.min(self.get(vertex)), vertex);
    }

    pub fn forget(&mut self, vertex: Rank) {
        self.inverted[vertex as usize] = 0;
    }

    /// The vertices from `vertex` back to the origin. A parent's length was final before it was one,
    /// so its last line in the log comes before its child's.
    pub fn way_back(&self, vertex: Rank) -> Vec<Rank> {
        let mut way = vec![vertex];
        for &[vertex, parent] in self.log.iter().rev() {
            if way.last() == Some(&vertex) && parent != vertex {
                way.push(parent);
            }
        }
        way
    }
}

impl Lengths for Reached {
    #[inline(always)]
    fn get(&self, vertex: Rank) -> Length {
        !self.inverted[vertex as usize]
    }

    #[inline(always)]
    fn set(&mut self, vertex: Rank, length: Length, parent: Rank) {
        self.inverted[vertex as usize] = !length;
        self.log.push([vertex, parent]);
    }
}
