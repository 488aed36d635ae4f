//! How to go on with a build that has stopped.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use hopdb::{BuildState, BuildStatus};

use crate::cli::Invocation;
use crate::cli::human::shell_word;
use crate::cli::log::Unfinished;

#[derive(Clone)]
pub struct ResumeAdvice {
    /// There is none if only the same command is to be advised.
    work_dir: Option<PathBuf>,
    /// Whether the graph comes from a pipe, which `resume` cannot open again.
    is_piped: bool,
    same_command: String,
    resume_command: String,
}

impl ResumeAdvice {
    pub fn new(invocation: &Invocation<'_>, work_dir: &Path, graph: &[PathBuf]) -> Self {
        let work_dir = std::path::absolute(work_dir).unwrap_or_else(|_| work_dir.into());
        ResumeAdvice {
            is_piped: graph.iter().any(|path| is_pipe(path)),
            resume_command: command(invocation, &["resume".into(), work_dir.clone().into()]),
            work_dir: Some(work_dir),
            ..ResumeAdvice::repeating(invocation)
        }
    }

    /// For an update, which only the same command can always go on with.
    pub fn repeating(invocation: &Invocation<'_>) -> Self {
        let same_command = command(invocation, invocation.arguments);
        ResumeAdvice {
            work_dir: None,
            is_piped: false,
            same_command,
            resume_command: String::new(),
        }
    }

    fn status(&self) -> Option<BuildStatus> {
        BuildStatus::of_work_dir(self.work_dir.as_ref()?).ok()
    }

    /// Whether the work directory holds a build that waits, and whose index still has a place to go.
    pub fn can_resume(&self) -> bool {
        self.status().is_some_and(|status| {
            status.state != BuildState::Running && status.output.parent().is_some_and(Path::is_dir)
        })
    }

    /// Until this process `has_begun` its tasks, the work directory may be another build's.
    pub fn after(&self, cause: String, has_begun: bool) -> Unfinished {
        let status = self.status().filter(|_| has_begun);
        let (advice, command) = match status {
            Some(status) if status.state == BuildState::Failed && status.stage == "assemble" => (
                "to go on, make room or add -o with a path on another disk, and run",
                &self.resume_command,
            ),
            Some(status) if status.tasks_done > 0 || !self.is_piped => {
                ("to go on, run", &self.resume_command)
            }
            _ if self.is_piped => (
                "the graph came from a pipe and was not read to its end, so it must be sent again to",
                &self.same_command,
            ),
            _ => ("to go on, run", &self.same_command),
        };
        Unfinished { cause, advice, command: command.clone() }
    }
}

fn command(invocation: &Invocation<'_>, words: &[OsString]) -> String {
    let words: Vec<_> = words.iter().map(|word| shell_word(word)).collect();
    format!("{} {}", invocation.extension.program(), words.join(" "))
}

fn is_pipe(path: &Path) -> bool {
    path == Path::new("-")
        || path == Path::new("/dev/stdin")
        || path.starts_with("/dev/fd")
        || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}
