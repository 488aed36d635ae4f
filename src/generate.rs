//! Synthetic graphs.

mod glp;

use std::fmt;

use crate::Result;

/// A scale-free graph from Bu and Towsley's Generalized Linear Preference model, with the
/// parameters of the HopDb paper: `m` = 1.13, `m0` = 10, `beta` = 0.6447, and `p` set by the density.
///
/// The graph is undirected and connected, and its vertices are numbered from 0 in order of age.
/// The same settings give the same edges on every machine and in every release.
///
/// ```
/// let edges = hopdb::Glp::new(1_000, 5_000).seed(7).generate()?;
/// assert_eq!(edges.count(), 5_000);
/// # Ok::<(), hopdb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Glp {
    vertices: u64,
    edges: u64,
    repeats: Repeats,
    seed: u64,
}

/// What [`Glp`] does with an edge that it draws a second time. A loop is treated alike, and is
/// never yielded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repeats {
    /// Draws another. The graph has exactly the edges asked for, and a dense core.
    #[default]
    Redraw,
    /// Counts it as an edge and towards attachment, but yields it once. The graph has fewer
    /// edges than were asked for, and huge hubs.
    Drop,
}

impl Glp {
    /// A graph of this size, with seed 1 and [`Repeats::Redraw`].
    pub fn new(vertices: u64, edges: u64) -> Self {
        Glp { vertices, edges, repeats: Repeats::default(), seed: 1 }
    }

    /// Sets what becomes of a repeated edge.
    pub fn repeats(self, repeats: Repeats) -> Self {
        Glp { repeats, ..self }
    }

    /// Sets the seed of the random choices.
    pub fn seed(self, seed: u64) -> Self {
        Glp { seed, ..self }
    }

    /// Starts to make the edges, in about 19 bytes of memory for each.
    ///
    /// # Errors
    ///
    /// [`Usage`](crate::ErrorKind::Usage) if no connected simple graph has this size, and
    /// [`Refused`](crate::ErrorKind::Refused) if the system will not reserve the memory.
    pub fn generate(&self) -> Result<GlpEdges> {
        Ok(GlpEdges(glp::GlpGenerator::new(self.vertices, self.edges, self.repeats, self.seed)?))
    }
}

/// The edges of a [`Glp`] graph, each once and with its smaller vertex first.
pub struct GlpEdges(glp::GlpGenerator);

impl Iterator for GlpEdges {
    type Item = (u64, u64);

    #[inline]
    fn next(&mut self) -> Option<(u64, u64)> {
        self.0.next().map(|(a, b)| (a.into(), b.into()))
    }
}

impl fmt::Debug for GlpEdges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GlpEdges").finish_non_exhaustive()
    }
}
