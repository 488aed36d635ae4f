//! `hopdb nearest`

use std::path::PathBuf;

use super::rows::{IndexFlags, Missing, TextRows, known_vertices};

/// Print the closest of a list of vertices: SOURCE<TAB>TARGET<TAB>DISTANCE, nearest first
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertex to start from
    source: String,
    /// A file with one target on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    among: PathBuf,
    /// How many targets to print
    #[arg(short, default_value_t = 1)]
    k: usize,
    /// What to do about a name that is not in the index
    #[arg(long, value_enum, default_value_t, value_name = "ANSWER")]
    missing: Missing,
}

const EXAMPLES: &str = "\
Examples:
  hopdb nearest graph.hop 17 --among shops.txt -k 5

Ties keep the list's order. Targets that no path reaches are left out, so there may be fewer than K.";

pub fn run(args: Args) -> anyhow::Result<()> {
    let index = args.index.open()?;
    let source = args.missing.find(&index, &args.source)?;
    let among = known_vertices(&args.missing.read_list(&index, &args.among)?);
    let Some(source) = source else { return Ok(()) };
    let mut rows = TextRows::default();
    for (target, distance) in index.nearest(source, &among, args.k)? {
        rows.push(&[&args.source, &index.name(target)?], Some(distance));
        rows.print_if_full()?;
    }
    rows.print()
}
