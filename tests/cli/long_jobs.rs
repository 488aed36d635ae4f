//! What a build tells scripts and schedulers, and what they can ask of it.

use std::os::unix::fs::MetadataExt;

use serde_json::json;

use crate::running::{BUILD_PATH, file_names, json, mid_build, with_path};
use crate::support::Sandbox;

#[test]
fn if_changed_builds_only_for_another_graph_or_other_options() {
    let sandbox = Sandbox::new();
    let file = || sandbox.path("g.hop").metadata().ok().map(|found| found.ino());
    let builds = |arguments: &str, input: &str| {
        let before = file();
        let line = format!("build {arguments} --if-changed -o g.hop");
        let ran =
            if input.is_empty() { sandbox.run(&line) } else { sandbox.pipe(&line, input.as_ref()) };
        assert_eq!(ran.code, Some(0), "{ran:?}");
        assert_eq!(ran.stderr.contains("stays as it is"), file() == before, "{ran:?}");
        assert_eq!(file_names(&sandbox, ""), ["g.hop", "g.hop.build.json", "g.txt"]);
        file() != before
    };
    sandbox.write("g.txt", "1 2\n2 3\n");
    assert!(builds("g.txt", ""));
    assert!(!builds("g.txt", ""));
    assert!(!builds("g.txt --memory 64M --threads 1", ""));
    sandbox.write("g.txt", "# Exported again\n1 2\n2 3\n");
    assert!(!builds("g.txt", ""));
    assert!(builds("g.txt --undirected", ""));
    sandbox.write("g.txt", "1 2\n2 4\n");
    assert!(builds("g.txt --undirected", ""));
    assert_eq!(sandbox.ok("query g.hop 4 1"), "2\n");
    assert!(builds("-", "5 6\n"));
    assert!(!builds("-", "5 6\n"));
    assert!(builds("-", "5 7\n"));
}

#[test]
fn if_changed_keeps_updates_and_needs_the_record() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "1 2\n2 3\n");
    sandbox.write("new.txt", "1 3\n");
    let build = "build g.txt --updatable --if-changed -o g.hop";
    sandbox.ok(build);
    sandbox.ok("update g.hop --add new.txt");
    sandbox.ok(build);
    assert_eq!(sandbox.ok("query g.hop 1 3"), "1\n");
    std::fs::remove_file(sandbox.path("g.hop.build.json")).unwrap();
    sandbox.fails(build, 0, &["built g.hop"]);
}

#[test]
fn status_follows_a_build_by_its_index_until_it_is_done() {
    let sandbox = with_path();
    sandbox.fails("status g.hop", 1, &["g.hop"]);
    drop(mid_build(&sandbox));
    let stopped = json(&sandbox, "status g.hop");
    assert_eq!(stopped["state"], "stopped");
    assert!((0.1..0.9).contains(&stopped["build_fraction"].as_f64().unwrap()), "{stopped}");
    assert!(stopped["seconds_left"].as_f64().unwrap() > 0.0, "{stopped}");
    sandbox.ok("stats g.hop.work --html so-far.html");
    let page = String::from_utf8(sandbox.read("so-far.html")).unwrap();
    for said in [sandbox.ok("status g.hop.work"), sandbox.ok("stats g.hop.work"), page] {
        assert!(said.contains("% done, roughly "), "{said}");
    }
    sandbox.ok(BUILD_PATH);
    assert_eq!(json(&sandbox, "status g.hop")["state"], "done");
}

#[test]
fn a_stopped_build_can_end_in_another_place() {
    let sandbox = with_path();
    drop(mid_build(&sandbox));
    sandbox.fails("resume g.hop.work -o path.txt", 1, &["path.txt"]);
    sandbox.ok("resume g.hop.work -o moved.hop");
    assert!(sandbox.read("moved.hop") == sandbox.read("expected.hop"), "the index differs");
    let left = file_names(&sandbox, "");
    assert!(!left.iter().any(|name| name.contains("g.hop") || name.contains("hopdb")), "{left:?}");
}

#[test]
fn a_dry_run_shows_the_first_edges_and_the_busiest_vertex() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "from,to,weight\nann,bo,1.5\nbo,cy,2\nbo,di,3\ndi,ed,4\n");
    let said = sandbox.ok("build g.csv --weighted --undirected --dry-run");
    assert!(said.contains(r#""ann" -- "bo" (1.5), "bo" -- "cy" (2), "bo" -- "di" (3)"#), "{said}");
    assert!(said.contains(r#""bo", with 3 neighbours"#), "{said}");

    let said = json(&sandbox, "build g.csv --weighted --dry-run");
    assert_eq!(
        said["graph"]["first_edges"][0],
        json!({"source": "ann", "target": "bo", "weight": "1.5"})
    );
    assert_eq!(said["graph"]["busiest"], json!({"name": "bo", "neighbours": 3}));
    assert!(said["forecast"].is_null());
    let said = json(&sandbox, "build g.csv --no-reduce --dry-run --forecast");
    assert!(said["forecast"]["index_bytes"].as_u64() > Some(0), "{said}");
}

#[test]
fn the_growth_factor_counts_all_entries_that_were_extended() {
    let sandbox = Sandbox::new();
    let edges = sandbox.ok("generate glp --vertices 2000 --edges 9000");
    let mut rng = fastrand::Rng::with_seed(1);
    let rows = edges.lines().filter(|row| !row.starts_with('#'));
    sandbox
        .write("g.txt", String::from_iter(rows.map(|row| format!("{row}\t{}\n", rng.u8(1..=5)))));
    sandbox.ok("build g.txt --undirected --weighted -o g.hop");
    let stats = json(&sandbox, "stats g.hop");
    // An entry gives at most one candidate for each neighbour of its owner.
    let most = stats["graph"]["busiest"]["neighbours"].as_f64().unwrap();
    let factors =
        stats["iterations"].as_array().unwrap().iter().map(|it| it["growth_factor"].as_f64());
    let greatest = factors.flatten().fold(0.0, f64::max);
    assert!((1.0..most).contains(&greatest), "{greatest} with {most} neighbours");
}
