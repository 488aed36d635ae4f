//! `status` and `stats`, on indexes and on live and dead work directories.

use std::fs;

use crate::running::{BUILD_PATH, Running, await_manifest, json, mid_build, with_path};
use crate::support::Sandbox;

/// A triangle and a square that share the vertex `hub`, which is quoted in the file.
fn with_index(hub: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let graph = "source,target\nH,a\na,b\nb,H\nH,c\nc,d\nd,e\ne,H\n";
    sandbox.write("g.csv", graph.replace('H', &format!("\"{}\"", hub.replace('"', "\"\""))));
    sandbox.ok("build g.csv --undirected --no-reduce -o g.hop");
    sandbox
}

#[test]
fn the_figures_agree_with_the_labels() {
    let sandbox = with_index("hub");
    let stats = json(&sandbox, "stats g.hop");
    let entries = sandbox.ok("labels g.hop").lines().count();
    assert_eq!([&stats["vertices"], &stats["edges"], &stats["label_entries"]], [6, 7, entries]);
    assert_eq!([&stats["directed"], &stats["weighted"]], [false, false]);
    assert_eq!(stats["index_bytes"], sandbox.read("g.hop").len());
    assert_eq!(stats["top_hubs"][0], serde_json::json!({"name": "hub", "rank": 0, "entries": 5}));

    let iterations = stats["iterations"].as_array().unwrap();
    let number = |iteration: usize, field: &str| iterations[iteration][field].as_f64().unwrap();
    assert_eq!((number(0, "kept"), &iterations[1]["strategy"]), (7.0, &"stepping".into()));
    assert_eq!(number(1, "candidates"), number(1, "pruned") + number(1, "kept"));
    assert_eq!(number(1, "growth_factor"), number(1, "candidates") / 7.0);
    assert_eq!(number(1, "pruning_factor"), number(1, "pruned") / number(1, "candidates"));
    assert!(["seconds", "bytes_read", "bytes_written"].iter().all(|cost| number(1, cost) > 0.0));

    let text = sandbox.ok("stats g.hop");
    assert!(
        ["99th percentile", "90% of the entries", "2 stepping"].iter().all(|w| text.contains(w))
    );
}

#[test]
fn an_index_has_figures_without_its_record() {
    let sandbox = with_index("hub");
    sandbox.write("g.hop.build.json", "{\"iterations\": [");
    for is_damaged in [true, false] {
        let ran = sandbox.run("stats g.hop --json --html page.html");
        let stats: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
        assert_eq!(
            (ran.code, &stats["edges"], stats.get("iterations")),
            (Some(0), &7.into(), None)
        );
        assert_eq!(ran.stderr.contains("warning: g.hop.build.json is damaged"), is_damaged);
        assert!(String::from_utf8(sandbox.read("page.html")).unwrap().contains("Pivot coverage"));
        let _ = fs::remove_file(sandbox.path("g.hop.build.json"));
    }
}

#[test]
fn a_build_is_seen_live_then_dead_and_keeps_its_figures() {
    let sandbox = with_path();
    let build = mid_build(&sandbox);
    let live = json(&sandbox, "status g.hop.work");
    assert_eq!(live["state"], "running");
    assert!(live["iteration"].as_u64() >= Some(3) && live["tasks_done"].as_u64() >= Some(7));
    assert_eq!(json(&sandbox, "stats g.hop.work")["vertices"], 1000);
    assert!(sandbox.ok("stats g.hop.work --html -").contains("Growth factor"));
    drop(build);

    assert!(sandbox.ok("status g.hop.work").starts_with("state:     stopped\n"));
    let before = json(&sandbox, "stats g.hop.work")["iterations"].as_array().unwrap().clone();
    sandbox.ok(BUILD_PATH);
    let after = json(&sandbox, "stats g.hop");
    assert!(before.len() >= 3 && after["iterations"].as_array().unwrap().starts_with(&before));
    assert_eq!(after["resumes"], 1);
    sandbox.fails("status g.hop.work", 1, &["no work directory"]);
}

#[test]
fn a_build_that_has_read_nothing_has_no_figures() {
    let sandbox = Sandbox::new();
    let mut build = Running::start(&sandbox, "build - -o g.hop");
    await_manifest(&sandbox, &mut build, "g.hop.work");
    let stats = json(&sandbox, "stats g.hop.work --html page.html");
    assert_eq!([&stats["iteration"], &stats["tasks_done"]], [0, 0]);
    assert_eq!(stats.get("vertices"), Some(&serde_json::Value::Null));
    sandbox.fails("stats g.hop.work --html g.hop.work/hopdb-manifest.json", 1, &["overwrite"]);
}

#[test]
fn names_and_paths_stay_text_in_the_page() {
    let sandbox = with_index("<script>alert(\"&\")</script>\x1b");
    fs::rename(sandbox.path("g.hop"), sandbox.path("<img>.hop")).unwrap();
    let page = sandbox.ok("stats <img>.hop --html -");
    assert!(
        page.contains("&lt;script&gt;alert(&quot;&amp;&quot;)") && page.contains("&lt;img&gt;")
    );
    for markup in ["<script", "<img", "\x1b", "://", "NaN"] {
        assert!(!page.contains(markup), "{markup}");
    }
    assert!(!sandbox.ok("stats <img>.hop").contains('\x1b'));
}

#[test]
fn the_page_never_takes_an_indexs_place() {
    let sandbox = with_index("hub");
    let index = sandbox.read("g.hop");
    sandbox.write("other.hop", &index);
    std::os::unix::fs::symlink("g.hop", sandbox.path("link.html")).unwrap();
    for file in ["./g.hop", "link.html", "g.hop.build.json", "other.hop"] {
        sandbox.fails(&format!("stats g.hop --html {file}"), 1, &["overwrite"]);
    }
    assert_eq!(sandbox.read("g.hop"), index);
}
