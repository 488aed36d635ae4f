//! `hopdb verify`, and files that are damaged or no index at all.

use super::{fails, indexed, open};
#[cfg(target_os = "linux")]
use crate::support::Sandbox;

#[test]
fn another_graph_is_told_from_the_one_that_was_indexed() {
    let sandbox = indexed("a b 1\nb c 2\nc d 3\n", "--undirected --weighted");
    for (graph, difference) in [
        ("a b 1\nb c 2\nc e 3\n", r#"the index has no vertex "e""#),
        ("a b 1\nb c 2\n", r#"the graph has no vertex "d""#),
        ("a b 1\nb c 2\nc d 3\na d 99\n", "the graph has 4 edges and the index 3"),
        ("a b 1\nb c 2\nc d 4\n", "a search finds"),
        ("a b 1\nb c 2\nb d 3\n", "a search finds"),
        ("a b 1\nb c 2\nc d 3.25\n", "its weights have more decimals"),
    ] {
        sandbox.write("other.txt", graph);
        fails(&sandbox, "verify graph.hop --graph other.txt", difference);
    }
    fails(&sandbox, "verify graph.hop --graph graph.txt --directed", "has 3 arcs and the index 6");
    fails(&sandbox, "verify graph.hop --graph graph.txt --unweighted", "one has weights");
    assert_eq!(sandbox.run("verify graph.hop --directed").code, Some(2));

    sandbox.write("same.txt", "d c 3\nc b 2\nb c 7.5\nb a 1.0\na a 5\n");
    assert!(sandbox.ok("verify graph.hop --graph same.txt").contains("16 distances agree"));
}

#[test]
fn rounded_weights_are_allowed_their_rounding_and_no_more() {
    let sandbox = indexed("a b 4e18\nb c 4e18\nc d 15\nd e 14\n", "--undirected --weighted");
    assert!(open(&sandbox).stats().unwrap().rounded);
    sandbox.ok("verify graph.hop --graph graph.txt");
    sandbox.write("other.txt", "a b 4e18\nb c 4e18\nc d 35\nd e 14\n");
    fails(&sandbox, "verify graph.hop --graph other.txt", "a search finds");
}

#[test]
fn a_file_that_is_no_index_gets_one_clear_error() {
    let sandbox = indexed("a b\n", "");
    let bytes = sandbox.read("graph.hop");
    sandbox.write("empty", "");
    sandbox.write("cut", &bytes[..bytes.len() - 1]);
    for (file, words) in [
        ("absent", "cannot open absent"),
        (".", "not a hopdb index"),
        ("empty", "not a hopdb index"),
        ("graph.txt", "graph.txt: not a hopdb index"),
        ("cut", "cut is damaged: it should have"),
    ] {
        fails(&sandbox, &format!("query {file} a b"), words);
        fails(&sandbox, &format!("query {file} --pairs graph.txt"), words);
        fails(&sandbox, &format!("verify {file}"), words);
    }
}

#[test]
fn a_flipped_bit_stops_the_answers_before_a_wrong_one() {
    let graph: String = (1..60).map(|v| format!("{v} {}\n{v} {}\n", v / 2, v / 3)).collect();
    let sandbox = indexed(&graph, "--undirected");
    sandbox.write("pairs", (0..60).map(|v| format!("{v} {}\n", 59 - v)).collect::<String>());
    let right = sandbox.ok("query graph.hop --pairs pairs");
    let bytes = sandbox.read("graph.hop");
    let mut rng = fastrand::Rng::with_seed(3);
    let mut refused = 0;
    for round in 0..40 {
        let mut bytes = bytes.clone();
        let at = rng.usize(8..bytes.len());
        bytes[at] ^= 1 << rng.u8(..8);
        sandbox.write("flipped", bytes);
        let output = sandbox
            .run(["query flipped --pairs pairs", "query flipped --pairs pairs --disk"][round % 2]);
        match output.code {
            Some(0) => assert_eq!(output.stdout, right),
            code => {
                assert!(code == Some(1) && right.starts_with(&output.stdout));
                refused += 1;
            }
        }
        fails(&sandbox, "verify flipped", "flipped is damaged");
    }
    assert!(refused > 20);
}

/// The most data that a command, which must succeed, was seen to hold. Its code is left out, since a
/// test build has twice as much as a release.
#[cfg(target_os = "linux")]
fn peak_memory(sandbox: &Sandbox, line: &str) -> u64 {
    let mut child = sandbox.command(line).env("TMPDIR", sandbox.path("scratch")).spawn().unwrap();
    let mut kilobytes = 0;
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        if let Some(held) = status.lines().find_map(|line| line.strip_prefix("RssAnon:")) {
            kilobytes = u64::max(kilobytes, held.trim_end_matches("kB").trim().parse().unwrap());
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success(), "hopdb {line}");
    kilobytes << 10
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "takes a while"]
fn a_graph_larger_than_the_memory_is_verified_within_it_and_leaves_nothing() {
    // Sorting its four million arcs at once would take 32M.
    let rows = (0..2_000_000).map(|row| format!("{} hub{}\n", row / 40, row % 40));
    let sandbox = indexed(&rows.collect::<String>(), "--undirected --no-header");
    std::fs::create_dir(sandbox.path("scratch")).unwrap();
    let line = "verify graph.hop --graph graph.txt --no-header --sources 2 --memory";
    assert!((1..=25 << 20).contains(&peak_memory(&sandbox, &format!("{line} 32M"))));
    assert_eq!(sandbox.path("scratch").read_dir().unwrap().count(), 0);
    sandbox.fails(&format!("{line} 31M"), 2, &["--memory", "at least 32M"]);
}
