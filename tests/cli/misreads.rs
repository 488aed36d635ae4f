//! Files in layouts that are easy to misread, and published files that must raise no doubt.

use crate::support::{Sandbox, data};

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_graph_gives_its_distance_without_a_warning() {
    for (file, flags, pair, distance) in [
        ("by-source", "", "1 4", "3"),
        ("by-source", "--weighted", "1 4", "24"),
        ("parts", "", "a c", "2"),
        ("triples-numeric.tsv", "", "100 300", "2"),
        ("triples.sif", "", "GA GC", "2"),
        ("triples.nt", "", "<e:a> <e:c>", "2"),
        ("link-number-first.csv", "", "2 4", "3"),
        ("routes.dat", "--columns 3,5", "AAA CCC", "2"),
        ("two-id-spaces.csv", "", "left:1 left:2", "inf"),
        ("reverse-cost.csv", "--weighted", "3 1", "6"),
        ("adjacency-tab-commas.tsv", "--format adjacency-list", "1 5", "2"),
        ("adjacency-list.txt", "--format adjacency-list", "1 8", "3"),
        ("bars-in-names.csv", "", "sp|P1|A_H sp|P3|C_H", "2"),
        ("sym-comment.txt", "", "2 1", "inf"),
        ("net.tntp", "--weighted", "1 3", "10"),
        ("ratings.dat", "--bipartite", "left:1 left:2", "2"),
        ("count-line.txt", "", "10 40", "3"),
        ("nx-length.txt", "--weighted", "a c", "7"),
        ("typed-dist.csv", "--weighted", "1 4", "101"),
        ("wide-decimal.parquet", "--weighted", "1 3", "7"),
    ] {
        let sandbox = Sandbox::with_data("misreads", file);
        let built = sandbox.run(&format!("build {file} {flags} -o graph.hop"));
        assert!(built.code == Some(0) && !built.stderr.contains("WARN"), "{file}: {built:?}");
        assert_eq!(sandbox.ok(&format!("query graph.hop {pair}")).trim(), distance, "{file}");
    }
    for (file, edges) in
        [("padded.txt.gz", 2), ("skippable.txt.lz4", 2), ("empty-block.txt.lz4", 3)]
    {
        let sandbox = Sandbox::with_data("misreads", file);
        sandbox.ok(&format!("build {file} -o graph.hop"));
        assert_eq!(hopdb::Index::open(sandbox.path("graph.hop")).unwrap().edge_count(), edges);
    }
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_doubtful_graph_is_warned_of_or_refused() {
    for (file, flags, code, words) in [
        ("sentinel-weight.csv", "--weighted", 1, ["line 4", "write inf"]),
        ("key-as-weight.csv", "--weighted", 1, ["no column", "weight"]),
        ("adjacency-list.txt", "", 1, ["line 1", "--format adjacency-list"]),
        ("routes.dat", "", 0, ["WARN", "--columns 3,5"]),
        ("r-exponent-id.csv", "", 0, ["WARN", "1e+05"]),
        ("adjacency-tab-commas.tsv", "", 0, ["WARN", "--format adjacency-list"]),
        ("incidence.csv", "", 0, ["WARN", "like a matrix"]),
    ] {
        Sandbox::with_data("misreads", file).fails(
            &format!("build {file} {flags} -o graph.hop"),
            code,
            &words,
        );
    }
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn each_list_is_read_rightly_or_warned_of() {
    let sandbox = Sandbox::with_data("misreads", "line.txt");
    sandbox.ok("build line.txt -o graph.hop");
    let call = |command: &str, list: &str| {
        sandbox.link_data(&format!("misreads/{list}"), list);
        format!("{command} {list}")
    };
    let pairs = |list| call("query graph.hop --missing inf --pairs", list);
    assert_eq!(sandbox.ok(&pairs("pairs-comment-header.txt")), "2\t5\t3\n");
    for list in ["pairs-short-header.txt", "pairs-id-column.csv", "pairs.parquet"] {
        assert_eq!(sandbox.ok(&pairs(list)), "2\t5\t3\n3\t9\t6\n", "{list}");
    }
    sandbox.fails(&pairs("pairs-index-no-header.csv"), 0, &["warning", "counts up"]);
    sandbox.fails(&pairs("pairs-float-ids.csv"), 0, &["4 unknown", "though \"2\" is"]);
    let among = |list| call("nearest graph.hop 0 -k 9 --among", list);
    assert_eq!(sandbox.ok(&among("targets-two-columns.csv")), "0\t5\t5\n0\t9\t9\n");
    sandbox.fails(&among("among-one-line.txt"), 1, &["write one on each line"]);
}

#[test]
#[ignore = "needs the real data in HOPDB_DATA"]
fn published_files_get_no_warning() {
    let files = ["graphs", "formats"].iter().flat_map(|it| data(it).read_dir().unwrap());
    let is_answers =
        |name: &str| ["-BFS", "-SSSP", ".v", ".properties"].iter().any(|it| name.contains(it));
    let mut graphs = 0;
    for file in files.map(Result::unwrap) {
        if is_answers(file.file_name().to_str().unwrap()) {
            continue;
        }
        let sandbox = Sandbox::new();
        let ran = sandbox.command("build --dry-run").arg(file.path()).output().unwrap();
        let log = String::from_utf8(ran.stderr).unwrap();
        assert!(ran.status.success() && !log.contains("WARN"), "{file:?}: {log}");
        graphs += 1;
    }
    assert!(graphs > 30, "only {graphs} graphs were found");
}
