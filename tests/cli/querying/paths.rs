//! `path --all`, `path --pairs` and `query --without-edge`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::{fails, indexed};

const LAYOUTS: [&str; 3] = ["--paths", "--pivots 1", "--updatable"];

/// Two ways from `a` to `d`, and one on to `e`.
const SQUARE: &str = "a c\na b\nb d\nc d\nd e\n";

#[test]
fn paths_come_pair_after_pair_and_in_the_order_of_their_names() {
    for layout in LAYOUTS {
        let sandbox = indexed(SQUARE, &format!("--directed {layout}"));
        assert_eq!(sandbox.ok("path graph.hop a e --all"), "a\tb\td\te\na\tc\td\te\n");
        assert_eq!(sandbox.ok("path graph.hop a e --all --limit 1"), "a\tb\td\te\n");
        assert_eq!(sandbox.ok("path graph.hop a e --all --limit 0"), "");
        assert_eq!(sandbox.ok("path graph.hop e a --all"), "");

        sandbox.write("pairs", "c e\ne a\nb b\nghost a\na d\n");
        let all = sandbox.ok("path graph.hop --pairs pairs --all --missing inf");
        assert_eq!(all, "c\td\te\nb\na\tb\td\na\tc\td\n", "{layout}");
        let one = sandbox.ok("path graph.hop --pairs pairs --missing inf");
        assert!(one.starts_with("c\td\te\nb\na\t") && one.lines().count() == 3, "{one}");
        fails(&sandbox, "path graph.hop --pairs pairs", "no vertex \"ghost\"");
    }
}

#[test]
fn the_order_of_many_pairs_paths_does_not_depend_on_the_threads() {
    let grid = (0..400).flat_map(|at| [(at, at + 20), (at, at + 1)]);
    let graph = String::from_iter(grid.map(|(from, to)| format!("{from} {to}\n")));
    let sandbox = indexed(&graph, "--undirected --paths");
    let pairs = (0..1000).map(|at| format!("{} {}\n", at % 400, at * 7 % 400));
    sandbox.write("pairs", String::from_iter(pairs));
    for (flags, least) in [("", 1000), ("--all --limit 40", 20_000)] {
        let call = format!("path graph.hop --pairs pairs {flags}");
        let alone = sandbox.ok(&format!("{call} --threads 1"));
        assert!(alone.lines().count() >= least, "{flags}");
        assert!(alone == sandbox.ok(&format!("{call} --threads 5")), "{flags}");
    }
}

#[test]
fn more_paths_than_could_be_listed_are_streamed() {
    let diamond = |at: u32| format!("{at} l{at}\n{at} r{at}\nl{at} {0}\nr{at} {0}\n", at + 1);
    let sandbox = indexed(&String::from_iter((0..80).map(diamond)), "--directed --paths");
    sandbox.write("pairs", "0 80\n");
    for call in ["path graph.hop 0 80 --all", "path graph.hop --pairs pairs --all"] {
        let mut child = sandbox.command(call).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let first: Vec<_> = lines.take(2).map(Result::unwrap).collect();
        assert!(first[0].ends_with("78\tl78\t79\tl79\t80") && !first[0].contains('r'));
        assert_eq!(first[1], first[0].replace("l79", "r79"));
        assert_eq!(child.wait().unwrap().code(), Some(0), "{call}");
    }
}

#[test]
fn dead_ends_of_length_zero_are_not_all_tried() {
    let clique = (0..30).flat_map(|a| (0..a).map(move |b| format!("{a} {b} 0\n")));
    let graph = String::from_iter(clique) + "start 0 1\n0 goal 1\n";
    let sandbox = indexed(&graph, "--undirected --weighted --paths");
    assert_eq!(sandbox.ok("path graph.hop start goal --all"), "start\t0\tgoal\n");
}

#[test]
fn without_its_edge_a_pair_takes_the_way_round() {
    for layout in LAYOUTS {
        let sandbox = indexed(SQUARE, &format!("--undirected {layout}"));
        assert_eq!(sandbox.ok("query graph.hop a b --without-edge"), "3\n");
        sandbox.write("pairs", "b a\nd e\na e\nc c\n");
        let rows = sandbox.ok("query graph.hop --pairs pairs --without-edge");
        assert_eq!(rows, "b\ta\t3\nd\te\tinf\na\te\t3\nc\tc\t0\n", "{layout}");
    }
}

#[test]
fn an_index_without_arcs_is_refused_even_for_no_pairs() {
    let sandbox = indexed(SQUARE, "");
    sandbox.write("none", "");
    for call in [
        "query graph.hop a b --without-edge",
        "query graph.hop --pairs none --without-edge",
        "path graph.hop a b --all",
        "path graph.hop --pairs none",
    ] {
        fails(&sandbox, call, "--paths");
    }
}
