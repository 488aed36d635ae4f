//! `hopdb within`

use std::collections::HashSet;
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
    /// Print each vertex once, with the closest of --sources. Of those that tie, that is the first
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    set: SetFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb within graph.hop 17 --distance 2
  hopdb within roads.hop --sources homes.txt --among shops.txt --distance 1.5 -o near.parquet
  hopdb within payments.hop --sources watched.txt --distance 3 --reverse --once

The source is at distance 0 from itself. Ties keep the list's order, or else that of the names.
Without --among, a small answer is far faster from an index that was built with --paths, or a
partial one.";

pub fn run(args: WithinArgs) -> anyhow::Result<()> {
    let mut query = args.set.open()?;
    // A wrong distance is an error even if there is no source to ask from.
    query.index.radius(&args.distance)?;
    if args.once {
        let among = args.among.map(|file| query.read_among(&file)).transpose()?;
        let mut rows = query.index.within_any(&query.sources(), &args.distance)?;
        if let Some(among) = among.map(HashSet::<_>::from_iter) {
            rows.retain(|(vertex, ..)| among.contains(vertex));
        }
        return query.write(&rows);
    }
    let Some(among) = &args.among else {
        let vertices = query.index.vertex_count() as usize;
        return query.answer(vertices, |source| query.index.within(source, &args.distance));
    };
    let (targets, count) = query.read_targets(among)?;
    query.answer(count, |source| targets.within(source, &args.distance))
}
