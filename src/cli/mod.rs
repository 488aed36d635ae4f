//! The command line: one module for each subcommand.
//!
//! [`run`] is the entry point of the binary and of the Python package's command. It is no part of
//! the stable API.

#![allow(rustdoc::invalid_html_tags, reason = "the comments of the flags are the help text")]

mod answers;
mod build;
mod completions;
mod describe;
mod generate;
mod human;
mod job;
mod labels;
mod log;
mod man;
mod matrix;
mod measure;
mod name_type;
mod nearest;
mod pairs;
mod path;
mod query;
mod question;
mod read_flags;
mod resume;
mod rows;
#[cfg(feature = "serve")]
mod serve;
mod set_flags;
mod spelling;
mod stats;
mod status;
mod unknown_names;
mod update;
mod verify;
mod vertices;
mod within;

use std::ffi::OsString;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};

use anyhow::{Context, anyhow};
use clap::Parser;
use hopdb::{Builder, Resume, Update};

pub use spelling::record_with_flags;
pub use status::to_json as status_as_json;

/// Exact shortest-path distances from a 2-hop label index, built within a memory budget.
#[derive(Parser)]
#[command(name = "hopdb", version, max_term_width = 100, after_help = EXAMPLES)]
enum Command {
    Build(Box<build::BuildArgs>),
    Resume(resume::ResumeArgs),
    Status(status::StatusArgs),
    Update(Box<update::UpdateArgs>),
    Query(query::QueryArgs),
    Path(path::PathArgs),
    Matrix(matrix::MatrixArgs),
    Nearest(nearest::NearestArgs),
    Within(within::WithinArgs),
    Measure(measure::MeasureArgs),
    Vertices(vertices::VerticesArgs),
    Labels(labels::LabelsArgs),
    #[cfg(feature = "serve")]
    Serve(serve::ServeArgs),
    Stats(stats::StatsArgs),
    Verify(verify::Args),
    Generate(generate::GenerateArgs),
    Completions(completions::CompletionsArgs),
    Man(man::ManArgs),
}

const EXAMPLES: &str = "\
Examples:
  hopdb generate glp --vertices 10000 --edges 50000 -o graph.txt
  hopdb build graph.txt -o graph.hop
  hopdb query graph.hop 17 42

Results go to standard output, and all else to standard error. The exit code is 0 for success, 2 for
a wrong call, and 1 for any other failure.";

/// Calls `$target.$setter(value)` for each option that has a value. `try` is for setters that can fail.
#[doc(hidden)]
#[macro_export]
macro_rules! set_given {
    (try $target:ident: $($setter:ident($option:expr)),+) => {
        $(if let Some(value) = $option { $target = $target.$setter(value)?; })+
    };
    ($target:ident: $($setter:ident($option:expr)),+) => {
        $(if let Some(value) = $option { $target = $target.$setter(value); })+
    };
}

/// What a program that embeds the command line may change in `build`, `resume` and `update`.
pub trait Extension {
    /// The shell text that comes before the subcommand, in the advice on how to go on.
    fn program(&self) -> &str {
        "hopdb"
    }

    /// Has the last word on a build, after the flags.
    fn adjust_build<'a>(&'a self, builder: Builder<'a>) -> Builder<'a> {
        builder
    }

    /// Has the last word on a resumption, after the flags.
    fn adjust_resume<'a>(&'a self, resume: Resume<'a>) -> Resume<'a> {
        resume
    }

    /// Has the last word on an update, after the flags.
    fn adjust_update<'a>(&'a self, update: Update<'a>) -> Update<'a> {
        update
    }
}

/// The plain `hopdb` command.
impl Extension for () {}

/// Flags that do not go together, in a way that clap cannot tell.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongCall(String);

/// How the command was called.
struct Invocation<'a> {
    arguments: &'a [OsString],
    extension: &'a dyn Extension,
}

/// Runs the command and gives its exit code. `arguments` do not include the program's name.
///
/// It takes over the process's panic hook, signals and `malloc` settings, so the caller should exit
/// afterwards.
pub fn run(arguments: impl IntoIterator<Item = OsString>, extension: &dyn Extension) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let command = match Command::try_parse_from([&"hopdb".into()].into_iter().chain(&arguments)) {
        Ok(command) => command,
        Err(error) => return explain(&error, &arguments),
    };
    match command {
        // Each update would drop the pages of the code that is answering requests.
        #[cfg(feature = "serve")]
        Command::Serve(_) => {}
        _ => hopdb::claim_process(),
    }
    // Once this signal is caught, a write past `ulimit -f` fails as one to a full disk does.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    match without_panic(|| dispatch(command, &Invocation { arguments: &arguments, extension })) {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            log::failure(&error);
            let kind = error.downcast_ref::<hopdb::Error>().map(hopdb::Error::kind);
            if kind == Some(hopdb::ErrorKind::Usage) || error.is::<WrongCall>() { 2 } else { 1 }
        }
    }
}

fn dispatch(command: Command, invocation: &Invocation<'_>) -> anyhow::Result<()> {
    match command {
        Command::Build(args) => build::run(*args, invocation),
        Command::Resume(args) => resume::run(args, invocation),
        Command::Status(args) => status::run(args),
        Command::Update(args) => update::run(*args, invocation),
        Command::Query(args) => query::run(args),
        Command::Path(args) => path::run(args),
        Command::Matrix(args) => matrix::run(args),
        Command::Nearest(args) => nearest::run(args),
        Command::Within(args) => within::run(args),
        Command::Measure(args) => measure::run(args),
        Command::Vertices(args) => vertices::run(args),
        Command::Labels(args) => labels::run(args),
        #[cfg(feature = "serve")]
        Command::Serve(args) => serve::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Generate(args) => generate::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Man(args) => man::run(args),
    }
}

/// Prints the help, the version or what is wrong with the call, and gives the exit code.
fn explain(error: &clap::Error, arguments: &[OsString]) -> u8 {
    let wants_json = arguments.iter().any(|word| word == "--log-format=json")
        || arguments.windows(2).any(|pair| pair == ["--log-format", "json"]);
    if error.use_stderr() && wants_json {
        let text = error.to_string();
        let problem = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        log::start(log::LogFormat::Json);
        log::failure(&anyhow!(problem.split_whitespace().collect::<Vec<_>>().join(" ")));
    } else {
        let _ = error.print();
    }
    if error.use_stderr() { 2 } else { 0 }
}

/// Turns a panic on any thread into one error.
fn without_panic(work: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<()> {
    // The hook only takes a note, because the library catches some panics and has better words.
    static FIRST: Mutex<Option<String>> = Mutex::new(None);
    panic::set_hook(Box::new(|panic| {
        if let Ok(mut first) = FIRST.lock() {
            first.get_or_insert_with(|| panic.to_string().replace('\n', " "));
        }
    }));
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let first = FIRST.lock().ok().and_then(|mut first| first.take());
        Err(anyhow!("internal error, please report it: {}", first.unwrap_or_default()))
    })
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        // The library writes no results, so a pipe that fails there is a failure.
        .take_while(|cause| !cause.is::<hopdb::Error>())
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes a command's whole result.
fn print(result: impl AsRef<[u8]>) -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(result.as_ref()).and_then(|()| out.flush()).context("cannot write the results")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_on_another_thread_is_one_error_with_its_message() {
        let ran = super::without_panic(|| {
            std::thread::scope(|scope| _ = scope.spawn(|| panic!("on\npurpose")));
            Ok(())
        });
        drop(std::panic::take_hook());
        let message = ran.unwrap_err().to_string();
        assert!(
            message.starts_with("internal error") && message.ends_with("on purpose"),
            "{message}"
        );
    }
}
