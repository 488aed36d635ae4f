//! What `hopdb build` makes of small graphs, and what it says of bad ones.

use crate::support::Sandbox;

fn stats(sandbox: &Sandbox) -> serde_json::Value {
    serde_json::from_str(&sandbox.ok("stats index --json")).unwrap()
}

fn sorted_labels(sandbox: &Sandbox) -> Vec<String> {
    let mut rows: Vec<_> =
        sandbox.ok("labels index").lines().map(|row| row.replace('\t', " ")).collect();
    rows.sort();
    rows
}

#[test]
fn the_papers_example_has_its_22_entries() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "0 1\n0 6\n1 0\n2 0\n2 3\n2 6\n3 1\n3 7\n4 0\n4 1\n4 5\n5 3\n7 2\n");
    sandbox.write("ranks", "0\n1\n2\n3\n4\n5\n6\n7\n");
    let expected = "1 in 0 1, 1 out 0 1, 2 out 0 1, 3 in 2 1, 3 out 0 2, 3 out 1 1, 3 out 2 2, \
        4 out 0 1, 4 out 1 1, 4 out 2 4, 4 out 3 2, 5 in 4 1, 5 out 0 3, 5 out 1 2, 5 out 2 3, \
        5 out 3 1, 6 in 0 1, 6 in 2 1, 7 in 2 2, 7 in 3 1, 7 out 0 2, 7 out 2 1";
    for strategy in ["hybrid", "stepping", "doubling"] {
        sandbox.ok(&format!(
            "build graph -o index --rank-file ranks --no-reduce --strategy {strategy}"
        ));
        assert_eq!(sorted_labels(&sandbox).join(", "), expected);
        assert_eq!(stats(&sandbox)["label_entries"], 22);
    }
}

#[test]
#[ignore = "takes a while"]
fn a_long_path_or_cycle_takes_few_iterations_and_keeps_its_distances_whole() {
    let path: String = (1..20_000).map(|vertex| format!("{} {vertex}\n", vertex - 1)).collect();
    let cycle = format!("{path}19999 0\n");
    for (graph, flag, expected) in [
        (&path, "--undirected", "19999 12345 19999"),
        (&path, "--directed", "19999 12345 inf"),
        (&cycle, "--undirected", "1 7655 1"),
        (&cycle, "--directed", "19999 12345 1"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("graph", graph);
        let ran = sandbox.run(&format!("build graph -o index --rank product --no-reduce {flag}"));
        assert!(ran.code == Some(0) && ran.stderr.contains("--rank sampled"), "{ran:?}");
        let stats = stats(&sandbox);
        let strategies: Vec<_> =
            stats["iterations"].as_array().unwrap().iter().map(|row| &row["strategy"]).collect();
        assert!(
            strategies.len() < 60 && strategies[9] == "stepping" && strategies[10] == "doubling",
            "{strategies:?}"
        );
        let answers = ["0 19999", "1 12346", "19999 0"]
            .map(|pair| sandbox.ok(&format!("query index {pair}")));
        assert_eq!(answers.map(|answer| answer.trim().to_owned()).join(" "), expected);
    }
}

#[test]
fn rankings_order_a_directed_graph_as_they_say() {
    let sandbox = Sandbox::new();
    // `fan` has degrees 5 and 0, and `relay` 2 and 2.
    sandbox.write("graph", "fan a\nfan b\nfan c\nfan d\nfan relay\nx relay\nrelay y\nrelay z\n");
    for (flag, entry) in
        [("--rank product", "fan out relay 1"), ("--rank degree", "relay in fan 1")]
    {
        sandbox.ok(&format!("build graph -o index --no-header --no-reduce {flag}"));
        assert!(sorted_labels(&sandbox).contains(&entry.into()), "{flag}");
    }
}

#[test]
fn weights_are_exact_and_nothing_wraps() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "graph",
        "a b 0.1\nb c 0.2\nb c 7\nc d 0\nd e 1e-8\ne f 9000000000\nf g 9000000000\ng h inf\n",
    );
    let ran = sandbox.run("build graph -o index --weighted --no-header");
    assert!(ran.code == Some(0) && ran.stderr.contains("inf"), "{ran:?}");
    for (target, distance) in [
        ("c", "0.3"),
        ("d", "0.3"),
        ("e", "0.30000001"),
        ("g", "18000000000.30000001"),
        ("h", "inf"),
    ] {
        assert_eq!(sandbox.ok(&format!("query index a {target}")).trim(), distance);
    }
}

#[test]
fn weights_that_cannot_all_be_held_are_rounded_with_a_bound() {
    let directory = tempfile::tempdir().unwrap();
    let record = hopdb::Builder::from_weighted_edges([(1, 2, "1e-20"), (2, 3, "1000")])
        .build(directory.path().join("index"));
    let graph = record.unwrap().graph.unwrap();
    assert_eq!(
        (&*graph.resolution, graph.error_bound.as_deref()),
        ("0.000000000000001", Some("0.000000000000002"))
    );
}

#[test]
fn a_huge_repeat_does_not_round_the_weights_that_are_kept() {
    let sandbox = Sandbox::new();
    let indexes = ["", "1 2 1e300\n"].map(|repeat| {
        sandbox.write("graph", format!("1 2 0.25\n{repeat}2 3 3\n"));
        sandbox.ok("build graph -o index --weighted");
        assert_eq!(sandbox.ok("query index 1 3"), "3.25\n");
        sandbox.read("index")
    });
    assert!(indexes[0] == indexes[1]);
}

#[test]
fn a_dropped_repeat_has_no_say_in_rounding() {
    let sandbox = Sandbox::new();
    let build = |rows: String| {
        sandbox.write("graph", rows);
        sandbox.ok("build graph -o index --undirected --weighted");
        let stats = hopdb::Index::open(sandbox.path("index")).unwrap().stats().unwrap();
        (sandbox.read("index"), stats.rounded)
    };
    for (kept, other) in [("0.5", "5000"), ("0.25", "3"), ("0", "0"), ("1e-30", "5000")] {
        let (clean, rounded) = build(format!("1 2 {kept}\n2 3 {other}\n"));
        assert_eq!(rounded, kept == "1e-30");
        for repeat in
            ["1e300", "0.7000000000000001", "0.50000000000000001", "0.7000000000000000000001"]
        {
            let (index, _) = build(format!("2 1 {repeat}\n1 2 {kept}\n2 3 {other}\n"));
            assert!(index == clean, "{repeat} beside {kept}");
        }
    }
    assert!(build("1 2 0\n1 2 1e-30\n".into()) == build("1 2 0\n".into()));
    // These repeats are the shorter rows, though they round to the same length.
    for repeat in ["0.49999999999999999", "0.49999999999999999999999"] {
        assert!(build(format!("1 2 0.5\n2 1 {repeat}\n2 3 5000\n")).1, "{repeat}");
    }
}

#[test]
fn repeats_are_counted_as_the_file_has_them() {
    let sandbox = Sandbox::new();
    let repeats = |rows: &str| {
        sandbox.write("graph.csv", rows);
        let graph = hopdb::Builder::from_file(sandbox.path("graph.csv"))
            .dry_run(sandbox.path("index"))
            .unwrap();
        (graph.edges, graph.repeats, graph.loops)
    };
    assert_eq!(repeats("Source,Target,Type\na,b,Undirected\nb,c,Undirected\n"), (2, 0, 0));
    assert_eq!(
        repeats("Source,Target,Type\na,b,Undirected\nb,a,Undirected\nc,c,Undirected\n"),
        (1, 1, 1)
    );
    assert_eq!(
        repeats("Source,Target,Type\na,b,Undirected\nb,c,Directed\nb,c,Directed\n"),
        (3, 1, 0)
    );
}

#[test]
fn bad_input_is_one_clear_error_and_spares_the_old_index() {
    let sandbox = Sandbox::new();
    for (name, text) in [
        ("graph", "1 2\n2 3\n"),
        ("empty", ""),
        ("short", "1 2\n2 3\n4\n"),
        ("negative", "1 2 1\n2 3 -1\n"),
        ("nan", "1 2 1\n2 3 NaN\n"),
        ("stranger", "1\n2\n9\n"),
        ("twice", "1\n2\n1\n"),
    ] {
        sandbox.write(name, text);
    }
    sandbox.ok("build graph -o index");
    let before = (sandbox.read("index"), sandbox.read("index.build.json"));
    for (flags, code, words) in [
        ("missing", 1, &["missing", "No such file"][..]),
        ("empty", 1, &["empty"]),
        ("short", 1, &["short, line 3"]),
        ("negative --weighted", 1, &["negative, line 2"]),
        ("nan --weighted", 1, &["nan, line 2"]),
        ("graph --memory 31M", 2, &["32M"]),
        ("graph --threads 0", 2, &["--threads"]),
        ("graph --bit-parallel 65", 2, &["64"]),
        ("graph --bit-parallel 2", 2, &["undirected"]),
        ("graph --rank-file missing", 1, &["missing"]),
        ("graph --rank-file stranger", 1, &["stranger, line 3", "\"9\""]),
        ("graph --rank-file twice", 1, &["twice, line 3", "line 1"]),
    ] {
        sandbox.fails(&format!("build {flags} -o index"), code, words);
        assert!((sandbox.read("index"), sandbox.read("index.build.json")) == before, "{flags}");
    }
    sandbox.fails("build graph -o nowhere/index", 1, &["nowhere/index", "No such file"]);
    sandbox.ok("build graph -o index");
    assert!(!sandbox.path("index.work").exists());
}

#[test]
#[ignore = "takes a while"]
fn more_parts_than_the_memory_can_list_are_refused() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("parts")).unwrap();
    for part in 0..9000 {
        sandbox.write(&format!("parts/part-{part:0200}.csv"), format!("{part},{}\n", part / 3));
    }
    sandbox.fails("build parts -o index --memory 32M", 1, &["9000 files needs --memory"]);
    sandbox.ok("build parts -o index --memory 48M");
    assert_eq!(stats(&sandbox)["vertices"], 9000);
}
