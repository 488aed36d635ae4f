//! `hopdb status`

use std::path::PathBuf;

use hopdb::{BuildState, BuildStatus};
use serde_json::{Value, json};

use super::describe::{self, Fact, fact_lines};
use super::human::{count, size, time};
use super::print;
use super::spelling::with_flags;

/// Say how far a build is, and whether it is running
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct StatusArgs {
    /// The build's work directory, or its index
    #[arg(value_name = "INDEX|WORK_DIR")]
    subject: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Examples:
  hopdb status graph.hop.work
  hopdb status graph.hop --json

The state is `running`, `stopped` (interrupted or killed), `failed` or `done`. An index stands for the
build in INDEX.work if there is one, and is `done` otherwise.";

pub fn run(args: StatusArgs) -> anyhow::Result<()> {
    let status = BuildStatus::of(&args.subject)?;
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
        "forecast": status.record.forecast,
        "build_fraction": status.build_fraction,
        "seconds_left": status.seconds_left,
        "scratch_bytes": status.scratch_bytes,
        "output": status.output.to_string_lossy(),
        "seconds": status.record.seconds,
        "resumes": status.record.resumes,
    })
}

pub fn facts(status: &BuildStatus) -> Vec<Fact> {
    let output = ("output", status.output.display().to_string());
    let state = match status.state {
        BuildState::Done => return vec![("state", "done".into()), output],
        BuildState::Running => "running",
        BuildState::Failed => "failed",
        _ => "stopped",
    };
    let done = count(status.tasks_done);
    let left = count(status.tasks_left_in_stage);
    let mut facts = vec![("state", state.into())];
    facts.extend(status.error.as_deref().map(|error| ("error", with_flags(error))));
    let so_far = |(share, left): (f64, f64)| {
        format!("about {:.0}% done, roughly {} left", 100.0 * share, time(left))
    };
    facts.extend(status.build_fraction.zip(status.seconds_left).map(|it| ("progress", so_far(it))));
    facts.extend(status.record.forecast.as_ref().map(|it| ("forecast", describe::forecast(it))));
    facts.extend([
        ("iteration", status.iteration.to_string()),
        ("stage", status.stage.into()),
        (
            "tasks",
            format!("{done} done in {}, {left} left in the stage", time(status.record.seconds)),
        ),
        ("scratch", size(status.scratch_bytes)),
        output,
    ]);
    facts
}
