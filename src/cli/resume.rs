//! `hopdb resume`

use std::path::PathBuf;

use hopdb::{BuildStatus, Resume};

use super::Invocation;
use super::build::ExtentFlags;
use super::job::{BuildRun, JobFlags, OnStop, ResumeAdvice};

/// Finish a build that stopped, with the input, options and output that it had
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ResumeArgs {
    /// The build's work directory, which may have been moved
    work_dir: PathBuf,
    #[command(flatten)]
    extent: ExtentFlags,
    #[command(flatten)]
    job: JobFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb resume graph.hop.work
  hopdb resume /scratch/graph.work --memory 2G --threads 4
  hopdb resume graph.hop.work --max-index 20G

The index is the same, byte for byte, as if the build had never stopped. With --pivots or --max-index
it is the one that a build with that flag gives.";

pub fn run(args: ResumeArgs, invocation: &Invocation<'_>) -> anyhow::Result<()> {
    let mut job = BuildRun::new(&args.job);
    let index = BuildStatus::of_work_dir(&args.work_dir)?.output;
    let advice = ResumeAdvice::new(invocation, &args.work_dir, &[]);
    job.run(OnStop::Advise(advice), |cancel, listener| {
        let mut resume = Resume::new(&args.work_dir).cancel_on(cancel).on_event(listener);
        if let Some(bytes) = args.job.memory {
            resume = resume.memory(bytes);
        }
        if let Some(threads) = args.job.threads {
            resume = resume.threads(threads);
        }
        if let Some(count) = args.extent.pivots {
            resume = resume.pivots(count);
        }
        if let Some(bytes) = args.extent.max_index {
            resume = resume.max_index(bytes);
        }
        invocation.extension.adjust_resume(resume).run()
    })?;
    job.close(&index)
}
