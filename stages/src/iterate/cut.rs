//! Cut: drops the entries of low pivots.
//!
//! The entries of the top pivots do not depend on any lower pivot. So the labels can be cut at any
//! point of their growth, and what is left is what growing only those pivots would have found.

use hopdb_formats::labels::{LabelRun, Labels};
use hopdb_formats::{Rank, Result};

use crate::Context;
use crate::runtime::rewrite::rewrite;

/// Copies the entries of `labels` whose pivots are before `end`.
pub fn cut(context: &Context<'_>, labels: &Labels, end: Rank) -> Result<LabelRun> {
    let labels = labels.with_pivots(&(0..end));
    rewrite(context, "cut", &labels, |writer, owner, group| writer.push_before(owner, group, end))
}
