//! The nouns of a 2-hop labeling.

use serde::{Deserialize, Serialize};

/// A vertex, named by its place in the ranking. 0 is the highest.
pub type Rank = u32;

/// A distance in the graph's fixed-point unit: hops, when it has no weights.
pub type Length = u64;

/// The most vertices that a graph may have. The ranks above it are free for use as markers.
pub const MAX_VERTICES: u64 = 4_000_000_000;

/// No shortest path is longer than this, so that a sum of four lengths cannot wrap.
pub const MAX_LENGTH: Length = (1 << 62) - 1;

/// One entry of a label. The pivot outranks the label's owner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    /// The vertex at the far end.
    pub pivot: Rank,
    /// The distance between the owner and the pivot.
    pub distance: Length,
}

/// Which of a vertex's two labels. An undirected graph has only `Out`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// Paths from the owner to its pivots.
    Out,
    /// Paths from the pivots to the owner.
    In,
}

impl Side {
    /// The sides that a graph stores.
    pub fn all(directed: bool) -> &'static [Side] {
        if directed { &[Side::Out, Side::In] } else { &[Side::Out] }
    }

    /// The side that a label of this side is joined with to give a distance.
    pub fn opposite(self, directed: bool) -> Side {
        if directed && self == Side::Out { Side::In } else { Side::Out }
    }
}

/// How the index answers for a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing<'a> {
    /// It is in the core, and has a label.
    Labelled,
    /// It was peeled, and has this row, in the order of the ranks.
    Peeled(&'a [RowEntry]),
    /// Another vertex stands for it.
    Twin(Twin),
    /// It was folded into its neighbour, as in indexes of format 1.
    Leaf(Fold),
}

/// The ways between a peeled vertex and one above it: a *portal* of the core, or a vertex that was
/// peeled later. They are the shortest among those that pass only vertices peeled earlier than that one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowEntry {
    /// The vertex above.
    pub vertex: Rank,
    /// The length of the way to it, if there is one.
    pub to: Option<Length>,
    /// The length of the way from it, if there is one.
    pub from: Option<Length>,
}

/// A vertex that is as far from all others as its original is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Twin {
    /// The first of its class, which is no twin.
    pub original: Rank,
    /// The distance between any two of the class, if there is a path.
    pub distance: Option<Length>,
}

/// A leaf: a vertex whose only neighbour, its anchor, outranks it. It stores no label, since its
/// label is the anchor's plus one edge. An anchor is never a leaf, and a leaf is never a pivot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    /// The only neighbour.
    pub anchor: Rank,
    /// The length of the arc from the leaf to the anchor, if there is one.
    pub to_anchor: Option<Length>,
    /// The length of the arc from the anchor to the leaf, if there is one.
    pub from_anchor: Option<Length>,
}
