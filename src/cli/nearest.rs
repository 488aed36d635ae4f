//! `hopdb nearest`

use std::path::PathBuf;

use super::set_flags::SetFlags;

/// Print the closest of a list of vertices: SOURCE<TAB>TARGET<TAB>DISTANCE, nearest first
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct NearestArgs {
    /// A file with one target on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    among: PathBuf,
    /// How many targets to print for each source
    #[arg(short, default_value_t = 1)]
    k: usize,
    #[command(flatten)]
    set: SetFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb nearest graph.hop 17 --among shops.txt -k 5
  hopdb nearest graph.hop --sources homes.txt --among shops.txt -o nearest.parquet

Ties keep the list's order. Targets that no path reaches are left out, so there may be fewer than K.";

pub fn run(args: NearestArgs) -> anyhow::Result<()> {
    let mut query = args.set.open()?;
    let (targets, count) = query.read_targets(&args.among)?;
    query.answer(args.k.min(count), |source| targets.nearest(source, args.k))
}
