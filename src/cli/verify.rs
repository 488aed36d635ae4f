//! `hopdb verify`

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use hopdb::Verifier;

use super::job::signals;
use super::read_flags::ReadFlags;
use super::rows::{IndexFlags, warning};

/// Check every checksum of an index, and perhaps its distances against the graph
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_group("ReadFlags", |flags| flags.requires("graph")))]
pub struct Args {
    #[command(flatten)]
    index: IndexFlags,
    /// Also check distances against this graph, which is sorted in the temporary directory
    #[arg(long, value_name = "GRAPH", num_args = 1..)]
    graph: Vec<PathBuf>,
    /// How many vertices to check the distances from
    #[arg(long, value_name = "N", default_value = "16", requires = "graph")]
    sources: NonZeroUsize,
    /// The cap on the whole process's resident memory, from 32M [default: half of the machine's or the cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = hopdb::parse_size)]
    memory: Option<u64>,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb verify graph.hop
  hopdb verify graph.hop --graph graph.txt.gz --sources 100
  TMPDIR=/scratch hopdb verify graph.hop --graph graph.txt.gz --memory 512M

The graph is taken to be directed or weighted if the index is. Repeat the other flags that `build`
needed to read it.";

pub fn run(args: Args) -> anyhow::Result<()> {
    let options = args.read.options()?;
    let verifier = Verifier::open(&args.index.index, args.memory)?;
    let say = |line: &str| writeln!(io::stdout(), "{line}").context("cannot write the results");
    verifier.check_file(!args.index.disk)?;
    say("ok: the checksums and the structure are sound")?;
    if args.graph.is_empty() {
        return Ok(());
    }

    let parent = std::env::temp_dir();
    let scratch = tempfile::Builder::new().prefix("hopdb-verify-").tempdir_in(&parent);
    let scratch =
        scratch.with_context(|| format!("cannot make scratch space in {}", parent.display()))?;
    let cancel = Arc::default();
    let litter = scratch.path().to_owned();
    let _watch = signals::watch(&cancel, move || drop(std::fs::remove_dir_all(litter)))
        .context("cannot watch for signals")?;
    let verifier = verifier.scratch_in(scratch.path()).cancel_on(cancel);
    let compared = verifier.check_graph(&args.graph, &options, args.sources.get(), warning)?;
    say(&format!("ok: {compared} distances agree with a plain search of the graph"))
}
