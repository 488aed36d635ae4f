//! `measure` and `vertices`.

use serde_json::json;

use super::indexed;
use crate::running::json;

fn rows(edges: impl Iterator<Item = (u32, u32)>) -> String {
    edges.map(|(from, to)| format!("{from} {to}\n")).collect()
}

#[test]
fn a_small_graph_is_measured_exactly() {
    let sandbox = indexed("1 2\n2 3\n3 4\n5 5\n", "--undirected");
    let found = json(&sandbox, "measure graph.hop --diameter");
    assert_eq!([&found["is_exact"], &found["diameter"]], [&json!(true), &json!(3)]);
    assert_eq!([&found["reachable_share"], &found["mean_distance"]], [0.6, 20.0 / 12.0]);
    assert!((found["effective_diameter"].as_f64().unwrap() - 2.4).abs() < 1e-9);
    let bins = found["histogram"].as_array().unwrap().iter();
    let bins: Vec<_> = bins.map(|bin| json!([bin["from"], bin["pairs"]])).collect();
    assert_eq!(json!(bins), json!([[1, 6], [2, 4], [3, 2]]));

    let text = sandbox.ok("measure graph.hop --diameter");
    assert!(["all 20", "1.667", "2.400"].iter().all(|words| text.contains(words)), "{text}");
    assert!(sandbox.ok("stats graph.hop --html -").contains("mean distance: 1.667"));
    sandbox.fails("measure graph.hop --samples 0", 2, &["--samples"]);
}

#[test]
fn a_graph_without_paths_has_no_mean() {
    for graph in ["1 1\n", "1 1\n2 2\n"] {
        let sandbox = indexed(graph, "");
        let found = json(&sandbox, "measure graph.hop --diameter");
        assert_eq!([&found["mean_distance"], &found["diameter"]], [&json!(null), &json!(0)]);
        assert!(!sandbox.ok("measure graph.hop").contains("NaN"));
    }
}

#[test]
fn a_sample_depends_only_on_the_graph_and_the_seed() {
    let cycle = rows((0..501).map(|at| (at, (at + 1) % 501)));
    let measure = |layout: &str, flags: &str| {
        let sandbox = indexed(&cycle, &format!("--undirected {layout}"));
        json(&sandbox, &format!("measure graph.hop --samples 3000 {flags}"))
    };
    let first = measure("", "--threads 1");
    assert_eq!(first, measure("--pivots 2 --rank degree", "--threads 3"));
    assert_ne!(first, measure("", "--seed 1"));
    let [low, high] = [0, 1].map(|end| first["mean_distance_interval"][end].as_f64().unwrap());
    assert!(low < 125.5 && 125.5 < high && high - low < 6.0, "{low} to {high}");
}

#[test]
fn a_large_directed_graph_has_bounds_that_are_called_so() {
    // A tree with a way back from each vertex to the root, and a tail of 40 that leads to that.
    let tree = (1..3000).flat_map(|at| [((at - 1) / 2, at), (at, 0)]);
    let tail = (3000..3039).map(|at| (at, at + 1)).chain([(3039, 0)]);
    let graph = rows(tree.chain(tail));
    for layout in ["", "--pivots 4"] {
        let sandbox = indexed(&graph, &format!("--directed {layout}"));
        let found = json(&sandbox, "measure graph.hop --samples 100 --diameter");
        let [least, most] = [0, 1].map(|end| found["diameter_bounds"][end].as_u64().unwrap());
        assert!(least == 51 && most >= 51, "{layout}: {least} to {most}");
        assert_eq!(found["diameter"].is_null(), least < most);
    }
    // Without the way back to the root, no one vertex bounds the others.
    let sandbox = indexed(&rows((1..3000).map(|at| ((at - 1) / 2, at))), "--directed --pivots 4");
    let text = sandbox.ok("measure graph.hop --diameter");
    assert!(text.contains("diameter bounds") && text.contains("at least 11, at most"), "{text}");
}

#[test]
fn vertices_are_listed_in_the_order_of_their_names() {
    let sandbox = indexed("b 10\n007 9\n-1 -1\n", "--updatable");
    assert_eq!(sandbox.ok("vertices graph.hop"), "9\n10\n-1\n007\nb\n");
    sandbox.write("new", "a 3\n");
    sandbox.ok("update graph.hop --add new");
    assert_eq!(sandbox.ok("vertices graph.hop"), "3\n9\n10\n-1\n007\na\nb\n");
}
