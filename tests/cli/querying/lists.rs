//! What `matrix`, `nearest`, `within`, `path` and `labels` print, and what the statistics say.

use super::{fails, indexed, open};
use crate::support::Sandbox;

/// A triangle whose top vertex `h` also has the leaf `l`, and apart from them one arc.
fn small(flags: &str) -> Sandbox {
    let graph = "h a 1\na b 0.5\nb h 2\nl h 4\nx y 1\n";
    let ranks = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&ranks, "h\na\nb\nx\nl\ny\n").unwrap();
    indexed(graph, &format!("--rank-file {} {flags}", ranks.path().display()))
}

fn rows(text: &str) -> String {
    text.split(", ").map(|row| row.replace(' ', "\t") + "\n").collect()
}

#[test]
fn a_matrix_has_its_sources_outermost() {
    let sandbox = small("--directed --weighted");
    sandbox.write("sources", "l\nghost\na\n");
    sandbox.write("targets", "b\nghost\nl\n");
    let call = "matrix graph.hop --sources sources --targets targets";
    fails(&sandbox, call, r#"sources, line 2: graph.hop has no vertex "ghost""#);
    let expected = "l b 5.5, l ghost inf, l l 0, ghost b inf, ghost ghost inf, ghost l inf, \
                    a b 0.5, a ghost inf, a l inf";
    assert_eq!(sandbox.ok(&format!("{call} --missing inf")), rows(expected));
}

#[test]
fn nearest_keeps_ties_in_order_and_leaves_out_repeats_and_the_unreachable() {
    let sandbox = small("--undirected");
    sandbox.write("among", "y\nl\nb\nh\nb\n");
    let nearest = |k| sandbox.ok(&format!("nearest graph.hop a --among among -k {k}"));
    assert_eq!(nearest(2), rows("a b 1, a h 1"));
    assert_eq!(nearest(99), rows("a b 1, a h 1, a l 2"));
    assert_eq!(nearest(0), "");
}

#[test]
fn a_matrix_without_targets_goes_to_every_vertex() {
    let found = small("--directed --weighted").pipe("matrix graph.hop --sources -", b"l\n").stdout;
    assert_eq!(found, rows("l a 5, l b 5.5, l h 4, l l 0, l x inf, l y inf"));
}

#[test]
fn within_compares_decimals_exactly_and_includes_the_source() {
    for flags in ["", "--paths"] {
        let sandbox =
            indexed("s b 0.1\nb 9 0.2\nb 10 0.2\nb a 0.2\na z 1\n", &format!("--weighted {flags}"));
        let within = |distance| sandbox.ok(&format!("within graph.hop s --distance {distance}"));
        assert_eq!(within("0"), rows("s s 0"));
        assert_eq!(within("0.2999999999"), rows("s s 0, s b 0.1"));
        assert_eq!(within("3e-1"), rows("s s 0, s b 0.1, s 9 0.3, s 10 0.3, s a 0.3"));
        assert_eq!(within("inf"), within("0.3") + &rows("s z 1.3"));
        assert_eq!(within("1e300"), within("inf"));
        sandbox.fails("within graph.hop s --distance -1", 2, &["\"-1\" is negative"]);
        sandbox.fails("within graph.hop --sources - --distance far", 2, &["not a number"]);
        sandbox.fails("within graph.hop --distance 1", 2, &["<SOURCE>"]);
    }
}

#[test]
fn many_sources_keep_their_order_on_any_number_of_threads() {
    let sandbox = small("--undirected");
    sandbox.write("among", "y\nl\nghost\nb\nh\nb\n");
    // The targets are prepared only for the longer list.
    for repeats in [1, 300] {
        sandbox.write("sources", "a\nghost\nx\nl\n".repeat(repeats));
        for threads in [1, 3] {
            let flags = format!("--sources sources --missing inf --threads {threads}");
            let check = |call: &str, expected: &str| {
                assert_eq!(sandbox.ok(&format!("{call} {flags}")), rows(expected).repeat(repeats));
            };
            check("nearest graph.hop --among among -k 2", "a b 1, a h 1, x y 1, l l 0, l h 1");
            check(
                "within graph.hop --among among --distance 1",
                "a b 1, a h 1, x y 1, l l 0, l h 1",
            );
            check("within graph.hop --distance 0", "a a 0, x x 0, l l 0");
        }
    }
    fails(&sandbox, "within graph.hop --sources sources --distance 1", "sources, line 2");
    let both = sandbox.pipe("nearest graph.hop --sources - --among - -k 2", b"a\nl\n");
    assert_eq!(both.stdout, rows("a a 0, a l 2, l l 0, l a 2"));
}

#[test]
fn a_path_is_one_vertex_a_line_and_needs_its_flag() {
    let sandbox = small("--undirected --weighted --paths");
    assert_eq!(sandbox.ok("path graph.hop l b"), "l\nh\na\nb\n");
    assert_eq!(sandbox.ok("path graph.hop l l"), "l\n");
    assert_eq!(sandbox.ok("path graph.hop l x"), "");
    fails(&small("--undirected"), "path graph.hop l b", "build it again with --paths");
}

#[test]
fn labels_show_each_side_of_each_vertex() {
    let directed = "a out h 2.5, a in h 1, b out h 2, b in h 1.5, b in a 0.5, l out h 4, y in x 1";
    let sandbox = small("--directed --weighted --no-reduce");
    assert_eq!(sandbox.ok("labels graph.hop"), rows(directed));
    let sandbox = small("--undirected --no-reduce");
    assert_eq!(sandbox.ok("labels graph.hop l b"), rows("l both h 1, b both h 1, b both a 1"));
}

#[test]
fn statistics_count_what_is_stored() {
    let reduced = open(&small("--undirected")).stats().unwrap();
    // The triangle has three entries, and `x` or `y` one. The leaf has `h`, and those above it.
    assert_eq!((reduced.folded_vertices, reduced.twin_vertices), (6, 0));
    assert_eq!(reduced.label_entries, reduced.row_entries);
    assert!((5..=7).contains(&reduced.row_entries), "{reduced:?}");

    let sandbox = small("--undirected --no-reduce");
    let stats = open(&sandbox).stats().unwrap();
    assert_eq!(
        (stats.vertices, stats.edges, stats.folded_vertices, stats.label_entries),
        (6, 5, 0, 5)
    );
    assert_eq!(stats.index_bytes, sandbox.path("graph.hop").metadata().unwrap().len());
    assert_eq!((stats.label_sizes.mean, stats.label_sizes.largest), (5.0 / 6.0, 2));
    let hubs: Vec<_> = stats.top_hubs.iter().map(|hub| (hub.name.as_str(), hub.entries)).collect();
    assert_eq!(hubs, [("h", 3), ("a", 1), ("x", 1)]);
    assert_eq!(stats.coverage[0].top_vertices, 2);
}
