//! `hopdb matrix`

use std::path::PathBuf;

use hopdb::Index;

use super::answers::{AnswerFlags, RowKind};
use super::rows::{IndexFlags, ListedVertex, known_vertices};

/// Print the distance from each source to each target: SOURCE<TAB>TARGET<TAB>DISTANCE
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct MatrixArgs {
    #[command(flatten)]
    index: IndexFlags,
    /// A file with one source on each row, or - for standard input
    #[arg(long, value_name = "FILE")]
    sources: PathBuf,
    /// A file with one target on each row, or - for standard input [default: every vertex]
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    #[command(flatten)]
    answers: AnswerFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb matrix graph.hop --sources depots.txt --targets shops.txt
  hopdb matrix graph.hop --sources depots.txt -o distances.parquet
  seq 1 100 | hopdb matrix graph.hop --sources - --targets -

All rows of the first source come first. A file that is named twice is read once.";

pub fn run(args: MatrixArgs) -> anyhow::Result<()> {
    let index = args.answers.limit_threads(args.index.open()?);
    let sources = args.answers.read_sources(&index, &args.sources)?;
    let targets = match &args.targets {
        Some(file) if args.answers.shares_pipe(file, Some(&args.sources))? => &sources,
        Some(file) => &args.answers.read_targets(&index, file)?,
        None => &every_vertex(&index)?,
    };
    let inputs = args.targets.iter().chain([&args.sources]);
    let unknown = sources.iter().chain(targets).filter(|listed| listed.vertex.is_none());
    let writer = args.answers.create(
        &index,
        RowKind::Distance,
        inputs,
        unknown.map(|listed| &listed.name),
    )?;

    let matrix = index.matrix(&known_vertices(&sources), &known_vertices(targets))?;
    // The matrix has rows only for the sources that are vertices.
    let mut rows = 0..;
    let row_of: Vec<_> = sources.iter().map(|it| it.vertex.and_then(|_| rows.next())).collect();
    writer.answer_sources(&index, sources.len(), targets.len(), |place, batch| {
        let row = row_of[place].map(|row| matrix.row(row)).transpose()?;
        let mut distances = row.unwrap_or_default().into_iter();
        targets.iter().try_for_each(|target| {
            let distance = target.vertex.and_then(|_| distances.next()?);
            batch.push(&sources[place].name, &target.name, distance)
        })
    })
}

fn every_vertex(index: &Index) -> hopdb::Result<Vec<ListedVertex>> {
    let listed = |vertex| Ok(ListedVertex { name: index.name(vertex)?, vertex: Some(vertex) });
    index.vertices().map(|vertex| listed(vertex?)).collect()
}
