//! `hopdb query`

mod pairs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hopdb::Index;

use super::answers::{AnswerBatch, AnswerFlags};
use super::name_type::NameType;
use super::rows::{IndexFlags, Missing};

/// The usual size of a row in a file of pairs.
const PAIR_ROW_BYTES: u64 = 16;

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
    #[command(flatten)]
    answers: AnswerFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb query graph.hop 17 42
  hopdb query graph.hop 'Jon Snow' 'Arya Stark'
  hopdb query graph.hop --pairs pairs.tsv > distances.tsv
  hopdb query graph.hop --pairs pairs.tsv -o distances.parquet
  cut -f 1,2 events.tsv | hopdb query graph.hop --pairs - --missing inf

A target that no path reaches is at distance `inf`. Put -- before a name that looks like a flag.";

pub fn run(args: QueryArgs) -> anyhow::Result<()> {
    if let Some(file) = args.pairs {
        let index = args.answers.limit_threads(args.index.open()?);
        index.expect_pairs(file.metadata().map_or(0, |file| file.len() / PAIR_ROW_BYTES));
        let needs_scan =
            args.answers.missing == Missing::Inf && args.answers.is_parquet() && file.is_file();
        let names = if needs_scan { example_names(&index, &file)? } else { Vec::new() };
        let writer = args.answers.create(&index, [&file], names)?;
        return pairs::answer(index, file, args.answers.missing, writer);
    }
    // A map would cost one query more than its few small reads.
    let index = Index::open_on_disk(&args.index.index)?;
    let source = args.source.unwrap_or_default();
    let target = args.target.unwrap_or_default();
    let distance = match (
        args.answers.missing.find(&index, &source)?,
        args.answers.missing.find(&index, &target)?,
    ) {
        (Some(source), Some(target)) => index.distance(source, target)?,
        _ => None,
    };
    let mut writer = args.answers.create(&index, [], [&source, &target])?;
    let mut batch = writer.empty_batch();
    match &mut batch {
        AnswerBatch::Text(rows) => rows.push(&[], distance),
        #[cfg(feature = "parquet")]
        AnswerBatch::Columns(columns) => columns.push(&source, &target, distance)?,
    }
    writer.write(&mut batch)?;
    writer.finish()
}

/// One name of each type in a file of pairs. A Parquet file must know its types before any row.
fn example_names(index: &Index, file: &Path) -> hopdb::Result<Vec<String>> {
    let mut rows = index.read_names::<2>(file)?;
    rows.expect_unknown_names();
    let mut examples = BTreeMap::new();
    while let Some((_, names)) = rows.next_row()? {
        for name in names {
            examples.entry(NameType::of(name)).or_insert_with(|| name.to_owned());
        }
    }
    Ok(examples.into_values().collect())
}
