//! `hopdb query`

mod pairs;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;

use super::rows::{IndexFlags, Missing, TextRows};

/// Print the distance between two vertices, or of each pair in a file
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertex to start from
    #[arg(required_unless_present = "pairs", conflicts_with = "pairs")]
    source: Option<String>,
    /// The vertex to reach
    #[arg(required_unless_present = "pairs")]
    target: Option<String>,
    /// A file with a source and a target on each row, or - for standard input. Prints
    /// SOURCE<TAB>TARGET<TAB>DISTANCE for each, in order
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// What to do about a name that is not in the index
    #[arg(long, value_enum, default_value_t, value_name = "ANSWER")]
    missing: Missing,
    /// The threads that answer --pairs [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

const EXAMPLES: &str = "\
Examples:
  hopdb query graph.hop 17 42
  hopdb query graph.hop 'Jon Snow' 'Arya Stark'
  hopdb query graph.hop --pairs pairs.tsv > distances.tsv
  cut -f 1,2 events.tsv | hopdb query graph.hop --pairs - --missing inf

A target that no path reaches is at distance `inf`. Put -- before a name that looks like a flag.";

pub fn run(args: Args) -> anyhow::Result<()> {
    if let Some(file) = args.pairs {
        let index = args.index.open()?;
        let threads = args.threads.or_else(|| thread::available_parallelism().ok());
        return pairs::answer(index, file, args.missing, threads.map_or(1, NonZeroUsize::get));
    }
    let index = args.index.open_briefly()?;
    let find = |name: Option<String>| args.missing.find(&index, &name.unwrap_or_default());
    let distance = match (find(args.source)?, find(args.target)?) {
        (Some(source), Some(target)) => index.distance(source, target)?,
        _ => None,
    };
    let mut rows = TextRows::default();
    rows.push(&[], distance);
    rows.print()
}
