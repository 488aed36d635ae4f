//! `hopdb resume`

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use hopdb::{BuildStatus, Resume, set_given};

use super::Invocation;
use super::build::{ExtentFlags, not_standard_output};
use super::job::{BuildRun, JobFlags, OnStop, ResumeAdvice};

/// Finish a build that stopped, with the input, options and output that it had
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ResumeArgs {
    /// The build's work directory, which may have been moved
    work_dir: PathBuf,
    /// Write the index here instead, on another disk for example
    #[arg(short, long, value_name = "INDEX")]
    #[arg(value_parser = PathBufValueParser::new().try_map(not_standard_output))]
    output: Option<PathBuf>,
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
  hopdb resume graph.hop.work -o /larger/graph.hop

The index is the same, byte for byte, as if the build had never stopped. With --pivots or --max-index
it is the one that a build with that flag gives.";

pub fn run(args: ResumeArgs, invocation: &Invocation<'_>) -> anyhow::Result<()> {
    let mut job = BuildRun::new(&args.job);
    let earlier = BuildStatus::of_work_dir(&args.work_dir)?.output;
    let advice = ResumeAdvice::new(invocation, &args.work_dir, &[]);
    job.run(OnStop::Advise(advice), |cancel, listener| {
        let mut resume = Resume::new(&args.work_dir).cancel_on(cancel).on_event(listener);
        set_given!(resume:
            output(&args.output),
            memory(args.job.memory),
            threads(args.job.threads),
            pivots(args.extent.pivots),
            max_index(args.extent.max_index)
        );
        invocation.extension.adjust_resume(resume).run()
    })?;
    job.close(args.output.as_ref().unwrap_or(&earlier))
}
