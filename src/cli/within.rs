//! `hopdb within`

use std::path::PathBuf;

use super::set_flags::SetFlags;

/// Print the vertices within a distance: SOURCE<TAB>TARGET<TAB>DISTANCE, nearest first
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct WithinArgs {
    /// The longest distance to include, in the input's units, or `inf`
    #[arg(long, value_name = "D")]
    distance: String,
    /// A file with one target on each row, or - for standard input [default: every vertex]
    #[arg(long, value_name = "FILE")]
    among: Option<PathBuf>,
    #[command(flatten)]
    set: SetFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb within graph.hop 17 --distance 2
  hopdb within roads.hop --sources homes.txt --among shops.txt --distance 1.5 -o near.parquet

The source is at distance 0 from itself. Ties keep the list's order, or else that of the names.
Without --among, a small answer is far faster from an index that was built with --paths, or a
partial one.";

pub fn run(args: WithinArgs) -> anyhow::Result<()> {
    let mut query = args.set.open()?;
    // A wrong distance is an error even if there is no source to ask from.
    query.index.radius(&args.distance)?;
    let Some(among) = &args.among else {
        let vertices = query.index.vertex_count() as usize;
        return query.answer(vertices, |source| query.index.within(source, &args.distance));
    };
    let (targets, count) = query.read_targets(among)?;
    query.answer(count, |source| targets.within(source, &args.distance))
}
