//! `hopdb status`

use std::path::PathBuf;

use hopdb::{BuildState, BuildStatus};
use serde_json::{Value, json};

use super::describe::{Fact, fact_lines};
use super::human::{count, size, time};
use super::print;
use super::spelling::with_flags;

/// Say how far an unfinished build is, and whether it is running
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct StatusArgs {
    /// The build's work directory
    work_dir: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  hopdb status graph.hop.work
  hopdb status graph.hop.work --json

The state is `running`, `stopped` (interrupted or killed) or `failed`. A build that has finished has
no work directory: see `hopdb stats INDEX`.";

pub fn run(args: StatusArgs) -> anyhow::Result<()> {
    let status = BuildStatus::of_work_dir(&args.work_dir)?;
    print(if args.json { format!("{:#}\n", to_json(&status)) } else { fact_lines(&facts(&status)) })
}

pub fn to_json(status: &BuildStatus) -> Value {
    json!({
        "state": status.state,
        "error": status.error.as_deref().map(with_flags),
        "stage": status.stage,
        "iteration": status.iteration,
        "tasks_done": status.tasks_done,
        "tasks_left_in_stage": status.tasks_left_in_stage,
        "scratch_bytes": status.scratch_bytes,
        "output": status.output.to_string_lossy(),
        "seconds": status.record.seconds,
        "resumes": status.record.resumes,
    })
}

pub fn facts(status: &BuildStatus) -> Vec<Fact> {
    let state = match status.state {
        BuildState::Running => "running",
        BuildState::Failed => "failed",
        _ => "stopped",
    };
    let done = count(status.tasks_done);
    let left = count(status.tasks_left_in_stage);
    let mut facts = vec![("state", state.into())];
    facts.extend(status.error.as_deref().map(|error| ("error", with_flags(error))));
    facts.extend([
        ("iteration", status.iteration.to_string()),
        ("stage", status.stage.into()),
        (
            "tasks",
            format!("{done} done in {}, {left} left in the stage", time(status.record.seconds)),
        ),
        ("scratch", size(status.scratch_bytes)),
        ("output", status.output.display().to_string()),
    ]);
    facts
}
