//! Options as messages name them, for the command and the Python package to spell in their own way.
//!
//! The library writes an option in backticks, alone or with a value: `` `memory` ``,
//! `` `header=false` ``, `` `columns=2,3` ``. Messages are stored with a build, and may be shown by
//! another program than the one that began it, so they are spelled only when they are shown.

use crate::GraphSummary;

/// What a message may name: the setters of `Builder`, `Update` and `ReadOptions`, and the index's path.
const OPTIONS: &[&str] = &[
    "bipartite",
    "bit_parallel",
    "columns",
    "comments",
    "compact",
    "decimal",
    "delimiter",
    "directed",
    "encoding",
    "format",
    "header",
    "index",
    "max_index",
    "memory",
    "names",
    "paths",
    "pivots",
    "ranking",
    "rebuild",
    "reduce",
    "restart",
    "samples",
    "skip_bad_rows",
    "strategy",
    "switch_after",
    "threads",
    "updatable",
    "weighted",
    "work_dir",
];

/// What a message says of an option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting<'a> {
    /// Only its name.
    Any,
    /// That it is on or off.
    Switch(bool),
    /// That it has this value.
    Value(&'a str),
}

/// `message` with each option in it as `spell` writes it. What stands in double quotes is the
/// user's own text, and stays as it is.
pub fn respell(message: &str, spell: impl Fn(&str, Setting<'_>) -> String) -> String {
    let mut spelled = String::new();
    let mut rest = message;
    while let Some(start) = rest.find(['"', '`']) {
        spelled.push_str(&rest[..start]);
        rest = &rest[start..];
        if let Some((option, setting, after)) = split_option(rest) {
            spelled.push_str(&spell(option, setting));
            rest = after;
        } else {
            let (kept, after) = rest.split_at(quoted_length(rest).unwrap_or(1));
            spelled.push_str(kept);
            rest = after;
        }
    }
    spelled + rest
}

/// `graph` with each of its messages passed through `spell`.
pub fn respell_graph(graph: &GraphSummary, spell: fn(&str) -> String) -> GraphSummary {
    let mut graph = graph.clone();
    for message in
        graph.notices.iter_mut().chain(&mut graph.warnings).chain([&mut graph.direction_reason])
    {
        *message = spell(message);
    }
    graph
}

/// The option that `text` starts with, and what follows it.
fn split_option(text: &str) -> Option<(&str, Setting<'_>, &str)> {
    let (inside, after) = text.strip_prefix('`')?.split_once('`')?;
    let (option, setting) = match inside.split_once('=') {
        None => (inside, Setting::Any),
        Some((option, value)) => {
            (option, value.parse().map_or(Setting::Value(value), Setting::Switch))
        }
    };
    OPTIONS.contains(&option).then_some((option, setting, after))
}

/// The length of the string, escaped as by `{:?}`, that `text` starts with.
fn quoted_length(text: &str) -> Option<usize> {
    let mut bytes = text.strip_prefix('"')?.bytes().enumerate();
    loop {
        match bytes.next()? {
            (at, b'"') => return Some(at + 2),
            (_, b'\\') => _ = bytes.next(),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::respell;

    #[test]
    fn options_are_spelled_and_the_users_text_is_not() {
        let spell = |text| respell(text, |option, setting| format!("<{option} {setting:?}>"));
        assert_eq!(
            spell("a `p sp` needs `memory`, `header=false` or `decimal=,`"),
            r#"a `p sp` needs <memory Any>, <header Switch(false)> or <decimal Value(",")>"#
        );
        assert_eq!(spell(r#""é\" `memory`": `index`"#), r#""é\" `memory`": <index Any>"#);
        assert_eq!(spell("5\" `disk: `paths`"), "5\" `disk: <paths Any>");
    }
}
