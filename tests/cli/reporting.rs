//! What `build` says, and the manual.

use serde_json::Value;

use crate::running::{file_names, json};
use crate::support::Sandbox;

const FLIGHTS: &str = "source,target,weight\na,b,0.5\nb,c,1\na,b,2\nc,c,1\nc,d,inf\nd,a,x\n";

fn events(log: &str) -> Vec<Value> {
    log.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

#[test]
fn a_dry_run_prints_what_was_understood_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", FLIGHTS);
    for output in ["", "-o g.hop", "--work-dir deep/work"] {
        let said =
            sandbox.ok(&format!("build g.csv --weighted --skip-bad-rows --dry-run {output}"));
        let dropped = "1 loop, 1 repeat, 1 infinite weight, 1 bad row\n";
        for words in ["direction: directed (", "units of 0.1", "edges:     2", dropped, "note:"] {
            assert!(said.contains(words), "{words:?} in {said}");
        }
        assert_eq!(file_names(&sandbox, ""), ["g.csv"]);
    }
}

#[test]
fn a_json_log_has_the_graph_each_iteration_and_the_end() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", FLIGHTS);
    let ran = sandbox.run("build g.csv --weighted --skip-bad-rows -o g.hop --log-format json");
    let log = events(&ran.stderr);
    let stats = json(&sandbox, "stats g.hop");
    let of = |kind: &str| log.iter().filter(|line| line["event"] == kind).collect::<Vec<_>>();
    assert_eq!(ran.stdout, "");
    assert_eq!((&of("graph")[0]["edges"], &of("graph")[0]["loops"]), (&2.into(), &1.into()));
    assert!(!of("notice").is_empty());
    assert_eq!(of("iteration").len(), stats["iterations"].as_array().unwrap().len());
    assert_eq!(of("built")[0]["entries"], stats["label_entries"]);
    assert_eq!(of("built")[0]["index_bytes"], sandbox.read("g.hop").len());
}

#[test]
fn errors_are_json_too() {
    let sandbox = Sandbox::new();
    for (line, code, words) in [
        ("build none.txt -o g.hop --quiet", 1, "none.txt"),
        ("build none.txt -o g.hop --memory 1M", 2, "at least 32M"),
        ("build none.txt", 2, "--output"),
        ("resume nowhere", 1, "no work directory"),
    ] {
        let ran = sandbox.run(&format!("{line} --log-format json"));
        let [error] = &events(&ran.stderr)[..] else { panic!("{ran:?}") };
        assert_eq!((ran.code, &error["level"]), (Some(code), &"ERROR".into()));
        assert!(error["message"].as_str().unwrap().contains(words), "{error}");
    }
}

#[test]
fn a_build_needs_no_standard_error() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\nb c\n");
    assert_eq!(sandbox.run("build g.txt -o g.hop --quiet").stderr, "");
    for (line, code) in [("g.txt", 0), ("g.txt --log-format json", 0), ("none.txt", 1)] {
        let (_, closed) = std::io::pipe().unwrap();
        let status = sandbox.command(&format!("build {line} -o g.hop")).stderr(closed).status();
        assert_eq!(status.unwrap().code(), Some(code), "{line}");
    }
}

#[test]
fn users_text_cannot_forge_a_line() {
    let sandbox = Sandbox::new();
    let forged = "x\n\x1b[2Jforged";
    sandbox.write(forged, "source,target,\"\x1b[2J\"\na,b,1\n");
    for (graph, flags) in [(forged, "--weighted"), (forged, "--dry-run"), ("\x1b\nforged", "")] {
        let mut build = sandbox.command(&format!("build {flags}"));
        let ran = build.args([graph, "-o", &format!("{forged}.hop")]).output().unwrap();
        let said = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
        assert!(!said.is_empty() && !said.contains('\x1b') && !said.contains("\nforged"), "{said}");
    }
}

#[test]
fn completions_and_the_man_page_know_the_flags() {
    let sandbox = Sandbox::new();
    for line in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = sandbox.ok(line).replace(r"\-", "-");
        assert!(
            ["switch-after", "html", "repeats"].iter().all(|flag| text.contains(flag)),
            "{line}"
        );
    }
}

#[test]
fn the_closing_line_counts_a_bit_parallel_tuple_as_one_entry() {
    let sandbox = Sandbox::new();
    sandbox.ok("generate glp --vertices 200 --edges 900 -o g.txt");
    let [plain, packed] = ["", "--bit-parallel 4"].map(|flags| {
        let ran =
            sandbox.run(&format!("build g.txt --undirected -o g.hop --log-format json {flags}"));
        let entries = events(&ran.stderr).pop().unwrap()["entries"].as_u64().unwrap();
        assert_eq!(entries, json(&sandbox, "stats g.hop")["label_entries"]);
        entries
    });
    assert!(packed < plain);
}
