//! `hopdb build`

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::ValueEnum;
use clap::builder::{PathBufValueParser, TypedValueParser};
use hopdb::spelling::respell_graph;
use hopdb::{Builder, Ranking, Strategy, set_given};

use super::job::{BuildRun, JobFlags, OnStop, ResumeAdvice};
use super::read_flags::ReadFlags;
use super::spelling::with_flags;
use super::{Invocation, describe, print};

/// Build the index of a graph, or go on with a build that stopped
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct BuildArgs {
    /// The graph: a file, its parts, a folder of parts, or - for standard input
    #[arg(required = true)]
    graph: Vec<PathBuf>,
    /// Where to write the index
    #[arg(short, long, value_name = "INDEX", required_unless_present = "dry_run")]
    #[arg(value_parser = PathBufValueParser::new().try_map(not_standard_output))]
    output: Option<PathBuf>,
    /// Where to keep the work; hopdb's files in it are removed after success [default: INDEX.work]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    /// Discard the progress in the work directory
    #[arg(long)]
    restart: bool,
    /// Do nothing if INDEX was built from the same graph with the same options
    #[arg(long, conflicts_with = "dry_run")]
    if_changed: bool,
    /// Say what the input is understood to be, and stop
    #[arg(long)]
    dry_run: bool,
    /// With --dry-run: also rank the graph, and estimate the index and the disk that it needs
    #[arg(long, requires = "dry_run")]
    forecast: bool,
    /// With --dry-run: print one JSON object
    #[arg(long, requires = "dry_run")]
    json: bool,
    /// How candidates are generated; the index is the same
    #[arg(long, value_enum, default_value = "hybrid")]
    strategy: StrategyFlag,
    /// Step for exactly this many iterations, then double [default: 10, or more while doubling would be far slower]
    #[arg(long, value_name = "N")]
    switch_after: Option<u32>,
    /// How to rank the vertices; `degree` and `product` are the paper's [default: sampled]
    #[arg(long, value_enum)]
    rank: Option<RankFlag>,
    /// Rank by this list of names, highest first; the other vertices follow
    #[arg(long, value_name = "FILE", conflicts_with = "rank")]
    rank_file: Option<PathBuf>,
    /// Make bit-parallel labels with up to 64 roots (undirected, unweighted graphs)
    #[arg(long, value_name = "ROOTS")]
    bit_parallel: Option<usize>,
    /// Store every vertex's plain label
    #[arg(long)]
    no_reduce: bool,
    /// Make the smallest index, for slower queries
    #[arg(long, conflicts_with = "no_reduce")]
    compact: bool,
    /// Also store what `hopdb path` needs
    #[arg(long)]
    paths: bool,
    /// Let `hopdb update` change the index; implies --paths
    #[arg(long, conflicts_with_all = ["bit_parallel", "rank_file"])]
    updatable: bool,
    #[command(flatten)]
    extent: ExtentFlags,
    #[command(flatten)]
    job: JobFlags,
    #[command(flatten)]
    read: ReadFlags,
}

#[derive(clap::Args)]
pub struct ExtentFlags {
    /// Keep only the top K pivots in the labels, and finish each query by a search; 0 is allowed [default: all]
    #[arg(long, value_name = "K")]
    pub pivots: Option<u64>,
    /// Keep the most pivots with which the index is no larger than this; if all fit, `path` needs --paths
    #[arg(long, value_name = "SIZE", value_parser = hopdb::parse_size, conflicts_with = "pivots")]
    pub max_index: Option<u64>,
}

const EXAMPLES: &str = "\
Examples:
  hopdb build graph.txt.gz --undirected --memory 512M -o graph.hop
  hopdb build flights.csv --weighted --columns from,to,miles --dry-run
  hopdb build forum.txt --max-index 2G -o forum.hop
  hopdb build roads.gr --paths --if-changed -o roads.hop
  cat part-*.tsv | hopdb build - -o graph.hop --log-format json

If a build stops for any reason, the same command or `hopdb resume` goes on from its last finished
task.";

#[derive(Clone, Copy, ValueEnum)]
enum StrategyFlag {
    Hybrid,
    Stepping,
    Doubling,
}

#[derive(Clone, Copy, ValueEnum)]
enum RankFlag {
    Degree,
    Product,
    Sampled,
}

pub fn not_standard_output(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path == Path::new("-") {
        Err("an index needs a file, not standard output")
    } else {
        Ok(path)
    }
}

pub fn run(args: BuildArgs, invocation: &Invocation<'_>) -> anyhow::Result<()> {
    let mut job = BuildRun::new(&args.job);
    let Some(index) = args.output.as_ref().filter(|_| !args.dry_run) else {
        return dry_run(&args, job);
    };
    let work_dir = args.work_dir.clone().unwrap_or_else(|| {
        let mut path = index.clone();
        path.as_mut_os_string().push(".work");
        path
    });
    let advice = ResumeAdvice::new(invocation, &work_dir, &args.graph);
    let record = job.run(OnStop::Advise(advice), |cancel, listener| {
        let builder = args.builder()?.work_dir(&work_dir).cancel_on(cancel).on_event(listener);
        invocation.extension.adjust_build(builder).build(index)
    })?;
    if record.was_current { Ok(()) } else { job.close(index) }
}

/// Works in a directory of its own, on the disk that the build would use.
fn dry_run(args: &BuildArgs, mut job: BuildRun) -> anyhow::Result<()> {
    let near = args.work_dir.as_ref().or(args.output.as_ref());
    let near = near.and_then(|path| std::path::absolute(path).ok());
    let parent =
        near.and_then(|path| path.ancestors().find(|path| path.is_dir()).map(Path::to_owned));
    let parent = parent.unwrap_or_else(std::env::temp_dir);
    let scratch = tempfile::Builder::new()
        .prefix("hopdb-dry-run-")
        .tempdir_in(&parent)
        .with_context(|| format!("cannot make scratch space in {}", parent.display()))?;
    let (graph, forecast) =
        job.run(OnStop::Delete(scratch.path().into()), |cancel, listener| {
            let builder = args.builder()?.cancel_on(cancel).on_event(listener);
            let index = scratch.path().join("index");
            if args.forecast {
                builder.forecast(index)
            } else {
                Ok((builder.dry_run(index)?, None))
            }
        })?;
    let graph = respell_graph(&graph, with_flags);
    if args.json {
        return print(format!(
            "{:#}\n",
            serde_json::json!({ "graph": graph, "forecast": forecast })
        ));
    }
    let mut facts = describe::graph(&graph);
    if let Some(forecast) = &forecast {
        facts.push(("forecast", describe::forecast(forecast)));
        facts.extend(describe::choices(forecast).map(|choices| ("choices", choices)));
    }
    facts.extend(graph.notices.into_iter().map(|notice| ("note", notice)));
    facts.extend(graph.warnings.into_iter().map(|warning| ("warning", warning)));
    print(describe::fact_lines(&facts))
}

impl BuildArgs {
    fn builder<'a>(&self) -> hopdb::Result<Builder<'a>> {
        let strategy = match self.strategy {
            StrategyFlag::Hybrid => Strategy::Hybrid,
            StrategyFlag::Stepping => Strategy::Stepping,
            StrategyFlag::Doubling => Strategy::Doubling,
        };
        let ranking = match (&self.rank_file, self.rank) {
            (Some(file), _) => Ranking::File(file.clone()),
            (_, Some(RankFlag::Degree)) => Ranking::Degree,
            (_, Some(RankFlag::Sampled) | None) => Ranking::Sampled,
            (_, Some(RankFlag::Product)) => Ranking::Product,
        };
        let mut builder = Builder::from_files(&self.graph)
            .read_options(&self.read.options()?)
            .restart(self.restart)
            .if_changed(self.if_changed)
            .strategy(strategy)
            .ranking(ranking)
            .bit_parallel(self.bit_parallel.unwrap_or(0))
            .reduce(!self.no_reduce)
            .compact(self.compact)
            .paths(self.paths)
            .updatable(self.updatable);
        set_given!(builder:
            memory(self.job.memory),
            threads(self.job.threads),
            pivots(self.extent.pivots),
            max_index(self.extent.max_index),
            switch_after(self.switch_after)
        );
        Ok(builder)
    }
}
