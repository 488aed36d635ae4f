//! The library's options as flags.

use hopdb::BuildRecord;
use hopdb::spelling::{Setting, respell, respell_graph};

/// A message from the library, with flags in place of the options that it names.
pub fn with_flags(message: &str) -> String {
    respell(message, flag)
}

/// A build's record as `stats` shows it.
pub fn record_with_flags(mut record: BuildRecord) -> BuildRecord {
    record.graph = record.graph.map(|graph| respell_graph(&graph, with_flags));
    record
}

fn flag(option: &str, setting: Setting<'_>) -> String {
    let name = if option == "ranking" { "rank".into() } else { option.replace('_', "-") };
    match (option, setting) {
        ("index", _) => "-o".into(),
        ("ranking", Setting::Value("file")) => "--rank-file".into(),
        ("comments", Setting::Value("")) => "--comments none".into(),
        ("comments" | "delimiter", Setting::Value(marks)) => format!("--{name} '{marks}'"),
        ("directed" | "weighted", Setting::Switch(false)) => format!("--un{name}"),
        (_, Setting::Switch(false)) => format!("--no-{name}"),
        (_, Setting::Any | Setting::Switch(true)) => format!("--{name}"),
        (_, Setting::Value(value)) => format!("--{name} {value}"),
    }
}
