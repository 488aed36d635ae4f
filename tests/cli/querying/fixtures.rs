//! Index files that every later version must open. `tests/fixtures/README.md` describes them.

use std::fs;
use std::path::Path;

use crate::support::Sandbox;

const NAMES: [&str; 13] = [
    "undirected",
    "bit-parallel",
    "directed",
    "weighted",
    "rounded",
    "peeled",
    "listed",
    "packed",
    "lists-weighted",
    "partial-peeled",
    "partial-weighted",
    "updated-peeled",
    "updated-weighted",
];

fn fixture(name: &str) -> Sandbox {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let sandbox = Sandbox::new();
    for extension in ["hop", "txt", "tsv"] {
        // An index with a prefix shares its graph and its answers with a plain one.
        let prefixes = ["lists-", "partial-", "updated-"];
        let plain = prefixes.iter().fold(name, |name, prefix| name.trim_start_matches(prefix));
        let name = if extension == "hop" { name } else { plain };
        let bytes = fs::read(fixtures.join(name).with_extension(extension)).unwrap();
        sandbox.write(&format!("graph.{extension}"), bytes);
    }
    sandbox
}

#[test]
fn each_fixture_verifies_and_gives_its_answers() {
    for name in NAMES {
        let sandbox = fixture(name);
        sandbox.ok("verify graph.hop --graph graph.txt --sources 200");
        let answers = fs::read_to_string(sandbox.path("graph.tsv")).unwrap();
        for flags in ["", "--disk"] {
            let found = sandbox.ok(&format!("query graph.hop --pairs graph.tsv {flags}"));
            assert!(found == answers && !found.is_empty(), "{name} {flags}");
        }
    }
}

#[test]
fn each_fixture_answers_about_sets_as_it_does_about_pairs() {
    for name in NAMES {
        let index = super::open(&fixture(name));
        let all = index.vertices().collect::<hopdb::Result<Vec<_>>>().unwrap();
        let targets = index.targets(&all).unwrap();
        for &source in &all {
            let row: Vec<_> = all.iter().map(|&to| index.distance(source, to).unwrap()).collect();
            assert_eq!(index.distances_from(source).unwrap(), row, "{name}");
            let mut reached: Vec<_> =
                all.iter().zip(row).filter_map(|(&to, found)| Some((to, found?))).collect();
            reached.sort_by_key(|&(_, distance)| distance);
            let nearest = &reached[..reached.len().min(3)];
            assert_eq!(targets.nearest(source, 3).unwrap(), nearest, "{name}");
            let radius = nearest[nearest.len() - 1].1;
            reached.retain(|&(_, distance)| distance <= radius);
            assert_eq!(index.within(source, radius).unwrap(), reached, "{name}");
            assert_eq!(targets.within(source, radius).unwrap(), reached, "{name}");
        }
    }
}

#[test]
fn the_stored_arcs_of_a_fixture_give_its_paths() {
    for name in ["weighted", "lists-weighted", "partial-weighted", "updated-weighted"] {
        assert_eq!(fixture(name).ok("path graph.hop leaf é"), "leaf\na\nb\n-1\né\n", "{name}");
    }
}

#[test]
fn arcs_that_are_stored_as_rows_answer_as_lists_do() {
    for (name, flags) in
        [("undirected", "--undirected"), ("peeled", "--undirected"), ("weighted", "--weighted")]
    {
        let sandbox = fixture(name);
        sandbox.ok(&format!("build graph.txt -o lists.hop --paths {flags}"));
        sandbox.write("all", sandbox.ok("vertices graph.hop"));
        for question in [
            "query INDEX --pairs graph.txt --without-edge",
            "path INDEX --pairs graph.tsv --all --limit 5",
            "within INDEX --sources all --distance 3 --reverse",
            "within INDEX --sources graph.tsv --distance 2 --reverse --once",
            "measure INDEX --diameter",
        ] {
            let [old, new] =
                ["graph.hop", "lists.hop"].map(|file| sandbox.ok(&question.replace("INDEX", file)));
            assert!(old == new && !old.is_empty(), "{name}: {question}");
        }
    }
}

#[test]
fn an_updated_fixture_takes_more_changes_and_a_rebuild() {
    for name in ["updated-peeled", "updated-weighted"] {
        let sandbox = fixture(name);
        for changes in ["--remove graph.txt --add graph.txt", "--rebuild"] {
            sandbox.ok(&format!("update graph.hop {changes}"));
            sandbox.ok("verify graph.hop --graph graph.txt --sources 200");
        }
    }
}
