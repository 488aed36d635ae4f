//! `hopdb verify`

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Context;

use super::read_flags::ReadFlags;
use super::rows::{IndexFlags, warning};

/// Check every checksum of an index, and perhaps its distances against the graph
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_group("ReadFlags", |flags| flags.requires("graph")))]
pub struct Args {
    #[command(flatten)]
    index: IndexFlags,
    /// Also compare distances with a plain search of this graph, which is read into memory
    #[arg(long, value_name = "GRAPH", num_args = 1..)]
    graph: Vec<PathBuf>,
    /// How many vertices to search from
    #[arg(long, value_name = "N", default_value = "16", requires = "graph")]
    sources: NonZeroUsize,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb verify graph.hop
  hopdb verify graph.hop --graph graph.txt.gz --sources 100

The graph is taken to be directed or weighted if the index is. Repeat the other flags that `build`
needed to read it.";

pub fn run(args: Args) -> anyhow::Result<()> {
    let options = args.read.options()?;
    let index = args.index.open()?;
    let say = |line: &str| writeln!(io::stdout(), "{line}").context("cannot write the results");
    index.verify()?;
    say("ok: the checksums and the structure are sound")?;
    if !args.graph.is_empty() {
        let compared =
            index.verify_graph_warning(&args.graph, &options, args.sources.get(), &mut warning)?;
        say(&format!("ok: {compared} distances agree with a plain search of the graph"))?;
    }
    Ok(())
}
