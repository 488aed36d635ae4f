//! What each route answers, and how it refuses a wrong request.

use serde_json::{Value, json};

use super::server::{Reply, Server};
use super::with_index;
use crate::running::json;
use crate::support::Sandbox;

/// Two ways from a to d, and an arc into a.
const DIAMOND: &str = "a b\na c\nb d\nc d\nb c\n7 a\n";

/// The rows of a reply, as the commands print them.
fn as_text(reply: &Value) -> String {
    let row = |row: &Value| {
        let [source, target] = ["source", "target"].map(|end| row[end].as_str().unwrap());
        format!("{source}\t{target}\t{}\n", row["distance"])
    };
    reply["rows"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn every_kind_of_index_answers_as_the_commands_do() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut arc = |from| format!("{} {} {}.25\n", from % 40, random.u8(..40), random.u8(..9));
    let graph: String = (0..90).map(&mut arc).collect();
    let names: Vec<u8> = (0..40).collect();
    let pairs: Vec<_> = names.iter().flat_map(|s| names.iter().map(move |t| [s, t])).collect();
    for (flags, serving) in [("", ""), ("--pivots 3", ""), ("--updatable", "--disk")] {
        let sandbox = with_index(&graph, &format!("--directed --weighted {flags}"));
        sandbox.write("all", names.iter().map(|name| format!("{name}\n")).collect::<String>());
        sandbox.write("pairs", pairs.iter().map(|[s, t]| format!("{s} {t}\n")).collect::<String>());
        let server = Server::start(&sandbox, serving);

        let printed = sandbox.ok("query g.hop --pairs pairs");
        let last_cell = |row: &str| row.rsplit('\t').next().unwrap().parse().unwrap_or(Value::Null);
        let expected: Vec<_> = printed.lines().map(last_cell).collect();
        assert!(expected.contains(&Value::Null) && expected.iter().any(Value::is_f64));
        assert_eq!(
            server.post("/distances", json!({"pairs": pairs}))["distances"],
            json!(expected)
        );
        let from_first = server.post("/distances", json!({"source": 0, "targets": names}));
        assert_eq!(from_first["distances"], json!(expected[..40]));
        assert_eq!(server.distance("1", "2"), expected[42]);

        for (path, body, command) in [
            ("/within", json!({"source": 3, "distance": 9.5}), "within g.hop 3 --distance 9.5"),
            (
                "/within",
                json!({"sources": names, "among": names, "distance": "inf"}),
                "within g.hop --sources all --among all --distance inf",
            ),
            ("/nearest", json!({"source": 3, "among": names}), "nearest g.hop 3 --among all"),
            (
                "/nearest",
                json!({"sources": names, "among": names, "k": 3}),
                "nearest g.hop --sources all --among all -k 3",
            ),
        ] {
            assert_eq!(as_text(&server.post(path, body)), sandbox.ok(command), "{flags} {command}");
        }
    }
}

#[test]
fn paths_come_one_or_all_and_lists_say_when_they_are_cut() {
    let sandbox = with_index(DIAMOND, "--directed --paths");
    let server = Server::start(&sandbox, "");
    let path = |body| server.post("/path", body);
    assert_eq!(
        path(json!({"source": 7, "target": "b"})),
        json!({"distance": 2, "path": ["7", "a", "b"]})
    );
    assert_eq!(path(json!({"source": "b", "target": 7})), json!({"distance": null, "path": null}));

    let all = path(json!({"source": "a", "target": "d", "all": true, "limit": 2}));
    let mut paths: Vec<Vec<String>> = serde_json::from_value(all["paths"].clone()).unwrap();
    paths.sort();
    assert_eq!(paths, [["a", "b", "d"], ["a", "c", "d"]]);
    assert_eq!(all["truncated"], false);
    let first = path(json!({"source": "a", "target": "d", "all": true, "limit": 1}));
    assert_eq!(first, json!({"distance": 2, "paths": [all["paths"][0]], "truncated": true}));
    let none = path(json!({"source": "d", "target": "a", "all": true}));
    assert_eq!(none, json!({"distance": null, "paths": [], "truncated": false}));

    for (limit, rows, truncated) in [(0, 0, true), (4, 4, true), (5, 5, false), (6, 5, false)] {
        let ball =
            server.post("/within", json!({"sources": ["a", 7], "distance": 1, "limit": limit}));
        assert_eq!((as_text(&ball).lines().count(), &ball["truncated"]), (rows, &json!(truncated)));
    }
}

#[test]
fn arcs_can_be_followed_backwards_and_left_out() {
    let sandbox = with_index(DIAMOND, "--directed --paths");
    let server = Server::start(&sandbox, "");
    let ball = server.post("/within", json!({"source": "b", "distance": 2, "reverse": true}));
    assert_eq!(as_text(&ball), "b\tb\t0\na\tb\t1\n7\tb\t2\n");
    let nearest = json!({"source": "c", "among": ["d", 7], "reverse": true});
    assert_eq!(as_text(&server.post("/nearest", nearest)), "7\tc\t2\n");

    assert_eq!(server.get("/distance?source=a&target=c&without_edge=true"), json!({"distance": 2}));
    let pairs = json!({"pairs": [["a", "b"], ["b", "d"], ["a", "d"]], "without_edge": true});
    assert_eq!(server.post("/distances", pairs), json!({"distances": [null, 2, 2]}));
}

#[test]
fn an_unknown_vertex_is_an_error_unless_it_may_be_missing() {
    let sandbox = with_index(DIAMOND, "--directed --paths");
    let server = Server::start(&sandbox, "");
    server.ask("GET /distance?source=a&target=", "").fails(404, r#"no vertex """#);
    assert_eq!(server.get("/distance?source=a&target=&missing=inf"), json!({"distance": null}));
    let row = json!({"source": "a", "target": "b", "distance": 1});
    for (path, mut body, expected) in [
        (
            "/distances",
            json!({"source": "a", "targets": ["b", "x", "d"]}),
            json!({"distances": [1, null, 2]}),
        ),
        ("/distances", json!({"pairs": [["x", "x"], [7, "7"]]}), json!({"distances": [null, 0]})),
        ("/path", json!({"source": "x", "target": "a"}), json!({"distance": null, "path": null})),
        ("/within", json!({"source": "x", "distance": 1}), json!({"rows": [], "truncated": false})),
        ("/nearest", json!({"source": "a", "among": ["x", "b"]}), json!({"rows": [row]})),
    ] {
        server.ask(&format!("POST {path}"), &body.to_string()).fails(404, r#"no vertex "x""#);
        body["missing"] = json!("inf");
        assert_eq!(server.post(path, body), expected);
    }
}

#[test]
fn numbers_keep_all_their_digits() {
    let sandbox = with_index("a b 9007199254740992.1\nb c 0.2\n", "--weighted --updatable");
    let server = Server::start(&sandbox, "--allow-updates");
    let to = |target| server.ask(&format!("GET /distance?source=a&target={target}"), "").body;
    assert_eq!(to("c"), r#"{"distance":9007199254740992.3}"#);
    for (radius, rows) in [("9007199254740992.2", 2), (r#""9007199254740992.3""#, 3)] {
        let ball =
            server.ask("POST /within", &format!(r#"{{"source": "a", "distance": {radius}}}"#));
        assert_eq!(as_text(&ball.answer()).lines().count(), rows);
    }
    server.ask("POST /edges", r#"{"add": [["a", "d", 9007199254740993.1]]}"#).answer();
    assert_eq!(to("d"), r#"{"distance":9007199254740993.1}"#);
}

#[test]
fn names_stay_text() {
    let odd = "<b>é \"`paths`\"\n\u{1b}[2J&+%";
    let edges = [("007", "7"), ("7", "-7"), ("-7", "18446744073709551615"), ("7", odd)];
    let sandbox = Sandbox::new();
    hopdb::Builder::from_edges(edges).paths(true).build(sandbox.path("g.hop")).unwrap();
    let server = Server::start(&sandbox, "");
    let found = server.post("/path", json!({"source": "007", "target": u64::MAX}));
    assert_eq!(found["path"], json!(["007", "7", "-7", "18446744073709551615"]));
    assert_eq!(server.post("/path", json!({"source": 7, "target": odd}))["path"][1], odd);
    assert_eq!(server.post("/distances", json!({"pairs": [[7, -7]]}))["distances"][0], 1);
    let escaped: String = odd.bytes().map(|byte| format!("%{byte:02x}")).collect();
    assert_eq!(server.distance("007", &escaped), 2);

    let unknown = server.ask(&format!("GET /distance?source=7&target={escaped}!"), "");
    unknown.fails(404, &format!("{:?}", format!("{odd}!")));
    assert_eq!(unknown.header("x-content-type-options"), Some("nosniff"));
    server.ask("GET /sesame", "").fails(404, r#"no route "/sesame""#);
    assert_eq!(server.metric(r#"hopdb_requests_total{route="other",status="4xx"}"#), 1.0);
    let told = server.ask("GET /metrics", "").body + &server.log();
    assert!(!told.contains("sesame") && !told.contains("<b>"), "{told}");
}

#[test]
fn a_wrong_request_is_told_what_is_wrong() {
    let sandbox = with_index(DIAMOND, "--directed");
    let server = Server::start(&sandbox, "");
    for (request, body, status, words) in [
        ("GET /distance?source=a", "", 400, "missing field `target`"),
        ("GET /distance?source=a&target=b&source=c", "", 400, "duplicate field `source`"),
        ("GET /distance?source=a&target=b&missing=0", "", 400, "expected `error` or `inf`"),
        ("POST /distances", "", 400, "a JSON object"),
        ("POST /distances", r#"["a", ["b"]]"#, 400, "a JSON object"),
        ("POST /distances", r#"{"pairs": [["a", "#, 400, "at line 1"),
        ("POST /distances", r#"{"source": "a"}"#, 400, r#""targets", or else "pairs""#),
        ("POST /distances", r#"{"source": "a", "pairs": []}"#, 400, "or else"),
        ("POST /distances", r#"{"paths": []}"#, 400, "unknown field `paths`"),
        ("POST /distances", r#"{"pairs": [["a", "b", "c"]]}"#, 400, "2 names, and not 3"),
        ("POST /distances", r#"{"pairs": [["a", 7.0]]}"#, 400, "a string or an integer"),
        ("POST /distances", r#"{"pairs": [["a", null]]}"#, 400, "a string or an integer"),
        ("POST /distances?missing=inf", r#"{"pairs": []}"#, 400, "options in the body"),
        ("POST /within", r#"{"sources": [], "distance": -1}"#, 400, "is negative"),
        ("POST /within", r#"{"source": "a", "distance": null}"#, 400, "not a number"),
        ("POST /nearest", r#"{"among": ["a"]}"#, 400, r#""source" or else "sources""#),
        ("POST /path", r#"{"source": "a", "target": "b", "limit": 1}"#, 400, r#""all": true"#),
        ("POST /path", r#"{"source": "a", "target": "b"}"#, 409, "--paths"),
        ("POST /path", r#"{"source": "a", "target": "b", "all": true}"#, 409, "--paths"),
        ("DELETE /health", "", 405, "takes GET"),
    ] {
        server.ask(request, body).fails(status, words);
    }
    assert_eq!(server.ask("GET /within", "").header("allow"), Some("POST"));
    assert_eq!(server.post("/distances", json!({"pairs": []})), json!({"distances": []}));
}

#[test]
fn the_index_and_the_requests_are_described() {
    let sandbox = with_index(DIAMOND, "--directed");
    std::fs::remove_file(sandbox.path("g.hop.build.json")).unwrap();
    let server = Server::start(&sandbox, "");
    let digest = format!("{:016x}", hopdb::Index::open(sandbox.path("g.hop")).unwrap().digest());
    let health = json!({"status": "ok", "digest": digest, "vertices": 5, "edges": 6});
    assert_eq!(server.get("/health"), health);
    let head = Reply::read(server.begin("HEAD /health", ""));
    assert_eq!((head.status, head.body.as_str()), (200, ""));
    for _ in 0..2 {
        assert_eq!(server.get("/stats"), json(&sandbox, "stats g.hop"));
    }
    for (series, value) in [
        (r#"hopdb_requests_total{route="/stats",status="2xx"}"#, 2.0),
        (r#"hopdb_requests_total{route="/stats",status="5xx"}"#, 0.0),
        (r#"hopdb_request_duration_seconds_bucket{route="/stats",le="+Inf"}"#, 2.0),
        (r#"hopdb_request_duration_seconds_count{route="/health"}"#, 2.0),
        ("hopdb_vertices", 5.0),
    ] {
        assert_eq!(server.metric(series), value, "{series}");
    }
}
