//! `hopdb vertices`

use super::rows::{IndexFlags, TextRows};

/// Print the name of each vertex, one a line
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct VerticesArgs {
    #[command(flatten)]
    index: IndexFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb vertices graph.hop | shuf -n 100 > sources.txt

Numbers come first, by value, and then texts by their bytes.";

pub fn run(args: VerticesArgs) -> anyhow::Result<()> {
    let index = args.index.open()?;
    let mut rows = TextRows::default();
    for vertex in index.vertices() {
        rows.push_names([index.name(vertex?)?]);
        rows.print_if_full()?;
    }
    rows.print()
}
