//! `hopdb query`

use std::path::PathBuf;

use hopdb::Index;

use super::answers::{AnswerBatch, AnswerFlags, RowKind};
use super::pairs;
use super::question::Question;
use super::rows::IndexFlags;

/// Print the distance between two vertices, or of each pair in a file
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct QueryArgs {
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
    /// Give the distance if the pair's own edge were not there. The index must have paths
    #[arg(long)]
    without_edge: bool,
    #[command(flatten)]
    answers: AnswerFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb query graph.hop 17 42
  hopdb query graph.hop 'Jon Snow' 'Arya Stark'
  hopdb query graph.hop --pairs pairs.tsv > distances.tsv
  hopdb query graph.hop --pairs pairs.tsv -o distances.parquet
  hopdb query graph.hop --pairs friends.tsv --without-edge
  cut -f 1,2 events.tsv | hopdb query graph.hop --pairs - --missing inf

A target that no path reaches is at distance `inf`. Put -- before a name that looks like a flag.";

pub fn run(args: QueryArgs) -> anyhow::Result<()> {
    let question =
        if args.without_edge { Question::DistanceWithoutEdge } else { Question::Distance };
    if let Some(file) = args.pairs {
        return pairs::answer(args.index.open()?, file, question, &args.answers);
    }
    // A map would cost one query more than its few small reads.
    let index = Index::open_on_disk(&args.index.index)?;
    question.check(&index)?;
    let source = args.source.unwrap_or_default();
    let target = args.target.unwrap_or_default();
    let distance = match (
        args.answers.missing.find(&index, &source)?,
        args.answers.missing.find(&index, &target)?,
    ) {
        (Some(source), Some(target)) => question.distances(&index, &[(source, target)])?[0],
        _ => None,
    };
    let mut writer = args.answers.create(&index, RowKind::Distance, [], [&source, &target])?;
    let mut batch = writer.empty_batch();
    match &mut batch {
        AnswerBatch::Text(rows) => rows.push(&[], distance),
        #[cfg(feature = "parquet")]
        AnswerBatch::Columns(columns) => columns.push(&source, &target, distance)?,
    }
    writer.write(&mut batch)?;
    writer.finish()
}
