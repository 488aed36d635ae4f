//! Real graphs and their published answers. `HOPDB_DATA` says where they are.

use std::collections::HashSet;
use std::io::Read;

use crate::forecast::{assert_within_a_quarter, log_of};
use crate::support::{Sandbox, data};

const UNWEIGHTED: [(&str, &str, u64, u64); 11] = [
    ("email-Enron.txt.gz", "", 36_692, 183_831),
    ("loc-brightkite.txt.gz", "--undirected", 58_228, 214_078),
    ("loc-gowalla.txt.gz", "--undirected --memory 32M", 196_591, 950_327),
    ("Cannes2013.txt.gz", "--undirected", 438_089, 835_892),
    ("musae_git_edges.csv.gz", "--undirected", 37_700, 289_003),
    ("soc-Epinions1.txt.gz", "--directed", 75_879, 508_837),
    ("soc-Slashdot0902.txt.gz", "--directed --memory 32M", 82_168, 870_161),
    ("wiki-Vote.txt.gz", "--directed", 7_115, 103_689),
    ("cnr-2000.txt.xz", "--directed --memory 32M", 325_557, 3_128_710),
    ("deezer.txt.gz", "--undirected", 54_573, 498_202),
    ("paradise.txt.gz", "--undirected --memory 32M", 542_102, 794_545),
];

fn text(file: &str) -> String {
    let mut text = String::new();
    let mut bytes = std::fs::File::open(data(file)).unwrap();
    match file.ends_with(".gz") {
        true => flate2::read::MultiGzDecoder::new(bytes).read_to_string(&mut text).unwrap(),
        false => bytes.read_to_string(&mut text).unwrap(),
    };
    text
}

/// Builds `index`, and returns its statistics.
fn build(sandbox: &Sandbox, file: &str, flags: &str) -> serde_json::Value {
    assert!(
        sandbox
            .command(&format!("build -o index --quiet {flags}"))
            .arg(data(file))
            .status()
            .unwrap()
            .success()
    );
    serde_json::from_str(&sandbox.ok("stats index --json")).unwrap()
}

fn assert_expected_rows(sandbox: &Sandbox, name: &str) {
    let expected = text(&format!("expected/{name}.tsv"));
    assert_eq!(expected.lines().count(), 2000);
    sandbox.write("pairs", &expected);
    for flags in ["", "--disk"] {
        assert!(
            sandbox.ok(&format!("query index --pairs pairs {flags}")) == expected,
            "{name} {flags}"
        );
    }
    assert_one_to_all_agrees_with_its_pairs(sandbox, &expected);
}

/// Only a large graph has the long levels and the far pivots that a one-to-all treats in its own way.
fn assert_one_to_all_agrees_with_its_pairs(sandbox: &Sandbox, expected: &str) {
    let index = hopdb::Index::open(sandbox.path("index")).unwrap();
    let reached = expected.lines().find(|row| !row.ends_with("inf")).unwrap();
    let source = index.vertex(reached.split('\t').next().unwrap()).unwrap();
    let pairs: Vec<_> = index.vertices().step_by(7).map(|it| (source, it.unwrap())).collect();
    let to_all = index.distances_from(source).unwrap().into_iter().step_by(7);
    assert!(to_all.eq(index.distances(&pairs).unwrap()), "from {reached}");
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn every_expected_row_and_the_forecast_of_the_unweighted_graphs() {
    for (file, flags, vertices, edges) in UNWEIGHTED {
        let sandbox = Sandbox::new();
        sandbox.link_data(&format!("graphs/{file}"), file);
        assert_within_a_quarter(&log_of(&sandbox, &format!("{file} {flags} -o index")), file);
        let stats: serde_json::Value =
            serde_json::from_str(&sandbox.ok("stats index --json")).unwrap();
        assert_eq!([&stats["vertices"], &stats["edges"]], [vertices, edges], "{file}");
        assert_eq!(stats["directed"], flags.starts_with("--directed"), "{file}");
        assert_expected_rows(&sandbox, file.split('.').next().unwrap());
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn every_expected_row_of_the_crawl_and_the_roads_in_both_layouts() {
    // The roads' file takes 65M to decompress.
    for (file, flags, name) in [
        ("cnr-2000.txt.xz", "--undirected --memory 32M", "cnr-2000-undirected"),
        ("BAY.gr.xz", "--memory 256M", "BAY"),
    ] {
        for layout in ["", "--compact"] {
            let sandbox = Sandbox::new();
            build(&sandbox, &format!("graphs/{file}"), &format!("{flags} {layout}"));
            assert_expected_rows(&sandbox, name);
        }
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn every_expected_row_of_partial_indexes() {
    for (file, flags) in [
        ("subreddits.txt.xz", "--undirected --pivots 256"),
        ("subreddits.txt.xz", "--undirected --pivots 0 --no-reduce"),
        ("soc-Epinions1.txt.gz", "--directed --pivots 16 --memory 32M"),
        ("out.opsahl-usairport.gz", "--weighted --pivots 8"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.link_data(&format!("graphs/{file}"), file);
        let log = log_of(&sandbox, &format!("{file} {flags} -o index"));
        assert_within_a_quarter(&log, flags);
        assert_expected_rows(
            &sandbox,
            file.trim_end_matches(".gz").trim_end_matches(".txt.xz").trim_end_matches(".txt"),
        );
    }
}

/// Between them these have far pivots, and levelled, packed, listed and wide bodies.
#[test]
#[ignore = "needs HOPDB_DATA"]
fn every_expected_row_after_updates_that_lead_to_the_real_graph() {
    for (file, flags) in [
        ("loc-gowalla.txt.gz", "--undirected"),
        ("loc-brightkite.txt.gz", "--undirected --compact"),
        ("soc-Epinions1.txt.gz", "--directed"),
        ("soc-Epinions1.txt.gz", "--directed --pivots 16"),
        ("out.opsahl-usairport.gz", "--directed --weighted"),
    ] {
        let graph = text(&format!("graphs/{file}"));
        let rows: Vec<_> = graph.lines().filter(|row| !row.starts_with(['#', '%'])).collect();
        let cells = |row: usize| Vec::from_iter(rows[row].split_whitespace());
        // Each joins the source of one row to the target of another.
        let stray = |row| [&cells(row)[..1], &cells(rows.len() - 1 - row)[1..]].concat().join(" ");
        let strays = Vec::from_iter((5..rows.len()).step_by(4000).map(stray));
        let every = |is_held: bool| {
            let picked = rows.iter().enumerate().filter(|(row, _)| (row % 1000 == 7) == is_held);
            String::from_iter(picked.map(|(_, row)| row.replace('\t', " ") + "\n"))
        };
        let sandbox = Sandbox::new();
        sandbox.write("graph.txt", every(false) + &strays.join("\n"));
        sandbox.write("held.txt", every(true));
        sandbox.write("strays.txt", strays.join("\n"));
        sandbox.ok(&format!("build graph.txt -o index --updatable {flags}"));
        sandbox.ok("update index --add held.txt --memory 32M");
        // A stray may be a real edge too, so all of those are added again.
        sandbox.write("all.txt", &graph);
        let ends = |row: &str| Vec::from_iter(row.split_whitespace().take(2).map(String::from));
        let stray_ends = HashSet::<_>::from_iter(strays.iter().flat_map(|row| {
            let pair = ends(row);
            [pair.iter().rev().cloned().collect(), pair]
        }));
        let real = rows.iter().filter(|row| stray_ends.contains(&ends(row)));
        sandbox.write("real.txt", String::from_iter(real.map(|row| format!("{row}\n"))));
        let log = sandbox.run("update index --remove strays.txt --add real.txt").stderr;
        assert!(log.contains("updated index"), "{file}: {log}");
        let stats: serde_json::Value =
            serde_json::from_str(&sandbox.ok("stats index --json")).unwrap();
        assert!(stats["changes"].as_u64() > Some(rows.len() as u64 / 2000), "{file}");
        assert_expected_rows(&sandbox, file.trim_end_matches(".gz").trim_end_matches(".txt"));
        sandbox.ok("verify index --graph all.txt --sources 4");
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn the_published_diameters() {
    for (file, flags, diameter) in [
        ("loc-gowalla.txt.gz", "", 16),
        ("loc-gowalla.txt.gz", "--pivots 16", 16),
        ("cnr-2000.txt.xz", "", 34),
    ] {
        let sandbox = Sandbox::new();
        build(&sandbox, &format!("graphs/{file}"), &format!("--undirected {flags}"));
        let found = crate::running::json(&sandbox, "measure index --samples 1000 --diameter");
        assert_eq!(found["diameter"], diameter, "{file} {flags}");
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn a_capped_index_is_the_same_in_any_memory() {
    let sandbox = Sandbox::new();
    let [small, large] = ["32M", "4G"].map(|memory| {
        let flags = format!("--undirected --max-index 10M --memory {memory}");
        build(&sandbox, "graphs/deezer.txt.gz", &flags);
        sandbox.read("index")
    });
    assert!(small == large && (9 << 20..=10 << 20).contains(&small.len()), "{}", small.len());
    assert_expected_rows(&sandbox, "deezer");
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn the_default_ranking_suits_roads_and_power_lines() {
    // No more than `sampled` gave when it had to hold the whole graph in memory.
    for (file, most) in [("formats/rome99.gr", 201_400), ("formats/power.graph", 67_192)] {
        let entries =
            build(&Sandbox::new(), file, "--no-reduce")["label_entries"].as_u64().unwrap();
        assert!(entries <= most, "{file}: {entries}");
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn every_expected_row_of_the_airports_under_every_strategy() {
    let sandbox = Sandbox::new();
    let indexes = ["hybrid", "stepping", "doubling"].map(|strategy| {
        build(
            &sandbox,
            "graphs/out.opsahl-usairport.gz",
            &format!("--weighted --strategy {strategy}"),
        );
        sandbox.read("index")
    });
    assert!(indexes[0] == indexes[1] && indexes[1] == indexes[2]);
    assert_expected_rows(&sandbox, "out.opsahl-usairport");
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn enron_has_the_entries_that_the_papers_authors_find() {
    let sandbox = Sandbox::new();
    let entries =
        build(&sandbox, "graphs/email-Enron.txt.gz", "--no-reduce --rank degree")["label_entries"]
            .as_u64()
            .unwrap();
    assert!(entries.abs_diff(1_662_126) < 16_621, "{entries}");

    let with_roots =
        build(&sandbox, "graphs/email-Enron.txt.gz", "--no-reduce --rank degree --bit-parallel 50");
    assert!(with_roots["label_entries"].as_u64().unwrap() < entries / 2);
    assert_expected_rows(&sandbox, "email-Enron");
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn the_bytes_do_not_depend_on_memory_threads_or_row_order() {
    for (file, flags) in [
        ("graphs/loc-gowalla.txt.gz", "--undirected"),
        ("graphs/soc-Epinions1.txt.gz", "--directed"),
    ] {
        let sandbox = Sandbox::new();
        build(&sandbox, file, &format!("{flags} --memory 4G --threads 2"));
        let expected = sandbox.read("index");
        let text = text(file);
        let mut rows: Vec<_> = text.lines().collect();
        fastrand::Rng::with_seed(1).shuffle(&mut rows);
        sandbox.write("shuffled", rows.join("\n"));
        sandbox.ok(&format!(
            "build shuffled -o index {flags} --memory 32M --threads 1 --strategy stepping"
        ));
        assert!(sandbox.read("index") == expected, "{file}");
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn sampling_halves_the_labels_of_graphs_without_hubs() {
    for file in ["formats/rome99.gr", "formats/power.graph"] {
        let sandbox = Sandbox::new();
        let entries = |rank| {
            build(&sandbox, file, &format!("--rank {rank} --no-reduce --memory 32M"))["label_entries"]
                .as_u64()
                .unwrap()
        };
        let by_degree = entries("degree");
        let sampled = entries("sampled");
        assert!(2 * sampled <= by_degree, "{file}: {sampled} against {by_degree}");
        assert!(
            sandbox
                .command("verify index --graph")
                .arg(data(file))
                .output()
                .unwrap()
                .status
                .success()
        );
    }
}

/// Compares the distances from `source` with a published file of `vertex distance` rows.
fn assert_published(sandbox: &Sandbox, source: &str, published: &str) {
    let index = hopdb::Index::open(sandbox.path("index")).unwrap();
    let published = text(published);
    assert_eq!(published.lines().count() as u64, index.vertex_count());
    for (target, expected) in published.lines().map(|line| line.split_once(' ').unwrap()) {
        let expected = Some(expected.parse::<f64>().unwrap()).filter(|&distance| distance < 9e18);
        let found =
            index.distance(index.vertex(source).unwrap(), index.vertex(target).unwrap()).unwrap();
        // The publishers add in floating point.
        let round = |distance: f64| (distance * 1e9).round();
        assert_eq!(
            found.map(|distance| round(distance.to_f64())),
            expected.map(round),
            "{source} to {target}"
        );
    }
}

#[test]
#[ignore = "needs HOPDB_DATA"]
fn the_examples_of_ldbc_graphalytics() {
    for (kind, source) in [("directed", "1"), ("undirected", "2")] {
        for (search, flag) in [("BFS", ""), ("SSSP", "--weighted")] {
            let sandbox = Sandbox::new();
            build(&sandbox, &format!("formats/example-{kind}.e"), &format!("--{kind} {flag}"));
            assert_published(&sandbox, source, &format!("formats/example-{kind}-{search}"));
        }
    }
}
