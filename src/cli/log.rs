//! Standard error: plain lines, or `tracing` lines as text or JSON. A failed write is ignored.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

use super::human::printable;
use super::spelling::with_flags;

static IS_JSON: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// A time, a level and a sentence on each line
    Text,
    /// One JSON object on each line
    Json,
}

/// Sends `tracing` events to standard error, for the rest of the process.
pub fn start(format: LogFormat) {
    // The subscriber would report a failed write with `eprintln!`, which panics.
    let lines = tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    // Each message says in words what its other fields say.
    let message_alone = debug_fn(|line, field, value| match field.name() {
        "message" => write!(line, "{value:?}"),
        _ => Ok(()),
    });
    // The library's spans would be repeated in every line.
    let events_alone = filter_fn(|metadata| metadata.is_event());
    IS_JSON.store(format == LogFormat::Json, Relaxed);
    let _ = match format {
        LogFormat::Text => lines.fmt_fields(message_alone).finish().with(events_alone).try_init(),
        LogFormat::Json => lines.json().flatten_event(true).finish().with(events_alone).try_init(),
    };
}

pub fn plain(line: &str) {
    let _ = io::stderr().write_all((printable(line) + "\n").as_bytes());
}

/// The error of a build that can go on.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Unfinished {
    pub cause: String,
    /// The words that lead up to the command.
    pub advice: &'static str,
    pub command: String,
}

/// Reports the error that ends the process.
pub fn failure(error: &anyhow::Error) {
    let message = in_one_line(error);
    let unfinished = error.downcast_ref::<Unfinished>();
    if IS_JSON.load(Relaxed) {
        let advice = unfinished.map(|unfinished| unfinished.advice);
        let command = unfinished.map(|unfinished| unfinished.command.as_str());
        tracing::error!(event = "error", advice, command, "{}", printable(&message));
        return;
    }
    plain(&format!("error: {message}"));
    if let Some(Unfinished { advice, command, .. }) = unfinished {
        plain(&format!("{advice}: {command}"));
    }
}

/// An error and its causes. One of the library's is the last, as its message includes its own cause.
fn in_one_line(error: &anyhow::Error) -> String {
    let mut messages = Vec::new();
    for cause in error.chain() {
        messages.push(with_flags(&cause.to_string()));
        if cause.is::<hopdb::Error>() {
            break;
        }
    }
    messages.join(": ")
}
