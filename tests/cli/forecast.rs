//! The forecast, beside what the build then does.

use serde_json::Value;

use crate::running::file_names;
use crate::support::Sandbox;

/// The events of a `hopdb build` that must succeed.
pub fn log_of(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    let ran = sandbox.run(&format!("build {arguments} --log-format json"));
    assert_eq!(ran.code, Some(0), "{ran:?}");
    ran.stderr.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

fn event<'a>(log: &'a [Value], kind: &str) -> &'a Value {
    log.iter().find(|line| line["event"] == kind).expect(kind)
}

#[track_caller]
pub fn assert_within_a_quarter(log: &[Value], case: &str) {
    for field in ["entries", "index_bytes"] {
        let [expected, built] =
            ["forecast", "built"].map(|kind| event(log, kind)[field].as_f64().unwrap());
        assert!((expected - built).abs() <= built / 4.0, "{case}: {expected} {field} for {built}");
    }
}

fn with_graphs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("generate glp --vertices 3000 --edges 15000 -o hubs.txt");
    let mut rng = fastrand::Rng::with_seed(1);
    let edges = (0..1600).flat_map(|v| [(v, v + 1), (v, v + 40)]);
    let rows = edges.map(|(a, b)| format!("{a} {b} {}\n", rng.u32(1000..90_000)));
    sandbox.write("grid.txt", rows.collect::<String>());
    sandbox
}

#[test]
fn it_comes_before_the_second_iteration_and_is_near_the_index() {
    let sandbox = with_graphs();
    for case in [
        "hubs.txt --undirected",
        "hubs.txt --directed --paths",
        "hubs.txt --undirected --no-reduce --rank degree",
        "hubs.txt --undirected --no-reduce --bit-parallel 2",
        "grid.txt --undirected --weighted",
        "grid.txt --undirected --compact",
    ] {
        let log = log_of(&sandbox, &format!("{case} -o g.hop"));
        let order = log.iter().filter_map(|line| line["event"].as_str());
        let order: Vec<_> = order.filter(|kind| ["iteration", "forecast"].contains(kind)).collect();
        assert_eq!(order[..3], ["iteration", "forecast", "iteration"], "{case}");
        assert_within_a_quarter(&log, case);
        let forecast = event(&log, "forecast");
        assert!(forecast["peak_disk_bytes"].as_u64() > forecast["index_bytes"].as_u64());
    }
}

#[test]
fn a_dry_run_can_stop_there() {
    let sandbox = with_graphs();
    let said = sandbox.ok("build hubs.txt --undirected --dry-run --forecast -o g.hop");
    assert!(said.contains("forecast:  about ") && said.contains("vertices:"), "{said}");
    let log = log_of(&sandbox, "hubs.txt --undirected --dry-run --forecast -o g.hop");
    assert_eq!(log.last().unwrap()["event"], "forecast");
    assert_eq!(file_names(&sandbox, ""), ["grid.txt", "hubs.txt"]);
    sandbox.fails("build hubs.txt --forecast -o g.hop", 2, &["--dry-run"]);
}

#[test]
fn the_share_of_the_whole_build_only_rises() {
    let sandbox = with_graphs();
    let mut shares = Vec::new();
    let builder = hopdb::Builder::from_file(sandbox.path("hubs.txt")).on_event(|event| {
        if let hopdb::Event::Progress(progress) = event {
            shares.push(progress.build_fraction);
        }
    });
    builder.build(sandbox.path("g.hop")).unwrap();
    assert!(shares.is_sorted() && shares[0].is_none(), "{shares:?}");
    assert!((Some(0.85)..=Some(1.0)).contains(shares.last().unwrap()), "{shares:?}");
}

#[test]
fn it_is_given_up_where_it_would_outweigh_the_build() {
    let sandbox = Sandbox::new();
    let strip = |length| {
        let edges =
            (0..length).flat_map(|v| (1..=6).map(move |step| format!("{v} {}\n", v + step)));
        sandbox.write("strip.txt", edges.collect::<String>());
        let ran = sandbox.run("build strip.txt --undirected --dry-run --forecast -o g.hop");
        assert_eq!(ran.code, Some(0), "{ran:?}");
        ran.stderr
    };
    assert!(strip(20_000).contains("forecast: about"));
    assert!(strip(60_000).contains("there is no forecast"));
}
