//! Partial indexes, as a user builds and asks them.

use serde_json::Value;

use crate::forecast::{assert_within_a_quarter, log_of};
use crate::support::Sandbox;

/// Its hubs are weak, so its full index is several times its arcs.
fn with_graph() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(23);
    let rows = (0..5000).map(|_| format!("{} {}\n", rng.u32(..1000), rng.u32(..1000)));
    sandbox.write("graph.txt", rows.collect::<String>());
    sandbox
}

fn stats(sandbox: &Sandbox, index: &str) -> Value {
    serde_json::from_str(&sandbox.ok(&format!("stats {index} --json"))).unwrap()
}

#[test]
fn every_command_answers_as_on_the_full_index() {
    let sandbox = with_graph();
    sandbox.write("some", (0..60).map(|vertex| format!("{}\n", 7 * vertex)).collect::<String>());
    sandbox.ok("build graph.txt --directed --paths -o full.hop");
    assert_within_a_quarter(
        &log_of(&sandbox, "graph.txt --directed --pivots 20 -o top.hop"),
        "top",
    );
    for question in [
        "query INDEX 1 2",
        "matrix INDEX --sources some --targets some",
        "matrix INDEX --sources some",
        "nearest INDEX --sources some --among some -k 3",
        "within INDEX --sources some --distance 2",
        "within INDEX 5 --among some --distance 4",
    ] {
        let expected = sandbox.ok(&question.replace("INDEX", "full.hop"));
        assert!(!expected.is_empty(), "{question}");
        for index in ["top.hop", "top.hop --disk"] {
            assert!(
                sandbox.ok(&question.replace("INDEX", index)) == expected,
                "{question} {index}"
            );
        }
    }
    let hops = |index| sandbox.ok(&format!("path {index} 1 2")).lines().count();
    assert!(hops("top.hop") == hops("full.hop") && hops("top.hop") > 1);
    sandbox.ok("verify top.hop --graph graph.txt");

    assert_eq!(
        [&stats(&sandbox, "top.hop")["pivots"], &stats(&sandbox, "full.hop")["pivots"]],
        [&20.into(), &Value::Null]
    );
    assert!(sandbox.ok("stats top.hop").contains("the top 20"));
    assert!(sandbox.run("labels top.hop 1").stderr.contains("no 2-hop cover"));
    assert_eq!(sandbox.run("labels full.hop 1").stderr, "");
}

#[test]
fn the_forecast_shows_choices_that_are_near_their_sizes() {
    let sandbox = with_graph();
    let said = sandbox.ok("build graph.txt --undirected --dry-run --forecast");
    let choices = said.lines().find_map(|line| line.strip_prefix("choices:")).expect(&said);
    assert_eq!(choices.split(',').count(), 3, "{choices}");
    for choice in choices.split(',') {
        let (flag, size) = choice.split_once(" about ").unwrap();
        sandbox.ok(&format!("build graph.txt --undirected -o top.hop {flag}"));
        let ratio = hopdb::parse_size(size).unwrap() as f64 / sandbox.read("top.hop").len() as f64;
        assert!((0.75..1.25).contains(&ratio), "{choice}: {ratio}");
    }
}

#[test]
fn a_cap_that_is_too_small_names_one_that_resumes() {
    let sandbox = with_graph();
    let ran = sandbox.run("build graph.txt --undirected --max-index 1K -o top.hop");
    assert_eq!(ran.code, Some(1), "{ran:?}");
    assert!(!ran.stderr.contains("iteration 2"), "{ran:?}");
    let (_, advice) = ran.stderr.split_once("bytes, which ").expect(&ran.stderr);
    sandbox.ok(&format!("resume top.hop.work {}", advice.split_once(" allows").unwrap().0));
    assert_eq!(stats(&sandbox, "top.hop")["resumes"], 1);
    let said = sandbox.run("build graph.txt --undirected --max-index 1K --dry-run --forecast");
    assert!(said.stderr.contains("no index of this graph fits --max-index"), "{said:?}");
}

#[test]
fn flags_that_do_not_go_together_are_wrong_calls() {
    let sandbox = with_graph();
    for (flags, word) in [
        ("--pivots 3 --max-index 1M", "--max-index"),
        ("--pivots 3 --bit-parallel 2", "--bit-parallel"),
        ("--pivots many", "--pivots"),
        ("--max-index big", "such as 512M"),
    ] {
        sandbox.fails(&format!("build graph.txt --undirected -o top.hop {flags}"), 2, &[word]);
    }
}

/// Bit 32 of the flags is what a reader of full indexes alone refuses.
#[test]
fn only_a_partial_index_has_the_flag() {
    let sandbox = with_graph();
    let flags = |options: &str| {
        sandbox.ok(&format!("build graph.txt --undirected -o graph.hop {options}"));
        sandbox.read("graph.hop")[16]
    };
    assert_eq!(["", "--max-index 1G", "--pivots 0"].map(flags), [0, 0, 32]);
}
