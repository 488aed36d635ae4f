//! What a build tells the writer.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Recipe;
use crate::{Length, Name, Rank, Result, Side, Standing};

/// The facts about a finished labeling that decide how its index is laid out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// The number of vertices.
    pub vertices: u64,
    /// The number of distinct edges, without loops.
    pub edges: u64,
    /// Whether each vertex has two labels.
    pub directed: bool,
    /// Whether edges have lengths.
    pub weighted: bool,
    /// A [`Length`] is in units of ten to the power of minus this.
    pub decimals: i32,
    /// Whether the weights were rounded to that unit.
    pub rounded: bool,
    /// The largest distance in any entry.
    pub longest_entry: Length,
    /// The rank of the first vertex that is peeled or a twin, or else `vertices`.
    pub core: u64,
    /// The number of twins, which have the last ranks.
    pub twins: u64,
    /// How the labels are laid out.
    pub bodies: Bodies,
    /// The number of vertices that have labels.
    pub stored_labels: u64,
    /// The entries of both sides whose pivot is in 0..64, in 64..128, and so on.
    pub top_pivot_entries: [u64; 32],
    /// The roots of the bit-parallel labels, if there are to be any.
    pub roots: Vec<Root>,
    /// Whether it stores the graph's arcs, even if it is neither partial nor updatable.
    pub paths: bool,
    /// In a partial index: the number of top pivots that the labels hold.
    pub pivots: Option<Rank>,
    /// In an updatable index: how it was built.
    pub recipe: Option<Recipe>,
    /// By side, the size of the lists of arcs.
    pub list_bytes: [u64; 2],
}

impl Shape {
    /// Whether the index stores the arcs.
    pub fn has_arc_lists(&self) -> bool {
        self.paths || self.pivots.is_some() || self.recipe.is_some()
    }
}

/// The kind of body that an index's labels have. One that does not fit it gets a wide body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bodies {
    /// Levels without weights, and else wide.
    #[default]
    ByWeights,
    /// Pivots grouped by distance, for short distances.
    Levels,
    /// The same, with one byte for a pivot where that is smaller.
    PackedLevels,
    /// Pivots in order and their distances beside them, for longer distances.
    Lists,
    /// For distances of any size.
    Wide,
}

impl Bodies {
    /// The distances that levels can hold.
    pub const LEVEL_DISTANCES: RangeInclusive<Length> = 1..=14;

    /// The longest distance that lists can hold.
    pub const LONGEST_LISTED: Length = (1 << 30) - 1;
}

impl Shape {
    /// The bodies, which are never [`Bodies::ByWeights`].
    pub(super) fn chosen_bodies(&self) -> Bodies {
        match self.bodies {
            Bodies::ByWeights if self.weighted => Bodies::Wide,
            Bodies::ByWeights => Bodies::Levels,
            bodies => bodies,
        }
    }
}

/// A root of the bit-parallel labels. No vertex belongs to two roots.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Root {
    /// The root itself.
    pub rank: Rank,
    /// The neighbours that share its tuple.
    pub neighbours: Vec<Rank>,
}

impl Root {
    /// The most roots in an index: one for each bit of the marker word.
    pub const MAX_ROOTS: usize = 64;

    /// The most neighbours of a root: one for each bit of a set.
    pub const MAX_NEIGHBOURS: usize = 64;
}

/// The content of an index, as streams. All but `records` are replayed more than once.
pub trait IndexSource {
    /// Each name and its rank, in dictionary order.
    fn names(&self, visit: impl FnMut(Name<'_>, Rank) -> Result<()>) -> Result<()>;

    /// For each rank in order: its position in the dictionary, and its standing. The rows of the
    /// peeled vertices do not get shorter.
    fn vertices(&self, visit: impl FnMut(u32, Standing<'_>) -> Result<()>) -> Result<()>;

    /// What a [`LabelEncoder`](super::LabelEncoder) made of each label, by owners from `first` on. A
    /// record may come in several consecutive pieces. An owner with no entries gives nothing.
    fn records(
        &self,
        side: Side,
        first: Rank,
        visit: impl FnMut(Rank, &[u8]) -> Result<()>,
    ) -> Result<()>;

    /// What a [`GapEncoder`](super::GapEncoder) made of each vertex's arcs on `side`, as in
    /// [`Self::records`]. Called only if [`Shape::has_arc_lists`].
    fn arc_lists(&self, side: Side, visit: impl FnMut(Rank, &[u8]) -> Result<()>) -> Result<()>;
}
