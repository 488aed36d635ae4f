//! Work directories and a build record that every later version must open.
//! `tests/fixtures/README.md` describes them.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::Sandbox;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn restore(sandbox: &Sandbox, stored: &str) {
    fs::create_dir(sandbox.path("index.work")).unwrap();
    for file in fixture(stored).read_dir().unwrap().map(Result::unwrap) {
        fs::copy(file.path(), sandbox.path("index.work").join(file.file_name())).unwrap();
    }
}

#[test]
fn each_stored_work_directory_is_finished_without_its_input() {
    for (stored, name, flags) in [
        ("undirected-work", "undirected", "--undirected"),
        ("weighted-work", "weighted", "--weighted"),
        ("striped-work", "undirected", "--undirected"),
        ("ranked-work", "undirected", "--undirected"),
        ("reduced-work", "listed", "--weighted"),
        ("peeled-work", "peeled", "--undirected"),
        ("checkpoint-work", "peeled", "--undirected"),
        ("partial-work", "peeled", "--undirected --pivots 3"),
        // Those of earlier formats go on with fewer pivots too.
        ("undirected-work", "undirected", "--undirected --pivots 4"),
        ("weighted-work", "weighted", "--weighted --pivots 2"),
        ("striped-work", "undirected", "--undirected --max-index 1M"),
        ("peeled-work", "peeled", "--undirected --pivots 1"),
    ] {
        let graph = fs::read(fixture(&format!("{name}.txt"))).unwrap();
        for sent_again in [&graph[..], b""] {
            let sandbox = Sandbox::new();
            restore(&sandbox, stored);
            assert!(sandbox.ok("status index.work").contains("stopped"));
            let ran = sandbox.pipe(&format!("build - -o index {flags}"), sent_again);
            assert!(
                ran.code == Some(0)
                    && ran.stderr.contains("resuming")
                    && !ran.stderr.contains("damaged"),
                "{ran:?}"
            );

            let answers = fs::read_to_string(fixture(&format!("{name}.tsv"))).unwrap();
            assert_eq!(sandbox.pipe("query index --pairs -", answers.as_bytes()).stdout, answers);
            sandbox.write("graph.txt", &graph);
            sandbox.ok("verify index --graph graph.txt --sources 200");
        }
    }
}

/// A build that discards the checkpoint ends on the same index, so only its log tells.
#[test]
fn the_stored_checkpoint_is_gone_on_from() {
    let log_of = |loses_its_files: bool| {
        let sandbox = Sandbox::new();
        restore(&sandbox, "checkpoint-work");
        let manifest = sandbox.read("index.work/hopdb-manifest.json");
        let build = &serde_json::from_slice::<Value>(&manifest).unwrap()["build"];
        for file in build["begun"]["checkpoint"]["files"].as_array().unwrap() {
            if loses_its_files {
                fs::remove_file(sandbox.path("index.work").join(file.as_str().unwrap())).unwrap();
            }
        }
        let ran = sandbox.pipe("build - -o index --undirected", b"");
        assert_eq!(ran.code, Some(0), "{ran:?}");
        ran.stderr
    };
    let log = log_of(false);
    assert!(log.contains("s of the next") && !log.contains(" again"), "{log}");
    // Only a task that goes on from the checkpoint misses its files.
    let log = log_of(true);
    assert!(log.contains(" again"), "{log}");
}

/// Format 3 reduces a large graph in several tasks, and has no rows before the last.
#[test]
fn an_unfinished_reduction_of_format_3_is_made_again() {
    let sandbox = Sandbox::new();
    let manifest = "index.work/hopdb-manifest.json";
    restore(&sandbox, "reduced-work");
    let mut build =
        serde_json::from_slice::<Value>(&sandbox.read(manifest)).unwrap()["build"].take();
    let reduction = &mut build["state"]["phase"]["simplified"]["reduction"];
    reduction["rounds"] = json!([reduction["rows"].take()]);
    build["wave"] = json!({"stage": "reduce", "pending": [{"reduce": null}], "planned": 1});
    let checksum = format!("{:016x}", xxh3_64(build.to_string().as_bytes()));
    sandbox.write(manifest, json!({"format": 3, "checksum": checksum, "build": build}).to_string());

    let ran = sandbox.pipe("build - -o index --weighted", b"");
    assert!(ran.code == Some(0) && ran.stderr.contains("resuming"), "{ran:?}");
    let answers = fs::read_to_string(fixture("listed.tsv")).unwrap();
    assert_eq!(sandbox.pipe("query index --pairs -", answers.as_bytes()).stdout, answers);
}

#[test]
fn a_work_directory_of_a_later_format_is_refused_and_kept() {
    let sandbox = Sandbox::new();
    let manifest = "index.work/hopdb-manifest.json";
    restore(&sandbox, "striped-work");
    let stored = fs::read_to_string(sandbox.path(manifest)).unwrap();
    let later = stored.replacen(r#"{"format":2,"#, r#"{"format":99,"#, 1);
    sandbox.write(manifest, &later);
    for line in ["resume index.work", "build - -o index --undirected"] {
        sandbox.fails(line, 1, &["format 99", "later hopdb"]);
    }
    let files = |directory: PathBuf| {
        let names = directory.read_dir().unwrap().map(|file| file.unwrap().file_name());
        names.filter(|name| name != "hopdb.lock").count()
    };
    assert_eq!(files(sandbox.path("index.work")), files(fixture("striped-work")));
    assert!(sandbox.read(manifest) == later.as_bytes());
}

#[test]
fn a_piped_graph_whose_runs_are_lost_can_be_sent_again() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("index.work")).unwrap();
    fs::copy(
        fixture("weighted-work/hopdb-manifest.json"),
        sandbox.path("index.work/hopdb-manifest.json"),
    )
    .unwrap();
    sandbox.fails("build - -o index --weighted", 1, &["must be sent again"]);
    let ran =
        sandbox.pipe("build - -o index --weighted", &fs::read(fixture("weighted.txt")).unwrap());
    assert_eq!(ran.code, Some(0), "{ran:?}");
    let answers = fs::read_to_string(fixture("weighted.tsv")).unwrap();
    assert_eq!(sandbox.pipe("query index --pairs -", answers.as_bytes()).stdout, answers);
}

#[test]
fn the_same_rows_under_another_declared_direction_are_another_graph() {
    let sandbox = Sandbox::new();
    sandbox.write("ranks", "9\n");
    let line = "build - -o index --rank-file ranks";
    assert!(sandbox.pipe(line, b"% sym\n1 2\n").stderr.contains("no vertex"));
    assert!(sandbox.pipe(line, b"% asym\n1 2\n").stderr.contains("standard input has changed"));
}

#[test]
fn the_stored_build_record_still_belongs_to_its_index() {
    let record = hopdb::BuildRecord::of_index(fixture("directed.hop")).unwrap().unwrap();
    let stats = hopdb::Index::open(fixture("directed.hop")).unwrap().stats().unwrap();
    let kept: u64 = record.iterations.iter().map(|iteration| iteration.kept).sum();
    assert_eq!(
        (kept - record.swept, record.graph.unwrap().edges),
        (stats.label_entries, stats.edges)
    );
    assert!(record.seconds > 0.0);
}
