//! `hopdb update`

use std::path::PathBuf;

use hopdb::{Update, set_given};

use super::Invocation;
use super::job::{BuildRun, JobFlags, OnStop, ResumeAdvice};
use super::read_flags::ReadFlags;

/// Add and remove edges in an index that was built with --updatable
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group(clap::ArgGroup::new("change").required(true).multiple(true)))]
pub struct UpdateArgs {
    /// The index
    index: PathBuf,
    /// Add the edges of this graph: a file, a folder of parts, or - for standard input
    #[arg(long, value_name = "FILE", group = "change")]
    add: Vec<PathBuf>,
    /// Remove the edges of this graph first; it needs no weights
    #[arg(long, value_name = "FILE", group = "change")]
    remove: Vec<PathBuf>,
    /// Fold all changes in, by building the changed graph from the index alone
    #[arg(long, group = "change")]
    rebuild: bool,
    /// Where a rebuild keeps its work [default: INDEX.work]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
    #[command(flatten)]
    job: JobFlags,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb update graph.hop --add new.tsv --remove gone.tsv
  echo 'ann bo' | hopdb update graph.hop --add -
  hopdb update graph.hop --rebuild --memory 2G

The files are read with the index's direction and weights. All of an update happens or nothing. A new
name is a new vertex. To raise a length, remove the edge and add it.";

pub fn run(args: UpdateArgs, invocation: &Invocation<'_>) -> anyhow::Result<()> {
    let mut job = BuildRun::new(&args.job);
    let summary = job.run(OnStop::Advise(ResumeAdvice::repeating(invocation)), |cancel, listener| {
        let mut update = Update::new(&args.index)
            .read_options(&args.read.options()?)
            .rebuild(args.rebuild)
            .cancel_on(cancel)
            .on_event(listener);
        update = args.add.iter().fold(update, Update::add_file);
        update = args.remove.iter().fold(update, Update::remove_file);
        set_given!(update: memory(args.job.memory), threads(args.job.threads), work_dir(&args.work_dir));
        invocation.extension.adjust_update(update).run()
    })?;
    job.close_update(&args.index, summary);
    Ok(())
}
