//! Small copies of published layouts, and files at the edges of their formats' specifications.

use crate::running::json;
use crate::support::Sandbox;

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_graph_gives_its_distance_without_a_warning() {
    for (file, flags, pair, distance) in [
        ("hash-header-record-id.tsv", "", "501 507", "2"),
        ("pandas-index-pairs.tsv", "", "ann cy", "2"),
        ("link.csv", "--weighted", "2 1", "5"),
        ("hive_type", "", "c b", "1"),
        ("hive_one/src=1", "", "1 2", "1"),
        ("hive_hop", "", "hip.hop jazz", "1"),
        ("half.parquet", "--weighted", "1 3", "2"),
        ("genes.sif", "", "SRC EGFR", "2"),
        ("tags.sif", "", "#rust #go", "1"),
        ("mixed.gml", "", "c b", "1"),
        ("tight.gml", "", "1 3", "2"),
        ("entities.gml", "", "Köln Köln", "0"),
        ("escapes.net", "", "Čech C:\\", "1"),
        ("latin2.graphml", "", "Łódź Kraków", "1"),
        ("capital.graphml", "", "b a", "inf"),
        ("foreign.graphml", "", "b a", "inf"),
        ("prefix.graphml", "", "a b", "1"),
        ("names-in-attribute.graphml", "--names name", "ann cy", "2"),
        ("partition-first.paj", "", "alga fish", "2"),
        ("negative.net", "", "a c", "2"),
        ("ccomment.net", "", "1 3", "2"),
        ("backslash.zip", "", "1 4", "3"),
        ("hardlink.tar/new", "", "1 4", "3"),
    ] {
        let sandbox = Sandbox::with_data("faults", file);
        let built = sandbox.run(&format!("build {file} {flags} -o graph.hop"));
        assert!(built.code == Some(0) && !built.stderr.contains("WARN"), "{file}: {built:?}");
        assert_eq!(sandbox.ok(&format!("query graph.hop {pair}")).trim(), distance, "{file}");
    }
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_graph_has_its_vertices_and_edges() {
    for (file, flags, vertices, edges) in [
        ("hash-header-as-edge.tsv", "", 4, 3),
        ("hash-header-as-edge.tsv", "--header", 4, 3),
        ("first-row-like-counts.txt", "--no-header", 4, 5),
        ("comment.adjlist", "", 5, 3),
        ("bars.adjlist", "", 4, 3),
        ("one_weight.adjlist", "", 3, 2),
        ("late_tab.sif", "", 102, 1),
    ] {
        let said =
            json(&Sandbox::with_data("faults", file), &format!("build {file} {flags} --dry-run"));
        assert_eq!(
            [&said["graph"]["vertices"], &said["graph"]["edges"]],
            [vertices, edges],
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_doubtful_graph_is_warned_of_or_refused() {
    for (file, flags, code, words) in [
        ("id-and-name.tsv", "", 0, ["WARN", "--columns 1,3"]),
        ("record-id-first.tsv", "", 0, ["WARN", "--columns 2,3"]),
        ("first-row-like-counts.txt", "", 0, ["WARN", "--no-header"]),
        ("towns.txt", "", 0, ["WARN", "--delimiter ' '"]),
        ("savetxt-default.txt", "", 0, ["WARN", "write the ids as integers"]),
        ("nodefault.graphml", "", 0, ["directed", "assumed"]),
        ("names-in-attribute.graphml", "", 0, ["their ids", "--names name"]),
        ("multiline-names.txt", "", 1, ["line 1", "multiline adjacency list"]),
        ("lists.lgl", "", 1, ["LGL", "export"]),
        ("edge-index-rows.txt", "", 1, ["line 1", "a row of sources"]),
        ("twice.gml", "", 1, ["two vertices", "the id"]),
        ("cut_inner.zip", "", 1, ["zip", "cut short"]),
        ("hole_net.tntp", "--weighted --columns 1,2,free_flow_time", 1, ["line 5", "missing"]),
        ("lanes_net.tntp", "--weighted --columns 1,2,toll", 1, ["\"toll\"", "\"lanes\""]),
    ] {
        Sandbox::with_data("faults", file).fails(
            &format!("build {file} {flags} -o graph.hop"),
            code,
            &words,
        );
    }
    let file = "id-lists-called-weights.tsv";
    let built = Sandbox::with_data("faults", file).run(&format!("build {file} -o graph.hop"));
    assert!(built.code == Some(0) && !built.stderr.contains("--weighted"), "{built:?}");
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_list_is_read_rightly_or_warned_of() {
    let sandbox = Sandbox::with_data("faults", "pairs-triples.tsv");
    sandbox.link_data("faults/pairs-amount-first.csv", "payments.csv");
    sandbox.link_data("misreads/line.txt", "line.txt");
    sandbox.ok("build line.txt -o graph.hop");
    let ask = |list| format!("query graph.hop --missing inf --pairs {list}");
    sandbox.fails(&ask("payments.csv"), 0, &["warning", "--columns"]);
    for list in ["pairs-triples.tsv", "payments.csv --columns payer,payee"] {
        assert_eq!(sandbox.ok(&ask(list)), "2\t5\t3\n3\t9\t6\n", "{list}");
    }
}
