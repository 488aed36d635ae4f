//! The library's options as keyword arguments.

use hopdb::spelling::{Setting, respell};

/// A message from the library, with arguments in place of the options that it names.
pub fn with_arguments(message: &str) -> String {
    respell(message, argument)
}

fn argument(option: &str, setting: Setting<'_>) -> String {
    let name = match option {
        "index" => "path",
        "ranking" => "rank",
        other => other,
    };
    match (name, setting) {
        ("rank", Setting::Value("file")) => "`rank_file`".into(),
        (_, Setting::Any) => format!("`{name}`"),
        (_, Setting::Switch(true)) => format!("{name}=True"),
        (_, Setting::Switch(false)) => format!("{name}=False"),
        (_, Setting::Value(value)) => format!("{name}={value:?}"),
    }
}
