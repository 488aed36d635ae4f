//! `hopdb update`

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::Value;

use crate::support::Sandbox;

fn built(graph: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("graph.txt", graph);
    sandbox.ok(&format!("build graph.txt -o index --updatable {flags}"));
    sandbox
}

/// The log of an update that must succeed, with `rows` as its standard input.
#[track_caller]
fn update(sandbox: &Sandbox, flags: &str, rows: &str) -> String {
    let ran = sandbox.pipe(&format!("update index {flags}"), rows.as_bytes());
    assert!(ran.code == Some(0) && ran.stdout.is_empty(), "{ran:?}");
    ran.stderr
}

#[track_caller]
fn assert_distances(sandbox: &Sandbox, expected: &[(&str, &str)]) {
    for (pair, distance) in expected {
        for flags in ["", "--disk"] {
            assert_eq!(
                sandbox.ok(&format!("query index {pair} {flags}")).trim(),
                *distance,
                "{pair}"
            );
        }
    }
}

fn stats(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.ok("stats index --json")).unwrap()
}

#[test]
fn every_command_knows_the_changed_graph() {
    let sandbox = built("a b\nb c\nc d\na d\n", "--undirected");
    assert_eq!(stats(&sandbox)["changes"], 0);
    sandbox.write("gone.csv", "source,target\nd,a\na,d\na,c\nx,y\n");
    let log = update(&sandbox, "--add - --remove gone.csv --log-format json", "d 7\nb a\n");
    let events: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [.., warning, done] = &events[..] else { panic!("{log}") };
    assert!(warning["event"] == "warning" && warning.to_string().contains("2 edges"), "{log}");
    assert!(done["event"] == "updated" && done["rebuilt"] == false, "{log}");
    assert_eq!([&done["added"], &done["removed"], &done["absent"]], [1, 1, 2]);

    assert_distances(&sandbox, &[("a d", "3"), ("7 a", "4")]);
    assert_eq!(sandbox.ok("path index a 7"), "a\nb\nc\nd\n7\n");
    assert_eq!(sandbox.ok("within index d --distance 1"), "d\td\t0\nd\t7\t1\nd\tc\t1\n");
    let found = stats(&sandbox);
    assert_eq!([&found["vertices"], &found["edges"], &found["changes"]], [5, 4, 2]);
    assert!(
        found["iterations"].is_array() && sandbox.ok("stats index").contains("2 since the build")
    );
    assert!(sandbox.run("labels index").stderr.contains("no 2-hop cover"));
    sandbox.fails("verify index --graph graph.txt", 1, &["not an index of this graph"]);
    sandbox.write("now.txt", "a b\nb c\nc d\nd 7\n");
    sandbox.ok("verify index --graph now.txt");

    fs::remove_file(sandbox.path("graph.txt")).unwrap();
    assert!(update(&sandbox, "--rebuild", "").contains("rebuilt index"));
    sandbox.ok("build now.txt -o fresh --undirected --updatable --paths");
    assert!(sandbox.read("index") == sandbox.read("fresh"));
}

#[test]
fn any_other_index_and_any_wrong_call_is_refused_and_changes_nothing() {
    let sandbox = built("1 2\n2 3\n", "--undirected");
    let original = sandbox.read("index");
    sandbox.ok("build graph.txt -o frozen --paths");
    sandbox.fails("update frozen --add graph.txt", 1, &["frozen", "--updatable"]);
    sandbox.fails("update graph.txt --rebuild", 1, &["not a hopdb index"]);
    sandbox.fails("update index", 2, &["--add", "--rebuild"]);
    sandbox.fails("update index --add graph.txt --directed", 2, &["--directed", "--undirected"]);
    sandbox.fails("update index --add - --remove -", 2, &["standard input"]);
    sandbox.fails("update index --remove graph.txt --add missing", 1, &["missing"]);
    sandbox.write("bad.txt", "1 3\n3 4\n4 5\n5\n");
    sandbox.fails("update index --remove graph.txt --add bad.txt", 1, &["bad.txt, line 4"]);
    sandbox.fails("build graph.txt -o other --updatable --bit-parallel 2", 2, &["--bit-parallel"]);
    for nothing in ["", "# a comment\n", "source,target\n", "2 1\n"] {
        update(&sandbox, "--add -", nothing);
    }
    assert!(sandbox.read("index") == original);
}

#[test]
fn an_arc_goes_one_way_though_the_built_graph_was_symmetric() {
    let sandbox = built("1 2\n2 1\n2 3\n3 2\n", "--directed");
    sandbox.write("gone.txt", "2 1\n");
    update(&sandbox, "--add - --remove gone.txt", "1 3\n");
    for flags in ["--add -", "--rebuild"] {
        update(&sandbox, flags, "");
        assert_distances(&sandbox, &[("1 3", "1"), ("3 1", "inf"), ("1 2", "1")]);
    }
}

/// A list is read in groups of eight, and a removed edge may be anywhere in one.
#[test]
fn a_search_takes_no_removed_edge() {
    let pairs = Vec::from_iter((0..40).flat_map(|a| (0..a).map(move |b| (a, b))));
    let is_removed = |&(a, b): &(u32, u32)| (a * a + b) % 3 == 0;
    let row = |(a, b): &(u32, u32)| format!("{a} {b}\n");
    let all = String::from_iter(pairs.iter().map(row));
    let sandbox = built(&all, "--undirected --pivots 0 --no-reduce");
    let removals = String::from_iter(pairs.iter().filter(|it| is_removed(it)).map(row));
    assert!(!update(&sandbox, "--remove -", &removals).contains("rebuilt"));
    let answer = |pair| {
        format!("{}\t{}\n", row(pair).trim().replace(' ', "\t"), 1 + u8::from(is_removed(pair)))
    };
    let expected = String::from_iter(pairs.iter().map(answer));
    assert!(sandbox.ok("query index --pairs graph.txt") == expected);
}

#[test]
fn a_weight_is_exact_however_many_decimals_it_has_and_however_large_it_is() {
    let sandbox = built("a b 1.5\nb c 2\n", "--undirected --weighted");
    sandbox.write("gone.txt", "a b\n");
    assert!(!update(&sandbox, "--remove gone.txt --add -", "a b 4\nb c 9\n").contains("rebuil"));
    assert_distances(&sandbox, &[("a c", "6")]);
    assert!(update(&sandbox, "--add -", "c d 0.125\n").contains("another unit"));
    assert!(!update(&sandbox, "--add -", "d e 1e15\n").contains("rebuil"));
    assert_distances(&sandbox, &[("a d", "6.125"), ("a e", "1000000000000006.125")]);
    assert!(update(&sandbox, "--add -", "e f 2e15\nf g 2e15\n").contains("another unit"));
    assert_eq!(stats(&sandbox)["rounded"], true);
    sandbox.write("bare.txt", "g h\n");
    sandbox.fails("update index --add bare.txt", 1, &["weight"]);
}

#[test]
fn an_index_of_rounded_weights_rounds_new_ones_and_is_rebuilt_as_it_was_built() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut row = |at: u32| format!("{at} {} {}\n", rng.u32(..=at), 100.0 * rng.f64());
    let rows: Vec<_> = (1..300).map(&mut row).collect();
    let sandbox = built(&rows[..290].concat(), "--undirected --weighted");
    assert_eq!(stats(&sandbox)["rounded"], true);
    assert!(!update(&sandbox, "--add -", &rows[290..].concat()).contains("rebuil"));
    sandbox.write("now.txt", rows.concat());
    sandbox.ok("verify index --graph now.txt");
    update(&sandbox, "--rebuild", "");
    sandbox.ok("build now.txt -o fresh --undirected --weighted --updatable");
    assert!(sandbox.read("index") == sandbox.read("fresh"));
}

#[test]
fn the_names_of_a_bipartite_index_get_their_sides() {
    let sandbox = built("1 1\n2 1\n2 2\n", "--bipartite");
    update(&sandbox, "--add -", "3 2\nright:3 left:3\n");
    update(&sandbox, "--remove -", "1 1\n");
    assert_distances(&sandbox, &[("left:2 right:3", "3"), ("left:1 right:1", "inf")]);
    update(&sandbox, "--rebuild", "");
    update(&sandbox, "--add -", "1 3\n");
    assert_distances(&sandbox, &[("left:1 right:1", "5")]);
    assert_eq!(stats(&sandbox)["vertices"], 6);
}

#[test]
fn a_file_that_is_written_anew_keeps_its_permissions_and_its_links() {
    let sandbox = built("1 2\n", "");
    fs::rename(sandbox.path("index"), sandbox.path("real")).unwrap();
    symlink("real", sandbox.path("index")).unwrap();
    fs::set_permissions(sandbox.path("real"), fs::Permissions::from_mode(0o600)).unwrap();
    let mut sizes = Vec::new();
    for step in 2..24 {
        update(
            &sandbox,
            if step == 2 { "--add - --rebuild" } else { "--add -" },
            &format!("{step} {}", step + 1),
        );
        let real = sandbox.path("real").metadata().unwrap();
        assert_eq!(real.permissions().mode() & 0o777, 0o600);
        sizes.push(real.len());
    }
    assert!(!sizes.is_sorted() && sandbox.path("index").is_symlink(), "{sizes:?}");
    assert_distances(&sandbox, &[("1 24", "23")]);
}

#[test]
fn many_changes_make_a_rebuild_due_and_a_huge_batch_takes_one() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate glp --vertices 3000 --edges 12000 -o graph.txt");
    sandbox.ok("build graph.txt -o index --undirected --updatable");
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut rows = |count| {
        String::from_iter((0..count).map(|_| format!("{} {}\n", rng.u32(..3000), rng.u32(..3000))))
    };
    let logs: Vec<_> = (0..12).map(|_| update(&sandbox, "--add -", &rows(60))).collect();
    assert!(!logs[0].contains("rebuil") && logs[11].contains("a rebuild is due"), "{logs:?}");
    let log = update(&sandbox, "--add -", &rows(20_000));
    assert!(log.contains("quicker") && log.contains("rebuilt index"), "{log}");
    assert_eq!(stats(&sandbox)["changes"], 0);
}
