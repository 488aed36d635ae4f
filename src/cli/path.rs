//! `hopdb path`

use std::path::PathBuf;

use super::answers::{AnswerBatch, AnswerFlags, RowKind};
use super::pairs;
use super::question::Question;
use super::rows::{IndexFlags, notice};

/// Print one shortest path or all of them, of two vertices or of each pair in a file
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct PathArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// The vertex to start from
    #[arg(required_unless_present = "pairs", conflicts_with = "pairs")]
    source: Option<String>,
    /// The vertex to reach
    #[arg(required_unless_present = "pairs")]
    target: Option<String>,
    /// A file with a source and a target on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// Print all shortest paths, in the order of their names. There can be exponentially many
    #[arg(long)]
    all: bool,
    /// The most paths of each pair
    #[arg(long, value_name = "N", requires = "all")]
    limit: Option<usize>,
    #[command(flatten)]
    answers: AnswerFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb build graph.txt --paths -o graph.hop
  hopdb path graph.hop 17 42
  hopdb path graph.hop 17 42 --all --limit 100
  hopdb path graph.hop --pairs pairs.tsv -o paths.parquet

One path of two vertices has a vertex on each line. With --all or --pairs, each line is a path, with
tabs between its vertices. A pair without a path gives no line. The index must have been built with
--paths, or be partial or updatable.";

pub fn run(args: PathArgs) -> anyhow::Result<()> {
    let index = args.index.open()?;
    let limit = args.limit.unwrap_or(usize::MAX);
    let question = if args.all { Question::AllPaths { limit } } else { Question::OnePath };
    if let Some(file) = args.pairs {
        return pairs::answer(index, file, question, &args.answers);
    }
    let names = [&args.source, &args.target].map(|name| name.as_deref().unwrap_or_default());
    let [source, target] = names.map(|name| args.answers.missing.find(&index, name));
    let pair = source?.zip(target?);
    question.check(&index)?;

    let mut writer = args.answers.create(&index, RowKind::Path, [], None::<&str>)?;
    let mut rows = writer.empty_batch();
    let path = pair.map(|(source, target)| index.path(source, target)).transpose()?.flatten();
    match (path, &mut rows) {
        (None, _) => notice(&format!("no path leads from {:?} to {:?}", names[0], names[1])),
        (Some(path), AnswerBatch::Text(lines)) if !args.all => {
            for vertex in path {
                lines.push_names([index.name(vertex)?]);
            }
        }
        (Some(_), rows) => {
            question.answer(&index, &[(names, pair)], rows, |rows| writer.write(rows))?
        }
    }
    writer.write(&mut rows)?;
    writer.finish()
}
