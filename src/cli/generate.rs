//! `hopdb generate`: synthetic graphs as edge lists.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, ensure};
use hopdb::{Glp, GlpEdges, Repeats};
use signal_hook::consts::{SIGINT, SIGTERM};

/// KONECT's way to declare an undirected graph. To most other tools it is a comment.
const HEADER: &[u8] = b"% sym unweighted\n";
const BLOCK_BYTES: usize = 1 << 16;

/// Write a synthetic graph as an edge list
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct GenerateArgs {
    #[command(subcommand)]
    model: GraphModel,
}

const EXAMPLES: &str = "\
Examples:
  hopdb generate glp --vertices 100000 --edges 500000 -o graph.txt
  hopdb generate glp --vertices 1000000 --edges 5000000 --repeats drop | hopdb build - -o graph.hop";

#[derive(clap::Subcommand)]
enum GraphModel {
    /// A connected, undirected, scale-free graph (Generalized Linear Preference)
    Glp(GlpArgs),
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
struct GlpArgs {
    /// How many vertices; they are numbered from 0
    #[arg(long, value_name = "N")]
    vertices: u64,
    /// How many edges; each takes about 19 bytes of memory
    #[arg(long, value_name = "M")]
    edges: u64,
    /// What becomes of an edge that is drawn a second time
    #[arg(long, value_enum, default_value = "redraw")]
    repeats: RepeatsFlag,
    /// The same seed gives the same file on every machine
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RepeatsFlag {
    /// Draw another: exactly M edges, and a dense core
    Redraw,
    /// Count it, but write it once: fewer edges, and huge hubs
    Drop,
}

pub fn run(GenerateArgs { model: GraphModel::Glp(args) }: GenerateArgs) -> Result<()> {
    let repeats = match args.repeats {
        RepeatsFlag::Redraw => Repeats::Redraw,
        RepeatsFlag::Drop => Repeats::Drop,
    };
    let edges = Glp::new(args.vertices, args.edges).repeats(repeats).seed(args.seed).generate()?;
    match args.output.filter(|path| path != Path::new("-")) {
        Some(path) => {
            save(edges, &path).with_context(|| format!("cannot write {}", path.display()))
        }
        None => write_edges(edges, io::stdout().lock(), &AtomicBool::new(false))
            .context("cannot write to standard output"),
    }
}

/// Replaces the file at `path` with the whole list, or leaves it as it was.
fn save(edges: GlpEdges, path: &Path) -> Result<()> {
    let stop = Arc::new(AtomicBool::new(false));
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        // A pipe or a device is written to, never replaced.
        return write_edges(edges, File::create(path)?, &stop);
    }
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let draft = tempfile::Builder::new()
        .prefix(".hopdb-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(fs::canonicalize(path.parent().unwrap_or(&path))?)?;
    write_edges(edges, draft.as_file(), &stop)?;
    let (file, draft) = draft.into_parts();
    Ok(hopdb::persist(&file, draft, &path)?)
}

fn write_edges(edges: GlpEdges, mut output: impl Write, stop: &AtomicBool) -> Result<()> {
    let mut block = HEADER.to_vec();
    let mut digits = itoa::Buffer::new();
    for (a, b) in edges {
        for (vertex, separator) in [(a, b' '), (b, b'\n')] {
            block.extend_from_slice(digits.format(vertex).as_bytes());
            block.push(separator);
        }
        if block.len() >= BLOCK_BYTES {
            ensure!(!stop.load(Relaxed), "stopped on request");
            output.write_all(&block)?;
            block.clear();
        }
    }
    output.write_all(&block)?;
    Ok(output.flush()?)
}
