//! A program's own `tracing` subscriber sees a build.

#![cfg(feature = "cli")]

use std::io::{Read, Seek};
use std::sync::Arc;

use serde_json::{Value, json};
use tracing_subscriber::fmt::format::FmtSpan;

/// A line for each span that closed during `work`: `span` is that one, and `spans` are its parents.
fn closed_spans<T>(work: impl FnOnce() -> T) -> (T, Vec<Value>) {
    let mut log = Arc::new(tempfile::tempfile().unwrap());
    let lines = tracing_subscriber::fmt().json().with_span_events(FmtSpan::CLOSE);
    let result = tracing::subscriber::with_default(lines.with_writer(log.clone()).finish(), work);
    let mut text = String::new();
    log.rewind().and_then(|()| log.read_to_string(&mut text)).unwrap();
    (result, text.lines().map(|line| serde_json::from_str(line).unwrap()).collect())
}

#[test]
fn the_spans_count_what_the_record_does() {
    let directory = tempfile::tempdir().unwrap();
    let ring = hopdb::Builder::from_edges((0..12).map(|vertex| (vertex, (vertex + 1) % 12)));
    let build = || ring.reduce(false).switch_after(2).build(directory.path().join("index"));
    let (record, lines) = closed_spans(|| build().unwrap());
    let named = |name: &'static str| {
        lines.iter().map(|line| &line["span"]).filter(move |span| span["name"] == name)
    };

    let seen = named("iteration").map(|it| {
        json!([
            it["iteration"],
            it["candidates"],
            it["kept"],
            it["bytes_read"],
            it["bytes_written"]
        ])
    });
    let recorded = (record.iterations.iter())
        .map(|it| json!([it.iteration, it.candidates, it.kept, it.bytes_read, it.bytes_written]));
    assert_eq!(Vec::from_iter(seen), Vec::from_iter(recorded));

    for name in ["build", "stage", "task"] {
        let sum = |field| named(name).map(|span| span[field].as_f64().unwrap()).sum::<f64>();
        let tasks: u64 = record.stages.iter().map(|stage| stage.tasks).sum();
        assert_eq!(sum("tasks"), tasks as f64, "{name}");
        assert!((sum("seconds") - record.seconds).abs() < 1e-6, "{name}");
    }

    let around_task = |stage: &str| {
        let is_it =
            |line: &&Value| line["span"]["name"] == "task" && line["span"]["stage"] == stage;
        let parents = lines.iter().find(is_it).unwrap()["spans"].as_array().unwrap();
        Vec::from_iter(parents.iter().map(|span| span["name"].as_str().unwrap()))
    };
    assert_eq!(around_task("forecast"), ["build", "stage"]);
    assert_eq!(around_task("link"), ["build", "iteration", "stage"]);
}
