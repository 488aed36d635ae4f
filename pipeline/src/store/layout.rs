//! What the state of a build says about its index: the layout, and the parts that go into it.

use hopdb_formats::index::Shape;
use hopdb_formats::labels::Labels;
use hopdb_formats::run::RunFiles;
use hopdb_formats::{Error, Rank, Result, Side};
use hopdb_stages::Context;
use hopdb_stages::finish::assemble::{Contents, Records};
use hopdb_stages::finish::bodies::choose_bodies;
use hopdb_stages::finish::roots::choose_roots;

use super::growth::{Growth, Totals};
use crate::request::Options;

impl Growth {
    /// What the index's layout depends on, if the labels are final.
    pub fn count_totals(&self, files: &RunFiles, options: &Options) -> Result<Totals> {
        let all = Labels::open(files, self.layers().map(|layer| &layer.run))?;
        let by_pivot = all.histogram().by_pivot;
        let longest_entry = all.longest();
        let out = self.open(files, Side::Out, |_| true)?;
        Ok(Totals {
            longest_entry,
            bodies: choose_bodies(&out, self.vertices(), longest_entry, options.compact)?,
            top_pivot_entries: std::array::from_fn(|word| by_pivot[word]),
        })
    }

    /// Each side's labels, for the index.
    pub fn records(&self, files: &RunFiles) -> Result<Vec<Records<'_>>> {
        let records = |&side: &Side| match &self.side(side).packed {
            packed if packed.is_empty() => self.open(files, side, |_| true).map(Records::Unpacked),
            packed => Ok(Records::Packed(packed.values().collect())),
        };
        self.graph.sides().iter().map(records).collect()
    }

    pub fn contents<'a>(
        &'a self,
        context: &'a Context<'a>,
        shape: &'a Shape,
        sides: Vec<Records<'a>>,
    ) -> Contents<'a> {
        let Growth { graph, ranking, edges, .. } = self;
        Contents { context, graph, ranking, edges, shape, sides }
    }

    pub fn shape(&self, files: &RunFiles, options: &Options) -> Result<Shape> {
        let unplanned = || Error::Internal("the index has no layout yet".into());
        self.shape_with(
            files,
            options,
            self.totals.as_ref().ok_or_else(unplanned)?,
            self.limit.pivots,
        )
    }

    /// The shape with these `totals`: of a partial index if it has a number of `pivots`.
    pub fn shape_with(
        &self,
        files: &RunFiles,
        options: &Options,
        totals: &Totals,
        pivots: Option<Rank>,
    ) -> Result<Shape> {
        let Growth { graph, edges, .. } = self;
        let list_bytes = [0, 1].map(|side| edges.lists.get(side).map_or(0, |lists| lists.bytes));
        Ok(Shape {
            vertices: graph.vertices.into(),
            edges: graph.edges(),
            directed: graph.directed,
            weighted: graph.weighted,
            decimals: graph.scale.decimals,
            rounded: graph.scale.rounded,
            longest_entry: totals.longest_entry,
            core: self.ranking.core.into(),
            twins: self.ranking.twins.into(),
            stored_labels: edges.outside.labelled(&self.ranking).into(),
            bodies: totals.bodies,
            top_pivot_entries: totals.top_pivot_entries,
            roots: choose_roots(&Labels::open(files, &edges.neighbours[..1])?, options.roots)?,
            paths: options.paths,
            pivots,
            recipe: options.recipe(graph),
            list_bytes,
        })
    }
}
