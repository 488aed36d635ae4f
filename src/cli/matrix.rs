//! `hopdb matrix`

use std::path::PathBuf;

use super::rows::{IndexFlags, Missing, TextRows, known_vertices};

/// Print the distance from each source to each target: SOURCE<TAB>TARGET<TAB>DISTANCE
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    index: IndexFlags,
    /// A file with one source on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    sources: PathBuf,
    /// A file with one target on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    targets: PathBuf,
    /// What to do about a name that is not in the index
    #[arg(long, value_enum, default_value_t, value_name = "ANSWER")]
    missing: Missing,
}

const EXAMPLES: &str = "\
Examples:
  hopdb matrix graph.hop --sources depots.txt --targets shops.txt
  seq 1 100 | hopdb matrix graph.hop --sources - --targets -

All rows of the first source come first. A file that is named twice is read once.";

pub fn run(args: Args) -> anyhow::Result<()> {
    let index = args.index.open()?;
    let sources = args.missing.read_list(&index, &args.sources)?;
    let own_targets = args.targets != args.sources;
    let targets = own_targets.then(|| args.missing.read_list(&index, &args.targets)).transpose()?;
    let targets = targets.as_ref().unwrap_or(&sources);

    let mut matrix = index.matrix(&known_vertices(&sources), &known_vertices(targets))?;
    let mut rows = TextRows::default();
    for source in &sources {
        let row = source.vertex.and_then(|_| matrix.next()).transpose()?;
        let mut distances = row.into_iter().flatten();
        for target in targets {
            rows.push(&[&source.name, &target.name], target.vertex.and_then(|_| distances.next()?));
            rows.print_if_full()?;
        }
    }
    rows.print()
}
