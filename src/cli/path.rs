//! `hopdb path`

use super::rows::{IndexFlags, TextRows, notice};

/// Print the vertices of one shortest path, one a line
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct PathArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertex to start from
    source: String,
    /// The vertex to reach
    target: String,
}

const EXAMPLES: &str = "\
Examples:
  hopdb build graph.txt --paths -o graph.hop
  hopdb path graph.hop 17 42

The index must have been built with --paths, or be a partial one. Where there is no path, no
vertex is printed.";

pub fn run(PathArgs { index, source, target }: PathArgs) -> anyhow::Result<()> {
    let index = index.open()?;
    let Some(path) = index.path(index.vertex(&source)?, index.vertex(&target)?)? else {
        notice(&format!("no path leads from {source:?} to {target:?}"));
        return Ok(());
    };
    let mut rows = TextRows::default();
    for vertex in path {
        rows.push_name(&index.name(vertex)?);
    }
    rows.print()
}
