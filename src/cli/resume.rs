//! `hopdb resume`

use std::path::PathBuf;

use hopdb::{BuildStatus, Resume};

use super::Invocation;
use super::job::{BuildRun, JobFlags, OnStop, ResumeAdvice};

/// Finish a build that stopped, with the input, options and output that it had
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ResumeArgs {
    /// The build's work directory, which may have been moved
    work_dir: PathBuf,
    #[command(flatten)]
    job: JobFlags,
}

const EXAMPLES: &str = "\
Examples:
  hopdb resume graph.hop.work
  hopdb resume /scratch/graph.work --memory 2G --threads 4

The index is the same, byte for byte, as if the build had never stopped.";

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
        invocation.extension.adjust_resume(resume).run()
    })?;
    job.close(&index)
}
