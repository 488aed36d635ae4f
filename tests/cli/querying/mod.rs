//! Everything that reads an index: its questions, `labels`, `vertices` and `verify`.

mod answers;
mod fixtures;
mod lists;
mod measure;
#[cfg(feature = "parquet")]
mod output;
mod pairs;
mod paths;
mod reverse;
mod verify;

use crate::support::Sandbox;

/// A sandbox that holds `graph.txt` and its index, `graph.hop`.
fn indexed(graph: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("graph.txt", graph);
    sandbox.ok(&format!("build graph.txt -o graph.hop --memory 64M {flags}"));
    sandbox
}

fn open(sandbox: &Sandbox) -> hopdb::Index {
    hopdb::Index::open(sandbox.path("graph.hop")).unwrap()
}

/// Asserts that a call fails with one line that holds `words`.
#[track_caller]
fn fails(sandbox: &Sandbox, line: &str, words: &str) {
    let ran = sandbox.run(line);
    let is_clear = ran.stderr.contains(words) && ran.stderr.lines().count() == 1;
    assert!(ran.code == Some(1) && is_clear, "hopdb {line}: {words:?} in {ran:?}");
}
