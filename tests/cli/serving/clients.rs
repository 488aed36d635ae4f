//! Clients that others wrote.

use std::process::Command;

use serde_json::{Value, json};

use super::server::Server;
use super::{line, with_index};

#[track_caller]
fn output_of(program: &str, arguments: &[&str]) -> String {
    let ran = Command::new(program).args(arguments).env("no_proxy", "*").output();
    let ran = ran.unwrap_or_else(|error| panic!("this test needs {program}: {error}"));
    assert!(ran.status.success(), "{ran:?}");
    String::from_utf8(ran.stdout).unwrap()
}

#[test]
#[ignore = "needs curl"]
fn curl_asks_changes_and_is_told_of_its_mistakes() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    sandbox.write("large.json", " ".repeat(5 << 20));
    let large = format!("@{}", sandbox.path("large.json").display());
    let server = Server::start(&sandbox, "--allow-updates");
    let curl = |path: &str, flags: &[&str]| {
        let url = format!("localhost:{}{path}", server.address.port());
        output_of("curl", &[&["--silent", "--write-out", " %{http_code}", &url], flags].concat())
    };
    let post = |path, body| curl(path, &["-H", "Content-Type: application/json", "-d", body]);
    assert_eq!(curl("/distance?source=0&target=9", &[]), r#"{"distance":9} 200"#);
    assert!(post("/edges", r#"{"add": [[0, "é &"]]}"#).ends_with(" 200"));
    let escaped = ["--get", "--data-urlencode", "source=é &", "-d", "target=1"];
    assert_eq!(curl("/distance", &escaped), r#"{"distance":2} 200"#);
    assert_eq!(
        post("/distances", r#"{"source": 0, "targets": [1, 2]}"#),
        r#"{"distances":[1,2]} 200"#
    );
    assert!(curl("/distances", &["-d", r#"{"pairs": []}"#]).ends_with(r#"application/json"} 415"#));
    assert!(post("/distances", &large).ends_with(r#"--max-body"} 413"#));
}

const NODE_SERVICE: &str = r#"
const base = process.argv[1];
const headers = { "content-type": "application/json", authorization: "Bearer sesame" };
async function post(path, body) {
    const reply = await fetch(base + path, { method: "POST", headers, body: JSON.stringify(body) });
    return [reply.status, await reply.json()];
}
const joined = await Promise.all(Array.from({ length: 20 }, async (_, user) => {
    await post("/edges", { add: [[`user ${user}`, 0]] });
    const [, { distances }] = await post("/distances", { source: `user ${user}`, targets: [9] });
    return distances[0];
}));
const empty = await post("/distances", { source: "", targets: [1] });
const missing = await post("/distances", { source: 0, targets: ["", 1], missing: "inf" });
const query = new URLSearchParams({ source: "user 1", target: "user 2" });
const one = await (await fetch(`${base}/distance?${query}`, { headers })).json();
const stranger = (await fetch(`${base}/health`)).status;
console.log(JSON.stringify({ joined, empty, missing, one, stranger }));
"#;

#[test]
#[ignore = "needs Node 18 or later"]
fn a_node_service_reads_its_own_writes_and_survives_an_empty_id() {
    let sandbox = with_index(&line(9), "--undirected --updatable");
    sandbox.write("token", "sesame");
    let flags = "--listen 127.0.0.1:0 --allow-updates --token-file token";
    let server = Server::start_with(&sandbox, flags, "Authorization: Bearer sesame\r\n");
    let base = format!("http://{}", server.address);
    let said = output_of("node", &["--input-type=module", "--eval", NODE_SERVICE, &base]);
    let expected = json!({
        "joined": vec![10; 20],
        "empty": [404, {"error": r#"the index has no vertex """#}],
        "missing": [200, {"distances": [null, 1]}],
        "one": {"distance": 2},
        "stranger": 401,
    });
    assert_eq!(said.parse::<Value>().unwrap(), expected);
}
